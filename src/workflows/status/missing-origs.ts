// How to get the missing origs. An upload needs the same bytes as the archive has, so making a new orig comes last.
import { UNRELEASED } from '../../debian/changelog.ts';
import { parseOrigName } from '../../debian/names.ts';
import { splitVersion, type Version } from '../../debian/version.ts';
import { readGbpConf } from '../../packaging/gbp-conf.ts';
import { findUpstreamSource, inPristineTar, inTarballDirectory } from '../../packaging/origs/local-sources.ts';
import type { PackageRevision } from '../../packaging/revision.ts';
import { findUpstreamTags } from '../../packaging/upstream-tag.ts';
import type { Workspace } from '../../packaging/workspace.ts';
import { readText } from '../../quilt/package-tree.ts';
import { unlessFaulty } from '../../quilt/patched-tree.ts';
import { command } from '../../system/shell.ts';
import type { NextStep, StatusReport } from './report.ts';

export const BUILD_SOURCE = 'dgit build-source';

function fromArchive({ changelog, entry }: PackageRevision, archive: StatusReport['archive']): NextStep | undefined {
  const sharesOrigs = (version: Version): boolean =>
    splitVersion(version).upstream === splitVersion(entry.version).upstream;
  const fetch = (suite: string, reason: string): NextStep => ({
    command: command`dgit fetch ${suite}`,
    reason,
  });
  if (archive)
    return sharesOrigs(archive.version) ? fetch(archive.suite, 'the archive has the missing orig') : undefined;
  const [, earlier] = changelog.newestFirst();
  const released = entry.distribution === UNRELEASED ? earlier : entry;
  if (!earlier || !released || released.distribution === UNRELEASED || !sharesOrigs(released.version)) return undefined;
  return fetch(
    released.distribution.split(' ')[0] ?? '',
    `if ${released.version} was uploaded, the archive has the missing orig`,
  );
}

export async function howToGetOrigs(
  workspace: Workspace,
  revision: PackageRevision,
  { origs, archive }: Pick<StatusReport, 'origs' | 'archive'>,
): Promise<NextStep | undefined> {
  const missing = origs.filter(({ path }) => path === null).map(({ name }) => parseOrigName(name)?.component);
  if (missing.length === 0) return undefined;
  const { repository, buildProductsDirectory } = workspace;
  const conf = await readGbpConf(repository, revision.tree);
  const hasAll = (found: readonly { name: string }[]): boolean =>
    missing.every((component) => found.some(({ name }) => parseOrigName(name)?.component === component));
  const kept = await unlessFaulty((async () => inTarballDirectory(repository, conf, revision))());
  if (kept && hasAll(kept.origs))
    return { command: BUILD_SOURCE, reason: `it takes the missing orig from ${kept.directory}` };
  const fetching = fromArchive(revision, archive);
  if (fetching && archive) return fetching;
  if (hasAll(await inPristineTar(repository, revision)))
    return { command: BUILD_SOURCE, reason: 'it takes the missing orig from pristine-tar' };
  const from = missing.includes(undefined)
    ? await unlessFaulty(findUpstreamSource(workspace, conf, revision))
    : undefined;
  if (from && 'commit' in from) {
    const reason = `it downloads the missing orig if the archive has it, and else makes it from ${from.description}`;
    return { command: BUILD_SOURCE, reason };
  }
  if (fetching) return fetching;

  const { top } = repository.location;
  const atTop = (...argv: string[]): string =>
    workspace.host.programs.cwd === top ? command`${argv}` : command`cd ${top} && ${argv}`;
  // Many a watch file, such as debmake's template, only says that there is nothing to watch.
  if (/(?<![^\n])(?:[^#\n]*:\/\/|Template:)/i.test(await readText(revision.tree, 'debian/watch')))
    return { command: atTop('uscan', '--download-current-version'), reason: 'it downloads the missing orig' };
  const tags = await findUpstreamTags(repository, conf, revision.entry.version);
  const tag = tags.at(-1);
  if (tag && missing.every((component) => component === undefined))
    return {
      command: atTop('git', 'deborig', tag.name),
      reason: "it makes a new orig from that tag; if you have upstream's tarball, use that instead",
    };
  return { command: BUILD_SOURCE, reason: `once you have put the missing orig into ${buildProductsDirectory}` };
}
