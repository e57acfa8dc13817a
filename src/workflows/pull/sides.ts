// Reads the three packages of a pull.
import type { ThreeSides } from '../../debian/changelog-merge.ts';
import { origTree } from '../../dsc/origs.ts';
import { readCommit, type StoredCommit } from '../../git/commit.ts';
import type { TreePair } from '../../git/merge.ts';
import type { TreeId } from '../../git/object.ts';
import { diffTrees } from '../../git/tree-diff.ts';
import { differencesFromOrig } from '../../packaging/layout/differences.ts';
import { isKeptApplied } from '../../packaging/layout/gbp-signs.ts';
import type { Layout } from '../../packaging/layout/layout.ts';
import { findStrayCommits } from '../../packaging/layout/stray-commits.ts';
import type { MergeBase } from '../../packaging/merge/base.ts';
import { readSide, type Side } from '../../packaging/merge/side.ts';
import type { PackageRevision } from '../../packaging/revision.ts';
import type { Workspace } from '../../packaging/workspace.ts';
import type { KnownLayout } from '../../quilt/editing/stack.ts';
import { QUILT_FORMAT } from '../../quilt/mode.ts';
import { upstreamTreeOf } from '../../quilt/package-tree.ts';
import type { SeriesStep } from '../../quilt/patched-tree.ts';
import { DgitError } from '../../system/error.ts';
import { abbreviateList, quietReporter } from '../../system/reporter.ts';
import { planAddCommits } from '../patches/add-commits.ts';
import { openSeries, type SeriesRequest, withOrigs } from '../patches/open-series.ts';
import { readBaseSide } from './base-side.ts';
import { withGitignoresOf, withoutGitignorePatch } from './gitignores.ts';
import type { Incoming } from './incoming.ts';

export interface PulledSides extends ThreeSides<Side> {
  /** Of the result. */
  readonly layout: KnownLayout;
  /** HEAD, once its commits have become patches. */
  readonly start: StoredCommit;
  /** What their dgit view's patches do to a maintainer's .gitignore files, which `theirs` is without. */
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

interface Pulled {
  readonly head: PackageRevision;
  readonly layout: Layout;
  /** Whether HEAD continues the archive's commits, and not a maintainer's. */
  readonly isApplied: boolean;
  readonly incoming: Incoming;
  readonly base: MergeBase;
}

/** A gbp branch whose package becomes 3.0 (quilt) gets its first patches unapplied, as gbp expects them. */
async function layoutOfResult(
  { repository }: Workspace,
  { layout, isApplied, incoming, base }: Pulled,
): Promise<KnownLayout> {
  if (layout.name === 'unapplied' || layout.name === 'bare') return layout.name;
  const getsSeries =
    ![layout.format, base.revision.format].includes(QUILT_FORMAT) && incoming.revision.format === QUILT_FORMAT;
  return !isApplied && getsSeries && !(await isKeptApplied(repository, incoming.revision)) ? 'unapplied' : 'applied';
}

export async function readSides(workspace: Workspace, pulled: Pulled, request: SeriesRequest): Promise<PulledSides> {
  const { head, layout, incoming, base } = pulled;
  const { importer } = workspace;
  const uploaded = await readTheirs(workspace, incoming);
  const { start, steps, orig } = await withCommitsAsPatches(workspace, head, layout, request);
  const result = await layoutOfResult(workspace, pulled);
  // The branch keeps its .gitignore files itself, so they are not to become a patch.
  const tree =
    result === 'unapplied' && orig === undefined
      ? await withGitignoresOf(workspace.repository, start.tree, base.revision.commit.tree)
      : start.tree;
  const ours = await readSide(importer, { tree, orig }, steps);
  const isMaintainers = layout.name === 'unapplied' || layout.name === 'bare';
  const theirs = isMaintainers ? await withoutGitignorePatch(importer, uploaded) : uploaded;
  const theirGitignores = theirs === uploaded ? undefined : { before: theirs.patched, after: uploaded.patched };
  const reading = { workspace, head, layout, base, ours, theirs, upload: incoming.revision };
  return { base: await readBaseSide(reading), ours, theirs, layout: result, start, theirGitignores };
}
