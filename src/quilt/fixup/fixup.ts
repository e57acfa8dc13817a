// Fixup of a patches-applied branch: the commits that bring debian/patches up to date with HEAD.
import { readCommit, type Signature } from '../../git/commit.ts';
import type { CommitId } from '../../git/object.ts';
import { diffTrees } from '../../git/tree-diff.ts';
import type { Tree } from '../../git/tree.ts';
import { DgitError } from '../../system/error.ts';
import { once, sideBySide } from '../../system/promises.ts';
import { listBinaries, overlay, shippedFiles, unlistBinaries } from '../binaries.ts';
import type { QuiltMode } from '../mode.ts';
import { applySeriesToOrig, quietly, unlessFaulty } from '../patched-tree.ts';
import {
  commitTree,
  commitWithoutPc,
  FIXUP_MESSAGE,
  type QuiltPackage,
  requireReproduced,
  treeOf,
} from '../quilt-package.ts';
import { rememberExtension } from '../series-cache.ts';
import { PATCH_DIRECTORY, readSeries } from '../series.ts';
import { type AddedPatches, addPatches, type PatchRequest } from './add-patches.ts';
import { debrebaseMakePatches } from './debrebase.ts';
import { describeCommit } from './describe-commit.ts';
import type { Abbreviation } from './generate-diffs.ts';
import type { Linearisation } from './linearise.ts';
import { explainPending, findPending, type Pending } from './pending.ts';
import { mismatchError, notLinearError, outOfDateError, refuseBareDebian, refuseUnapplying } from './refusals.ts';
import { contentObstacle, findObstacles, refuseObstacles, typeObstacle } from './representable.ts';
import type { SeriesMismatch } from './series-mismatch.ts';
import { addDpkgPatch, DPKG_PATCH, wantsSingleDebianPatch } from './single-debian-patch.ts';
import { describeSingle, describeSmash, SINGLE_PATCH } from './squashed-patches.ts';

export interface FixupRequest {
  readonly mode: QuiltMode;
  /** Gives the author and committer. Its failure counts only if there is something to commit. */
  readonly sign: () => Promise<Signature>;
  readonly abbreviation: Abbreviation;
  /** In seconds, for the name of a squashed patch. HEAD's own by default. */
  readonly time?: string;
}

export interface Fixup {
  /** HEAD, or a descendant with the same upstream files. */
  readonly tip: CommitId;
  readonly newPatches: readonly string[];
  /** Added to include-binaries. */
  readonly newBinaries: readonly string[];
}

/** Writes the commits, and moves no ref. */
export async function fixUp(quiltPackage: QuiltPackage, request: FixupRequest): Promise<Fixup> {
  const { mode } = request;
  const byDpkg = await wantsSingleDebianPatch(treeOf(quiltPackage));
  if (mode === 'single' || (byDpkg && mode !== 'nofix')) return replaceSeries(quiltPackage, request, byDpkg);

  const pending = await findPending(quiltPackage);
  await checkPending(quiltPackage, pending);
  const history = await requireNoMismatch(quiltPackage, pending);
  if (mode === 'linear' && pending.changes.length > 0 && pending.binaries.size === 0) {
    const exported = await fixUpAfterDebrebase(quiltPackage, request);
    if (exported) return exported;
  }
  return extendPatches(quiltPackage, request, pending, history);
}

async function requireNoMismatch(quiltPackage: QuiltPackage, pending: Pending): Promise<Linearisation> {
  const history = await explainPending(quiltPackage, pending);
  if (history.mismatches.length > 0) throw await mismatchError(quiltPackage, pending, history.mismatches);
  await refuseUnapplying(quiltPackage, pending, history.steps);
  return history;
}

async function extendPatches(
  quiltPackage: QuiltPackage,
  request: FixupRequest,
  pending: Pending,
  history: Linearisation,
): Promise<Fixup> {
  const requests = await choosePatches(quiltPackage, request, pending, history);
  const tree = treeOf(quiltPackage);
  const sign = once(request.sign);
  // While git makes the diffs, ask ahead who commits and which files are binary. The answers are remembered, and
  // `commitFixup` asks again, so any failure is reported there.
  const [added] = await sideBySide([
    addPatches(quiltPackage.patcher, tree, pending.baseline.applied, requests, request.abbreviation),
    requests.length > 0 && Promise.allSettled([sign(), listBinaries(treeOf(quiltPackage), [])]),
  ]);
  const former = { orig: pending.baseline.orig, packaging: treeOf(quiltPackage) };
  if (added.names.length > 0) await rememberExtension(quiltPackage.patcher, former, tree, added.patchedTree);
  return commitFixup(quiltPackage, { ...request, sign }, pending, tree, added);
}

/** git-debrebase writes the patches in its own way. They are checked like any others, and not used if they fail. */
async function fixUpAfterDebrebase(quiltPackage: QuiltPackage, request: FixupRequest): Promise<Fixup | undefined> {
  const tip = await debrebaseMakePatches(quiltPackage.patcher, quiltPackage.head, request.sign);
  if (!tip) return undefined;
  const exported = { ...quiltPackage, head: await readCommit(quiltPackage.patcher.repository.objects, tip) };
  const fixup = await unlessFaulty(
    findPending(exported).then(async (pending) =>
      extendPatches(exported, request, pending, await requireNoMismatch(exported, pending)),
    ),
  );
  if (!fixup) {
    quiltPackage.patcher.reporter.warn("git-debrebase's patches do not reproduce HEAD; making patches without it");
    return undefined;
  }
  const [before, after] = await Promise.all([readSeries(treeOf(quiltPackage)), readSeries(treeOf(exported))]);
  return { ...fixup, newPatches: [...after.filter((name) => !before.includes(name)), ...fixup.newPatches] };
}

