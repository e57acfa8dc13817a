// Reads the three packages of a pull.
import { isImport } from '../../debian/dgit-marks.ts';
import type { ThreeSides } from '../../debian/changelog-merge.ts';
import { splitVersion } from '../../debian/version.ts';
import { leftOutOfDebianTarball, tarIgnoredByDefault } from '../../dsc/build/ignored-files.ts';
import { findOrigs, origTree } from '../../dsc/origs.ts';
import { readCommit, type StoredCommit } from '../../git/commit.ts';
import type { TreePair } from '../../git/merge.ts';
import type { TreeId } from '../../git/object.ts';
import { diffTrees } from '../../git/tree-diff.ts';
import { Tree } from '../../git/tree.ts';
import { differencesFromOrig } from '../../packaging/layout/differences.ts';
import type { Layout } from '../../packaging/layout/layout.ts';
import { findStrayCommits } from '../../packaging/layout/stray-commits.ts';
import type { MergeBase } from '../../packaging/merge/base.ts';
import { readSide, type Side } from '../../packaging/merge/side.ts';
import { openQuiltPackage } from '../../packaging/origs/quilt-package.ts';
import type { PackageRevision } from '../../packaging/revision.ts';
import type { Workspace } from '../../packaging/workspace.ts';
import { removePatches } from '../../quilt/editing/rewrite.ts';
import { GITIGNORE_PATCH } from '../../quilt/fixup/squashed-patches.ts';
import { QUILT_FORMAT } from '../../quilt/mode.ts';
import { upstreamTreeOf } from '../../quilt/package-tree.ts';
import type { SeriesStep } from '../../quilt/patched-tree.ts';
import { readSeries } from '../../quilt/series.ts';
import { DgitError } from '../../system/error.ts';
import { abbreviateList, quietReporter } from '../../system/reporter.ts';
import { planAddCommits } from '../patches/add-commits.ts';
import { openSeries, type SeriesRequest, withOrigs } from '../patches/open-series.ts';
import type { Incoming } from './incoming.ts';

export interface PulledSides extends ThreeSides<Side> {
  /** HEAD, once its commits have become patches. */
  readonly start: StoredCommit;
  /** The change of the patch in which their dgit view carries a maintainer's .gitignore files. */
  readonly theirGitignores?: TreePair;
}

async function withCommitsAsPatches(
  workspace: Workspace,
  head: PackageRevision,
  layout: Layout,
  request: SeriesRequest,
): Promise<{ start: StoredCommit; steps?: readonly SeriesStep[]; orig?: TreeId }> {
  if (layout.format !== QUILT_FORMAT) return { start: head.commit };
  const { repository } = workspace;
  const branch = await withOrigs(workspace, head, layout, request);
  const { orig } = branch.quiltPackage;
  const { stray } = branch.layoutName === 'unapplied' ? await differencesFromOrig(branch.quiltPackage) : { stray: [] };
  const { own, upstream } = await findStrayCommits(repository, head.commit.id, stray);
  // The report names the new patches.
  const quiet = { ...workspace, reporter: quietReporter(workspace.reporter) };
  if (own.length === 0 || upstream.length > 0) return { ...(await openSeries({ ...branch, workspace: quiet })), orig };
  const operands = [{ ids: own.map(({ id }) => id), isRange: true }];
  const { tip } = await planAddCommits(quiet, { ...request, operands });
  return { start: await readCommit(repository.objects, tip), orig };
}

async function withoutGitignorePatch({ repository }: Workspace, id: TreeId): Promise<TreeId> {
  const tree = new Tree(repository.objects, id);
  if ((await readSeries(tree)).includes(GITIGNORE_PATCH)) await removePatches(tree, [GITIGNORE_PATCH]);
  return tree.write();
}

