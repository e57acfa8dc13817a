// A release or a snapshot from upstream's history: its version, the commit that stands for it, and its origs.
import {
  asUpstreamVersion,
  compareUpstreamVersions,
  joinVersion,
  splitVersion,
  type UpstreamVersion,
  type Version,
} from '../../debian/version.ts';
import { readCommit, userSignature, writeCommit } from '../../git/commit.ts';
import { isAncestor } from '../../git/history.ts';
import { shortId, type CommitId, type TreeId } from '../../git/object.ts';
import { resolveCommit, tagRef } from '../../git/refs.ts';
import { Tree } from '../../git/tree.ts';
import { componentsToMake, makeOrigsFromGit } from '../../packaging/origs/from-git.ts';
import {
  fetchTagsHint,
  parseSnapshot,
  type UpstreamCommit,
  withoutDebianAdditions,
} from '../../packaging/upstream-git.ts';
import { importMessage } from '../../packaging/upstream-refs.ts';
import { newUpstreamTagName } from '../../packaging/upstream-tag.ts';
import { readText } from '../../quilt/package-tree.ts';
import { DgitError } from '../../system/error.ts';
import { abbreviateList } from '../../system/reporter.ts';
import type { ImportContext } from './context.ts';
import { filesExcluded, gbpFilter, removeExcluded } from './exclusions.ts';
import {
  checkUpstreamVersion,
  nextVersion,
  refuseRevision,
  REPACK_SUFFIX,
  splitEpoch,
  usualRepackSuffix,
} from './version.ts';

