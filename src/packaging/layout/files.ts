// What a 3.0 (quilt) revision's files say about its layout, beside the orig.
import { leftOutOfDebianTarball } from '../../dsc/build/ignored-files.ts';
import type { StoredCommit } from '../../git/commit.ts';
import type { TreeId } from '../../git/object.ts';
import { diffTrees } from '../../git/tree-diff.ts';
import { checkPending } from '../../quilt/fixup/fixup.ts';
import { explainPending, findPending, type Pending } from '../../quilt/fixup/pending.ts';
import { wantsSingleDebianPatch } from '../../quilt/fixup/single-debian-patch.ts';
import { isSplittingMode, QUILT_FORMAT, type QuiltMode } from '../../quilt/mode.ts';
import { holdsOnlyDebian, isGitignore, withDebian } from '../../quilt/package-tree.ts';
import { unlessFaulty } from '../../quilt/patched-tree.ts';
import { type QuiltPackage, treeOf } from '../../quilt/quilt-package.ts';
import { openQuiltPackage } from '../origs/quilt-package.ts';
import type { PackageRevision } from '../revision.ts';
import type { Workspace } from '../workspace.ts';
import { differencesInMode } from './differences.ts';
import { continuesDgitView } from './history.ts';
import { type Layout, type LayoutFinding, layoutOfMode } from './layout.ts';
import { findStrayCommits } from './stray-commits.ts';

/** Whether the upstream files are as a splitting mode expects, leaving aside mechanical differences. */
export async function filesFitMode(quiltPackage: QuiltPackage, mode: QuiltMode): Promise<boolean> {
  return (await differencesInMode(quiltPackage, mode)).stray.length === 0;
}

export interface FileFindings {
  /** Undefined where the trees leave it open. */
  readonly layout?: LayoutFinding;
  /** The commits that are not yet patches; undefined where they cannot be told. */
  readonly commits: readonly StoredCommit[] | undefined;
  /** Whether debian/patches has a change that the upstream files have not followed. */
  readonly hasSeriesMismatch?: boolean;
  /** The tree that an upload would have, where that is plain without planning a fixup. */
  readonly uploadTree?: TreeId;
}

/** The tree of an upload in the commonest cases, which need only fixup's checks. That saves a third of the cost. */
async function plainUploadTree(
  quiltPackage: QuiltPackage,
  pending: Pending,
  { mode, split }: Layout,
  explained: boolean,
): Promise<TreeId | undefined> {
  const { baseline, upstreamTree } = pending;
  if (mode === 'linear' && !split && explained)
    return unlessFaulty(checkPending(quiltPackage, pending).then(() => quiltPackage.head.tree));
  const isExactlyOrig = upstreamTree === quiltPackage.orig && baseline.orig === quiltPackage.orig;
  if (
    (mode !== 'gbp' && mode !== 'unapplied') ||
    !isExactlyOrig ||
    (await wantsSingleDebianPatch(treeOf(quiltPackage))) ||
    (await leftOutOfDebianTarball(quiltPackage.patcher.repository.programs, treeOf(quiltPackage))).length > 0
  )
    return undefined;
  return (await withDebian(baseline.applied, treeOf(quiltPackage))).write();
}

/** What the files show beside the orig. It may contradict `layout`, which tells the user what to set. */
export async function compareWithOrig(
  workspace: Workspace,
  revision: PackageRevision,
  layout: Layout,
  request: { readonly forceUnrepresentable?: boolean },
): Promise<FileFindings> {
  const { mode } = layout;
  const { repository } = workspace;
  const { quiltPackage } = await openQuiltPackage(workspace, revision, request);
  const pending = await findPending(quiltPackage);
  const { baseline, upstreamTree, changes, binaries } = pending;
  const isPatched = baseline.applied !== baseline.orig;
  if (changes.length > 0 && (await holdsOnlyDebian(revision.tree)))
    return { layout: { name: 'bare', evidence: { kind: 'only-debian' } }, commits: [] };

  const history = changes.length > 0 && isSplittingMode(mode) ? undefined : await explainPending(quiltPackage, pending);
  const steps = history?.mismatches.length === 0 ? history.steps : undefined;
  const uploadTree = await plainUploadTree(quiltPackage, pending, layout, steps !== undefined);
  if (steps) {
    const evidence = {
      kind: 'follows-series',
      isPatched,
      hasFurtherChanges: changes.length + binaries.size > 0,
    } as const;
    return {
      layout: !isPatched && layout.name !== 'applied' ? undefined : { name: 'applied', evidence },
      commits: steps.map(({ commit }) => commit),
      uploadTree,
    };
  }
  const looksUnapplied =
    isPatched && (await diffTrees(repository.objects, baseline.orig, upstreamTree, isGitignore)).length === 0;
  // A clone also equals the orig just after its first patch was added by hand, and yet it is patches-applied.
  if (looksUnapplied && !(history && (await continuesDgitView(repository, revision))))
    return {
      layout: { name: 'unapplied', evidence: { kind: 'equals-orig' } },
      commits: [],
      uploadTree,
    };
  if (history) return { commits: undefined, hasSeriesMismatch: history.mismatches.length > 0 };
  if (layout.name !== 'unapplied') return { commits: [] };
  const { stray } = await differencesInMode(quiltPackage, mode);
  return { commits: (await findStrayCommits(repository, revision.commit.id, stray)).own };
}

/** What can be said where the files were not compared. The default mode is no evidence if an orig is missing. */
export function layoutWithoutComparing(
  { format }: PackageRevision,
  layout: Layout | undefined,
  hasOrigs: boolean,
): LayoutFinding {
  if (format !== QUILT_FORMAT) return { name: 'plain', evidence: { kind: 'format', format } };
  if (layout && layout.modeEvidence.kind !== 'default') return layout;
  return hasOrigs ? (layout ?? layoutOfMode('linear')) : { name: 'unknown', evidence: { kind: 'no-orig' } };
}
