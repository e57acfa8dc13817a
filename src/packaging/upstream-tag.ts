// Which tag stands for an upstream release: by gbp.conf if that says, and else by DEP-14 and common use.
import { mangleVersion } from '../debian/dep14.ts';
import { splitVersion, withoutRevision, type Version } from '../debian/version.ts';
import type { CommitId } from '../git/object.ts';
import { resolveCommit } from '../git/refs.ts';
import type { Repository } from '../git/repository.ts';
import type { GbpCommand, GbpConf } from './gbp-conf.ts';
import { configuredTagName } from './gbp-tags.ts';

export interface UpstreamTag {
  /** Without `refs/tags/`. */
  readonly name: string;
  readonly commit: CommitId;
}

function configuredName(conf: GbpConf, command: GbpCommand, version: Version): string | undefined {
  return configuredTagName(conf, command, 'upstream-tag', splitVersion(version).upstream);
}

/** The name that a new release's tag gets: the one that `gbp import-orig` is told to give, or else builds look for. */
export function newUpstreamTagName(conf: GbpConf, version: Version): string {
  return (
    configuredName(conf, 'import-orig', version) ??
    configuredName(conf, 'buildpackage', version) ??
    `upstream/${mangleVersion(splitVersion(version).upstream)}`
  );
}

/** The names that an existing tag may have, in groups of equal rank, the best first. */
export function upstreamTagNames(conf: GbpConf, version: Version): string[][] {
  // git-deborig reads only this section, and its name for the tag takes the place of upstream/VERSION.
  const forExport = conf.hasSection('export-orig') ? configuredName(conf, 'export-orig', version) : undefined;
  const configured = [
    forExport,
    configuredName(conf, 'buildpackage', version),
    configuredName(conf, 'import-orig', version),
  ];
  // dgit keeps the epoch in a tag's name, while gbp and git-deborig leave it out.
  const versions = [...new Set([withoutRevision(version), splitVersion(version).upstream])];
  const usual = versions.flatMap((each) => {
    const name = mangleVersion(each);
    const [imported, upstreams] = [[`upstream/${name}`], [name, `v${name}`]];
    return forExport ? [upstreams, imported] : [imported, upstreams];
  });
  return [...[...new Set(configured)].flatMap((name) => (name ? [[name]] : [])), ...usual];
}

/** The tags of the best group that has any. More than one leaves it open which is meant. */
export async function findUpstreamTags(
  repository: Repository,
  conf: GbpConf,
  version: Version,
): Promise<UpstreamTag[]> {
  for (const names of upstreamTagNames(conf, version)) {
    const commits = await Promise.all(names.map((name) => resolveCommit(repository, `refs/tags/${name}`)));
    const tags = names.flatMap((name, index) => (commits[index] ? [{ name, commit: commits[index] }] : []));
    if (tags.length > 0) return tags;
  }
  return [];
}
