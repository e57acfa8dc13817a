import { mangleVersion } from '../../debian/dep14.ts';
import { splitVersion, withoutRevision, type Version } from '../../debian/version.ts';
import { readCommit } from '../../git/commit.ts';
import type { ObjectId } from '../../git/object.ts';
import { resolveRevision } from '../../git/refs.ts';
import type { Repository } from '../../git/repository.ts';
import type { Tree } from '../../git/tree.ts';
import type { Signature } from '../../git/user-identity.ts';
import { DgitError } from '../../system/error.ts';
import { readText, upstreamPart, withDebian } from '../layout.ts';
import { annotation, commitTree, treeOf, type Subject } from '../subject.ts';

/** The upstream source for a branch that holds only debian/. */
export interface BareUpstream {
  readonly commit: ObjectId;
  readonly origin: 'tag' | 'commitish' | 'tarball';
  /** The tag, or the commitish as typed. */
  readonly name: string;
}

export async function findUpstreamCommit(
  repository: Repository,
  packaging: Tree,
  version: Version,
  commitish: string | undefined,
): Promise<BareUpstream> {
  if (commitish !== undefined) {
    const commit = await resolveRevision(repository, `${commitish}^{commit}`);
    if (!commit)
      throw new DgitError(`--upstream-commitish=${commitish} names no commit`, { hint: 'See the tags: git tag' });
    const name = commitish.replace(/^refs\/tags\//, '');
    return { commit, name, origin: name === commitish ? 'commitish' : 'tag' };
  }
  const existing = async (names: readonly string[]): Promise<BareUpstream[]> => {
    const commits = await Promise.all(names.map((name) => resolveRevision(repository, `refs/tags/${name}^{commit}`)));
    return names.flatMap((name, i) => (commits[i] ? [{ commit: commits[i], name, origin: 'tag' as const }] : []));
  };
  const choices = upstreamTagChoices(await readText(packaging, 'debian/gbp.conf'), version);
  let tags: BareUpstream[] = [];
  for (const names of choices) if (tags.length === 0) tags = await existing(names);
  const [found, ...others] = tags;
  if (found && others.length === 0) return found;
  throw new DgitError(
    found
      ? `several tags could be the upstream source: ${[found, ...others].map(({ name }) => name).join(', ')}`
      : `there is no tag for the upstream source; looked for ${[...new Set(choices.flat())].join(', ')}`,
    { hint: 'Name it with --upstream-commitish=COMMIT, or use the origs with --quilt=baredebian+tarball.' },
  );
}

/** Groups of names for the upstream tag, the best first. The first group that has any tag must have only one. */
function upstreamTagChoices(configuration: string, version: Version): string[][] {
  const { upstream } = splitVersion(version);
  const formats = upstreamTagFormats(configuration);
  // git-deborig reads only this section, and its name for the tag takes the place of upstream/VERSION.
  const forExport = formats.has('export-orig') ? (formats.get('export-orig') ?? formats.get('DEFAULT')) : undefined;
  const configured = [expandTagFormat(forExport, upstream), gbpUpstreamTag(configuration, upstream)];
  // dgit keeps the epoch in a tag's name, while gbp and git-deborig leave it out.
  const versions = [...new Set([withoutRevision(version), upstream])];
  const usual = versions.flatMap((each) => {
    const name = mangleVersion(each as Version);
    const [imported, upstreams] = [[`upstream/${name}`], [name, `v${name}`]];
    return forExport ? [upstreams, imported] : [imported, upstreams];
  });
  return [...configured.flatMap((name) => (name ? [[name]] : [])), ...usual];
}

/** Each section of a gbp.conf, and its `upstream-tag` if it has one. */
function upstreamTagFormats(configuration: string): Map<string, string | undefined> {
  const formats = new Map<string, string | undefined>();
  let section = '';
  for (const line of configuration.split('\n')) {
    section = /^\[(?:git-|gbp-)?(.*)\]/.exec(line)?.[1] ?? section;
    const format = /^upstream-tag\s*[=:]\s*(["']?)(.*?)\1\s*$/.exec(line)?.[2];
    formats.set(section, format || formats.get(section));
  }
  return formats;
}

/** The tag that `upstream-tag` in a gbp.conf gives this version, if it is set. */
export function gbpUpstreamTag(configuration: string, upstreamVersion: string): string | undefined {
  const formats = upstreamTagFormats(configuration);
  const format = formats.get('buildpackage') ?? formats.get('DEFAULT') ?? formats.get('import-orig');
  return expandTagFormat(format, upstreamVersion);
}

function expandTagFormat(format: string | undefined, upstreamVersion: string): string | undefined {
  return format?.replace(/%\((h?)version(?:%(.)%(\\?.)?)?\)s/g, (_, hyphens: string, from?: string, to?: string) => {
    const version = from ? upstreamVersion.replaceAll(from, to?.slice(-1) ?? '') : upstreamVersion;
    return mangleVersion((hyphens ? version.replaceAll('.', '-') : version) as Version);
  });
}

/** The merge of HEAD and upstream with which the view starts. */
export async function combineWithUpstream(
  subject: Subject,
  { commit, origin, name }: BareUpstream,
  signature: Signature,
): Promise<ObjectId> {
  const { objects } = subject.patcher.repository;
  const { version } = subject.entry;
  // A tarball's commit is not always laid out as dpkg-source unpacks it.
  const upstream =
    origin === 'tarball' ? subject.orig : await upstreamPart(objects, (await readCommit(objects, commit)).tree);
  const source = {
    tag: `using upstream from git tag ${name}\n`,
    commitish: 'using specified upstream commitish\n',
    tarball: '',
  }[origin];
  const message =
    `Combine debian/ with upstream source for ${withoutRevision(version)}\n\n${source}\n` +
    annotation(`baredebian-merge ${version} ${name}`);
  return commitTree(await withDebian(upstream, treeOf(subject)), [subject.head.id, commit], signature, message);
}
