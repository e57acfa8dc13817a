// Fixup of a patches-applied branch: the commits that bring debian/patches up to date with HEAD.
import { readCommit } from '../../git/commit.ts';
import type { ObjectId } from '../../git/object.ts';
import { diffTrees } from '../../git/tree-diff.ts';
import type { Tree } from '../../git/tree.ts';
import type { Signature } from '../../git/user-identity.ts';
import { DgitError } from '../../system/error.ts';
import { listBinaries, overlay, shippedFiles, unlistBinaries } from '../binaries.ts';
import { quietly, seriesEffect, unlessFaulty } from '../effect.ts';
import type { QuiltMode } from '../mode.ts';
import { PATCH_DIRECTORY, readSeries } from '../series.ts';
import {
  commitTree,
  commitWithoutPc,
  FIXUP_MESSAGE,
  requireReproduced,
  treeOf,
  type QuiltPackage,
} from '../quilt-package.ts';
import { addPatches, type AddedPatches, type PatchRequest } from './add-patches.ts';
import { debrebaseMakePatches } from './debrebase.ts';
import { describeCommit } from './describe-commit.ts';
import type { Abbreviation } from './generate-diffs.ts';
import type { Lag } from './lag.ts';
import type { Linearisation } from './linearise.ts';
import { explainPending, findPending, type Pending } from './pending.ts';
import { lagError, notLinearError, outOfDateError, refuseBareDebian, refuseUnapplying } from './refusals.ts';
import { contentObstacle, findObstacles, refuseObstacles, typeObstacle } from './representable.ts';
import { addDpkgPatch, DPKG_PATCH, wantsSingleDebianPatch } from './single-debian-patch.ts';
import { describeSingle, describeSmash, SINGLE_PATCH } from './squashed-patches.ts';

export interface FixupRequest {
  readonly mode: QuiltMode;
  /** Asked only if there is something to commit. */
  readonly sign: () => Promise<Signature>;
  readonly abbreviation: Abbreviation;
  /** In seconds, for the name of a squashed patch. HEAD's own by default. */
  readonly time?: string;
}

export interface Fixup {
  /** HEAD, or a descendant with the same upstream files. */
  readonly tip: ObjectId;
  readonly newPatches: readonly string[];
  /** Added to include-binaries. */
  readonly newBinaries: readonly string[];
}

/** Writes the commits, and moves no ref. */
export async function fixUp(subject: QuiltPackage, request: FixupRequest): Promise<Fixup> {
  const { mode } = request;
  const byDpkg = await wantsSingleDebianPatch(treeOf(subject));
  if (mode === 'single' || (byDpkg && mode !== 'nofix')) return replaceSeries(subject, request, byDpkg);

  const pending = await findPending(subject);
  await checkPending(subject, pending);
  const history = await requireNoLag(subject, pending);
  if (mode === 'linear' && pending.changes.length > 0 && pending.binaries.size === 0) {
    const exported = await fixUpAfterDebrebase(subject, request);
    if (exported) return exported;
  }
  return extendPatches(subject, request, pending, history);
}

async function requireNoLag(subject: QuiltPackage, pending: Pending): Promise<Linearisation> {
  const history = await explainPending(subject, pending);
  if (history.lags.length > 0) throw await lagError(subject, pending, history.lags);
  await refuseUnapplying(subject, pending, history.steps);
  return history;
}

async function extendPatches(
  subject: QuiltPackage,
  request: FixupRequest,
  pending: Pending,
  history: Linearisation,
): Promise<Fixup> {
  const requests = await choosePatches(subject, request, pending, history);
  const tree = treeOf(subject);
  const added = await addPatches(subject.patcher, tree, pending.baseline.applied, requests, request.abbreviation);
  return commitFixup(subject, request, pending, tree, added);
}