async function readTheirs({ importer }: Workspace, { revision, origs }: Incoming): Promise<Side> {
  const { commit, format, entry } = revision;
  if (format !== QUILT_FORMAT) return readSide(importer, { tree: commit.tree });
  const found = await origs();
  const side = await readSide(importer, { tree: commit.tree, orig: await origTree(importer, found) });
  const { objects } = importer.repository;
  const wrong = await diffTrees(objects, side.patched, await upstreamTreeOf(objects, commit.tree));
  if (wrong.length === 0) return side;
  const paths = abbreviateList(wrong.map(({ path }) => path));
  throw new DgitError(
    `${abbreviateList(found.map(({ path }) => path))} with the series of ${entry.version} is not that upload, in ${paths}`,
    {
      hint: "That orig is not the archive's. Move it away, and run the command again.",
    },
  );
}

/** A maintainer's commit may have files that no upload has. That they lack those is no removal of theirs. */
async function asUploaded({ repository }: Workspace, { revision, origin }: MergeBase, theirs: Side): Promise<TreeId> {
  const { objects, programs } = repository;
  const tree = new Tree(objects, revision.commit.tree);
  if (isImport(revision.commit.message) || origin.startsWith('the tag archive/')) return revision.commit.tree;
  const isMerged = (path: string): boolean => theirs.orig === undefined || /^debian(?:\/|$)/.test(path);
  const changes = await diffTrees(objects, revision.commit.tree, theirs.tree, (path) => !isMerged(path));
  const gone = changes.flatMap(({ path, after }) => (after ? [] : path));
  const leftOut = [...(await leftOutOfDebianTarball(programs, tree)), ...(await tarIgnoredByDefault(programs, gone))];
  for (const path of leftOut) if (gone.includes(path)) await tree.remove(path);
  return tree.write();
}

async function origOfBase(
  workspace: Workspace,
  { revision, directory }: MergeBase,
  known: readonly Side[],
): Promise<TreeId | undefined> {
  if (revision.format !== QUILT_FORMAT) return undefined;
  const { source, version } = revision.entry;
  const shared = known.find(
    (side) => side.orig && splitVersion(side.version).upstream === splitVersion(version).upstream,
  );
  if (shared) return shared.orig;
  const beside = directory === undefined ? [] : findOrigs(directory, source, version);
  if (beside.length > 0) return origTree(workspace.importer, beside);
  const temporary = { ...workspace, host: { ...workspace.host, downloads: 'temporary' } } as const;
  return (await openQuiltPackage(temporary, revision)).quiltPackage.orig;
}

export async function readSides(
  workspace: Workspace,
  {
    head,
    layout,
    incoming,
    base,
  }: { readonly head: PackageRevision; readonly layout: Layout; readonly incoming: Incoming; readonly base: MergeBase },
  request: SeriesRequest,
): Promise<PulledSides> {
  const { importer } = workspace;
  const uploaded = await readTheirs(workspace, incoming);
  const { start, steps, orig } = await withCommitsAsPatches(workspace, head, layout, request);
  const ours = await readSide(importer, { tree: start.tree, orig }, steps);
  // On a maintainer's branch that patch is not kept, but made afresh for each view.
  const isMaintainers = layout.name === 'unapplied' || layout.name === 'bare';
  const inOurTerms = (tree: TreeId): Promise<TreeId> | TreeId =>
    isMaintainers ? withoutGitignorePatch(workspace, tree) : tree;
  const theirGitignores = isMaintainers ? uploaded.steps.find(({ name }) => name === GITIGNORE_PATCH) : undefined;
  const theirs = theirGitignores
    ? await readSide(importer, { tree: await inOurTerms(uploaded.tree), orig: uploaded.orig })
    : uploaded;
  const baseSource = {
    tree: await inOurTerms(await asUploaded(workspace, base, theirs)),
    orig: await origOfBase(workspace, base, [ours, theirs]),
  };
  return { base: await readSide(importer, baseSource, ours.steps), ours, theirs, start, theirGitignores };
}