export async function requireUpstreamCommit(
  { workspace, revision }: ImportContext,
  name: string,
): Promise<UpstreamCommit> {
  const { repository } = workspace;
  const commit = await resolveCommit(repository, name);
  if (commit && commit !== revision.commit.id) return { name: name.replace(/^(?:refs\/)?tags\//, ''), commit };
  if (commit)
    throw new DgitError(`${name} is the packaging branch itself`, { hint: "Name a tag or a commit of upstream's." });
  throw new DgitError(`${name} names no tarball, tag or commit here`, {
    hint: await fetchTagsHint(repository, revision.tree),
  });
}

/** The version of the tag that was named, or else of a release's tag on the same commit. */
async function releaseVersion({ workspace, upstreamGit }: ImportContext, { name, commit }: UpstreamCommit) {
  const tags = (await workspace.repository.gitText(['tag', '--no-column', '--points-at', commit])).split('\n');
  const named = tags.includes(name) ? upstreamGit.versionInTag(name) : undefined;
  return (
    named ??
    tags
      .flatMap((tag) => upstreamGit.releaseOf(tag) ?? [])
      .sort(compareUpstreamVersions)
      .at(-1)
  );
}

/** The version of the nearest release in a commit's history. */
async function lastRelease({ workspace, upstreamGit }: ImportContext, commit: CommitId) {
  const { repository } = workspace;
  const merged = (await repository.gitText(['tag', '--no-column', '--merged', commit])).split('\n');
  const matches = merged.filter((tag) => upstreamGit.releaseOf(tag)).map((tag) => `--match=${tag}`);
  if (matches.length === 0) return undefined;
  return upstreamGit.releaseOf(await repository.gitText(['describe', '--tags', '--abbrev=0', ...matches, commit]));
}

function dayOf(milliseconds: number): string {
  return new Date(milliseconds).toISOString().slice(0, 10).replaceAll('-', '');
}

/** The time in `Name <email> SECONDS ±HHMM`. */
function timeOf(ident: string): string {
  return ident.slice(ident.lastIndexOf('>') + 2);
}

async function snapshotVersion(context: ImportContext, { name, commit }: UpstreamCommit): Promise<UpstreamVersion> {
  const { workspace, revision, upstreamGit } = context;
  const { repository } = workspace;
  const old = splitVersion(revision.entry.version).upstream;
  // Nothing in a snapshot's version would show that it goes back.
  const packaged = await upstreamGit.find(old);
  if (packaged && (await isAncestor(repository, commit, packaged.commit))) {
    throw new DgitError(`${name} is not newer than ${packaged.name}, from which ${revision.entry.version} was made`, {
      hint: "Fetch upstream's new commits. Or, to go back, give a version with +really in it: --version=VERSION",
    });
  }
  const last = parseSnapshot(old);
  const tagged = await lastRelease(context, commit);
  // Releases may be tagged on branches of their own, so the packaged one counts too.
  const stems = [
    last?.stem ?? `${old.replace(REPACK_SUFFIX, '')}+git`,
    ...(tagged ? [parseSnapshot(tagged)?.stem ?? `${withoutDebianAdditions(tagged)}+git`] : []),
  ];
  const stem = stems.map(asUpstreamVersion).sort(compareUpstreamVersions).at(-1);
  const id = await repository.gitText(['rev-parse', '--short=7', commit]);
  const on = (day: string): UpstreamVersion => asUpstreamVersion(`${stem}${day}.${id}`);
  const version = on(dayOf(parseInt(timeOf((await readCommit(repository.objects, commit)).committer)) * 1000));
  if (!last || compareUpstreamVersions(version, old) > 0) return version;
  // Two commits of one day sort by their ids, which is to say by chance.
  return on(dayOf(Date.parse(last.date.replace(/^(.{4})(..)/, '$1-$2-')) + 86_400_000));
}

interface Excluded {
  /** Upstream's tree without them. */
  readonly tree: TreeId;
  readonly paths: readonly string[];
  readonly isByCopyright: boolean;
}

async function exclude(context: ImportContext, commit: CommitId, version: UpstreamVersion): Promise<Excluded> {
  const { workspace, revision, conf, layout } = context;
  const { objects } = workspace.repository;
  const copyright = await readText(revision.tree, 'debian/copyright');
  const components = componentsToMake({ conf, format: layout.format });
  const fields = new Map([undefined, ...components].map((name) => [name, filesExcluded(copyright, name)]));
  const filter = gbpFilter(conf);
  const tree = new Tree(objects, (await readCommit(objects, commit)).tree);
  let isByCopyright = false;
  const isExcluded = (path: string): boolean => {
    const component = components.find((name) => path.startsWith(`${name}/`));
    const member = `${revision.entry.source}-${version}/${path.slice(component ? component.length + 1 : 0)}`;
    if (fields.get(component)?.(member)) return (isByCopyright = true);
    return filter?.(member) ?? false;
  };
  const paths = filter || [...fields.values()].some(Boolean) ? await removeExcluded(tree, isExcluded) : [];
  return { tree: await tree.write(), paths, isByCopyright };
}

/** Upstream's commit has the excluded files. So it is a parent only where the package follows that history anyway. */
async function commitWithout(
  context: ImportContext,
  upstream: UpstreamCommit,
  { tree, paths }: Excluded,
  version: Version,
) {
  const { workspace, revision, conf } = context;
  const { repository, reporter } = workspace;
  const { commit, name } = upstream;
  const isFollowed =
    !!conf.get('import-orig', 'upstream-vcs-tag') ||
    (await repository.gitText(['merge-base', revision.commit.id, commit], { allow: [1] })) !== '';
  const note = isFollowed ? 'its history has them, and is merged' : 'its history is not merged, as it has them';
  reporter.info(`left out of ${name}: ${abbreviateList(paths)}; ${note}`);
  // With upstream's date, a second attempt makes the same orig.
  const time = timeOf((await readCommit(repository.objects, commit)).committer);
  const ident = (await userSignature(repository)).committer.replace(/[^>]*$/, ` ${time}`);
  const message = `${importMessage(conf, version)}\nThis is upstream's ${shortId(commit)}, without the excluded files.\n`;
  const parents = isFollowed ? [commit] : [];
  return writeCommit(repository.objects, { tree, parents, author: ident, committer: ident, message });
}

/** Makes the origs in `staging`. `commit` is upstream's own, unless files are excluded. */
export async function stageFromGit(
  context: ImportContext,
  upstream: UpstreamCommit,
  given: string | undefined,
  staging: string,
): Promise<{ version: Version; commit: CommitId }> {
  const { workspace, revision, conf, layout } = context;
  const { source, version: old } = revision.entry;
  const { epoch, wanted } = splitEpoch(given);
  const tagged = await releaseVersion(context, upstream);
  if (wanted !== undefined) refuseRevision(wanted, tagged, old);
  const plain = wanted ?? tagged ?? (await snapshotVersion(context, upstream));
  checkUpstreamVersion(plain);

  const excluded = await exclude(context, upstream.commit, plain);
  const isRepacked = excluded.paths.length > 0;
  let suffix = '';
  if (isRepacked && !REPACK_SUFFIX.test(plain)) {
    // Where upstream's tags serve as the package's, the plain version stands for the whole tree.
    const isTaken =
      (await resolveCommit(
        workspace.repository,
        tagRef(newUpstreamTagName(conf, joinVersion({ epoch, upstream: plain, revision: '1' }))),
      )) === upstream.commit;
    if (isTaken || excluded.isByCopyright) suffix = (await usualRepackSuffix(revision)) ?? (isTaken ? '+ds' : '');
  }
  const version = nextVersion(old, asUpstreamVersion(plain + suffix), epoch);
  const commit = isRepacked ? await commitWithout(context, upstream, excluded, version) : upstream.commit;
  const upstreamVersion = splitVersion(version).upstream;
  await makeOrigsFromGit(workspace.importer, { commit, source, upstreamVersion, format: layout.format, conf }, staging);
  return { version, commit };
}