export async function checkPending(quiltPackage: QuiltPackage, pending: Pending): Promise<void> {
  const { patcher, force } = quiltPackage;
  await refuseBareDebian(quiltPackage, pending);
  const fromOrig = await diffTrees(patcher.repository.objects, quiltPackage.orig, pending.upstreamTree);
  const obstacles = [...findObstacles(fromOrig, typeObstacle), ...findObstacles(pending.changes, contentObstacle)];
  refuseObstacles(obstacles, { reporter: patcher.reporter, force });
}

async function choosePatches(
  quiltPackage: QuiltPackage,
  { mode, time }: FixupRequest,
  pending: Pending,
  { steps, deadEnds }: Linearisation,
): Promise<PatchRequest[]> {
  if (mode === 'nofix' && pending.changes.length + pending.binaries.size > 0) throw outOfDateError(pending);
  if (pending.changes.length === 0) return [];
  if (mode === 'linear' && !steps) throw await notLinearError(quiltPackage, pending, deadEnds);
  if (mode === 'smash' || !steps)
    return [{ ...(await describeSmash(quiltPackage, time)), upstreamTree: pending.upstreamTree }];
  const requests: PatchRequest[] = [];
  for (const { commit, upstreamTree } of steps)
    requests.push({
      ...(await describeCommit(quiltPackage.patcher, commit, quiltPackage.entry.version)),
      upstreamTree,
    });
  return requests;
}

/** Replaces the series with a single patch, for `--quilt=single` and for the single-debian-patch option. */
async function replaceSeries(quiltPackage: QuiltPackage, request: FixupRequest, byDpkg: boolean): Promise<Fixup> {
  const { patcher, entry } = quiltPackage;
  const tree = treeOf(quiltPackage);
  const pending = await findPending(quiltPackage, 'replaced');
  await checkPending(quiltPackage, pending);
  await refuseLosingPatches(quiltPackage);

  await tree.remove(PATCH_DIRECTORY);
  const patch = { ...describeSingle(entry), upstreamTree: pending.upstreamTree };
  const added = byDpkg
    ? await addDpkgPatch(quiltPackage, tree, pending)
    : await addPatches(patcher, tree, pending.baseline.orig, [patch], request.abbreviation);
  return commitFixup(quiltPackage, request, pending, tree, added);
}

/** The old series is thrown away, which must not take with it someone's patch that HEAD does not have. */
async function refuseLosingPatches(quiltPackage: QuiltPackage): Promise<void> {
  const isGenerated = (name: string): boolean => name === SINGLE_PATCH || name === DPKG_PATCH;
  if ((await readSeries(treeOf(quiltPackage))).length === 0) return;
  const pending = await unlessFaulty(findPending(quiltPackage));
  if (!pending) return;
  const { mismatches, steps } = await explainPending(quiltPackage, pending);
  // With no history to go by, a generated patch that HEAD lacks is merely out of date.
  const isLoss = ({ patches, since }: SeriesMismatch): boolean =>
    patches.some(({ name, state }) => state !== 'dropped' && (since !== undefined || !isGenerated(name)));
  if (mismatches.some(isLoss)) throw await mismatchError(quiltPackage, pending, mismatches.filter(isLoss));
  await refuseUnapplying(quiltPackage, pending, steps);
}

async function commitFixup(
  quiltPackage: QuiltPackage,
  { mode, sign }: FixupRequest,
  pending: Pending,
  tree: Tree,
  { names, patchedTree }: AddedPatches,
): Promise<Fixup> {
  const { head } = quiltPackage;
  await unlistBinaries(tree, pending.formerBinaries);
  const newBinaries = mode === 'nofix' ? [] : await listBinaries(tree, pending.binaries.keys());
  // The new patches were tried on top of the old. If the shipped binaries have changed, the whole series is tried
  // again.
  const rebased = pending.binaries.size + pending.formerBinaries.length > 0;
  const orig = rebased && (await overlay(tree.objects, quiltPackage.orig, await shippedFiles(tree)));
  await requireReproduced(
    quiltPackage,
    orig ? await applySeriesToOrig(quietly(quiltPackage.patcher), orig, tree) : patchedTree,
    pending.upstreamTree,
  );
  const changed = (await tree.write()) !== head.tree;
  if (mode === 'nofix' && (await tree.entry('.pc'))) {
    throw new DgitError('HEAD tracks .pc, which no source package holds, and --quilt=nofix forbids removing it', {
      hint: 'Remove it: git rm -r .pc && git commit',
    });
  }
  const tip = changed ? await commitTree(tree, [head.id], await sign(), FIXUP_MESSAGE) : head.id;
  return { tip: await commitWithoutPc(tree, tip, sign), newPatches: changed ? names : [], newBinaries };
}