/** git-debrebase writes the patches as it likes them. Its work is checked like anyone's, and not used if it fails that. */
async function fixUpAfterDebrebase(subject: QuiltPackage, request: FixupRequest): Promise<Fixup | undefined> {
  const tip = await debrebaseMakePatches(subject.patcher, subject.head, request.sign);
  if (!tip) return undefined;
  const exported = { ...subject, head: await readCommit(subject.patcher.repository.objects, tip) };
  const fixup = await unlessFaulty(
    findPending(exported).then(async (pending) =>
      extendPatches(exported, request, pending, await requireNoLag(exported, pending)),
    ),
  );
  if (!fixup) {
    subject.patcher.reporter.warn("git-debrebase's patches do not reproduce HEAD; making patches without it");
    return undefined;
  }
  const [before, after] = await Promise.all([readSeries(treeOf(subject)), readSeries(treeOf(exported))]);
  return { ...fixup, newPatches: [...after.filter((name) => !before.includes(name)), ...fixup.newPatches] };
}

export async function checkPending(subject: QuiltPackage, pending: Pending): Promise<void> {
  const { patcher, force } = subject;
  await refuseBareDebian(subject, pending);
  const fromOrig = await diffTrees(patcher.repository.objects, subject.orig, pending.upstream);
  const obstacles = [...findObstacles(fromOrig, typeObstacle), ...findObstacles(pending.changes, contentObstacle)];
  refuseObstacles(obstacles, { reporter: patcher.reporter, force });
}

async function choosePatches(
  subject: QuiltPackage,
  { mode, time }: FixupRequest,
  pending: Pending,
  { steps, deadEnds }: Linearisation,
): Promise<PatchRequest[]> {
  if (mode === 'nofix' && pending.changes.length + pending.binaries.size > 0) throw outOfDateError(pending);
  if (pending.changes.length === 0) return [];
  if (mode === 'linear' && !steps) throw await notLinearError(subject, pending, deadEnds);
  if (mode === 'smash' || !steps) return [{ ...(await describeSmash(subject, time)), upstream: pending.upstream }];
  const requests: PatchRequest[] = [];
  for (const { commit, upstream } of steps)
    requests.push({ ...(await describeCommit(subject.patcher, commit, subject.entry.version)), upstream });
  return requests;
}

/** Both ways of keeping one patch for everything. */
async function replaceSeries(subject: QuiltPackage, request: FixupRequest, byDpkg: boolean): Promise<Fixup> {
  const { patcher, entry } = subject;
  const tree = treeOf(subject);
  const pending = await findPending(subject, 'replaced');
  await checkPending(subject, pending);
  await refuseLosingPatches(subject);

  await tree.remove(PATCH_DIRECTORY);
  const patch = { ...describeSingle(entry), upstream: pending.upstream };
  const added = byDpkg
    ? await addDpkgPatch(subject, tree, pending)
    : await addPatches(patcher, tree, pending.baseline.orig, [patch], request.abbreviation);
  return commitFixup(subject, request, pending, tree, added);
}

/** The old series is thrown away, which must not take with it someone's patch that HEAD does not have. */
async function refuseLosingPatches(subject: QuiltPackage): Promise<void> {
  const isGenerated = (name: string): boolean => name === SINGLE_PATCH || name === DPKG_PATCH;
  if ((await readSeries(treeOf(subject))).length === 0) return;
  const pending = await unlessFaulty(findPending(subject));
  if (!pending) return;
  const { lags, steps } = await explainPending(subject, pending);
  // With no history to go by, a generated patch that HEAD lacks is merely out of date.
  const isLoss = ({ patches, since }: Lag): boolean =>
    patches.some(({ name, state }) => state !== 'dropped' && (since !== undefined || !isGenerated(name)));
  if (lags.some(isLoss)) throw await lagError(subject, pending, lags.filter(isLoss));
  await refuseUnapplying(subject, pending, steps);
}

async function commitFixup(
  subject: QuiltPackage,
  { mode, sign }: FixupRequest,
  pending: Pending,
  tree: Tree,
  { names, effect }: AddedPatches,
): Promise<Fixup> {
  const { head } = subject;
  await unlistBinaries(tree, pending.formerBinaries);
  const newBinaries = mode === 'nofix' ? [] : await listBinaries(tree, pending.binaries.keys());
  // The new patches have been applied on top of the old, which will do unless the files beneath them all are new.
  const rebased = pending.binaries.size + pending.formerBinaries.length > 0;
  const orig = rebased && (await overlay(tree.objects, subject.orig, await shippedFiles(tree)));
  await requireReproduced(
    subject,
    orig ? await seriesEffect(quietly(subject.patcher), orig, tree) : effect,
    pending.upstream,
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
