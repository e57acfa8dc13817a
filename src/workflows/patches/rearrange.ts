// Adds, drops, moves or amends a patch, and rebases the others around it. Each gives the patches of the new series.
import { mergeTrees } from '../../git/merge.ts';
import type { TreeId } from '../../git/object.ts';
import { diffTrees } from '../../git/tree-diff.ts';
import { Tree } from '../../git/tree.ts';
import { rebaseSeries } from '../../packaging/rebase/series.ts';
import { splitPatch } from '../../quilt/editing/patch-text.ts';
import { patched } from '../../quilt/editing/refresh.ts';
import { findStep, patchedTreeOf, type PlannedPatch, type Stack } from '../../quilt/editing/stack.ts';
import { upstreamTreeOf, withDebian } from '../../quilt/package-tree.ts';
import { type Patch, PatchError } from '../../quilt/patch.ts';
import type { SeriesStep } from '../../quilt/patched-tree.ts';
import { DgitError, explain } from '../../system/error.ts';
import { abbreviateList } from '../../system/reporter.ts';

const BY_HAND = 'Nothing was changed. To do it with git rebase, and resolve the conflict: dgit patches edit';

/** `attempt` completes "cannot". */
async function rebaseCleanly(stack: Stack, steps: readonly SeriesStep[], attempt: string): Promise<PlannedPatch[]> {
  const rebased = await rebaseSeries({ ...stack, steps }, stack.base);
  if (rebased.kind === 'done') return rebased.patches;
  const message = `cannot ${attempt}: ${rebased.step.name} would conflict in ${abbreviateList(rebased.paths)}`;
  throw new DgitError(message, { hint: BY_HAND });
}

/** Merging can make a change vanish, as when a patch comes before one that it reverts. */
async function requirePatchedTree(
  stack: Stack,
  patches: PlannedPatch[],
  wanted: TreeId,
  attempt: string,
): Promise<void> {
  const wrong = await diffTrees(stack.patcher.repository.objects, patchedTreeOf(stack.base, patches), wanted);
  if (wrong.length === 0) return;
  const paths = abbreviateList(wrong.map(({ path }) => path));
  throw new DgitError(`cannot ${attempt}: the series would then have a different effect on ${paths}`, {
    hint: BY_HAND,
  });
}

export function dropPatches(stack: Stack, names: readonly string[]): Promise<PlannedPatch[]> {
  const rest = stack.steps.filter(({ name }) => !names.includes(name));
  return rebaseCleanly(stack, rest, `drop ${abbreviateList(names)}`);
}

export interface Place {
  readonly side: 'before' | 'after';
  readonly other: SeriesStep;
}

/** The patch is named as `resolvePatchName` takes it. */
export interface NamedPlace {
  readonly side: Place['side'];
  readonly patch: string;
}

export function findPlace(stack: Stack, { side, patch }: NamedPlace): Place {
  return { side, other: findStep(stack, patch) };
}

export function indexAt(steps: readonly SeriesStep[], place: Place | undefined): number {
  return place ? steps.indexOf(place.other) + Number(place.side === 'after') : steps.length;
}

export async function movePatch(stack: Stack, step: SeriesStep, place: Place): Promise<PlannedPatch[]> {
  const attempt = `move ${step.name} ${place.side} ${place.other.name}`;
  if (step === place.other)
    throw new DgitError(`cannot ${attempt}`, { kind: 'usage', hint: 'Name two different patches.' });
  const rest = stack.steps.filter((other) => other !== step);
  const patches = await rebaseCleanly(stack, rest.toSpliced(indexAt(rest, place), 0, step), attempt);
  await requirePatchedTree(stack, patches, patchedTreeOf(stack.base, stack.steps), attempt);
  return patches;
}

export function refuseListedName({ steps }: Stack, name: string): void {
  if (steps.some((step) => step.name === name))
    throw new DgitError(`the series lists ${name} already`, { hint: 'Give the new one another name, with --name.' });
}

export function insertPatch(stack: Stack, step: SeriesStep, index: number): Promise<PlannedPatch[]> {
  return rebaseCleanly(stack, stack.steps.toSpliced(index, 0, step), `add ${step.name}`);
}

/** The patch may be written for its place, for the end of the series or for the orig. It is merged from there. */
export async function addPatch(stack: Stack, patch: Patch, place: Place | undefined): Promise<PlannedPatch[]> {
  const { patcher, base, steps } = stack;
  const { name } = patch;
  refuseListedName(stack, name);
  const { sections } = splitPatch(patch);
  if (sections.length === 0)
    throw new DgitError(`${name} has no diff in it`, { hint: 'Make one with "git format-patch" or "diff -u".' });
  const inDebian = sections.flatMap(({ paths }) => paths).find((path) => path.startsWith('debian/'));
  if (inDebian !== undefined) {
    throw new DgitError(`${name} changes ${inDebian}, but a patch in the series may change only upstream files`, {
      hint: 'Apply that part with "git apply --include=debian/*", commit it, and take it out of the patch.',
    });
  }

  const index = indexAt(steps, place);
  const failures: PatchError[] = [];
  for (const before of new Set([patchedTreeOf(base, steps.slice(0, index)), patchedTreeOf(base, steps), base])) {
    const after = await patched(patcher, before, patch).catch((error: unknown) => {
      if (!(error instanceof PatchError)) throw error;
      failures.push(error);
    });
    if (!after) continue;
    const patches = await insertPatch(stack, { ...patch, before, after }, index);
    if (patchedTreeOf(base, patches) !== patchedTreeOf(base, steps) && patches.some((each) => each.name === name))
      return patches;
    throw new DgitError(`${name} changes nothing that the series does not change already`, {
      hint: 'To see the patches: dgit patches list',
    });
  }
  throw new DgitError(explain(failures[0], `cannot add ${name}`).message, {
    hint: 'dpkg-source allows no fuzz. Correct the patch; or run "dgit patches edit", and apply it there with "git am -3" or "patch -p1".',
  });
}

export interface Amendment {
  readonly patches: PlannedPatch[];
  readonly packaging: TreeId;
}

/** Folds into a patch the upstream changes from the tree `head` to `staged`. Changes in debian/ go along with it. */
export async function amendPatch(stack: Stack, step: SeriesStep, head: TreeId, staged: TreeId): Promise<Amendment> {
  const { repository } = stack.patcher;
  const { objects } = repository;
  const { base, steps } = stack;
  const attempt = `amend ${step.name}`;
  const change = { before: await upstreamTreeOf(objects, head), after: await upstreamTreeOf(objects, staged) };
  const merge = async (onto: TreeId, pair: typeof change, what: string): Promise<TreeId> => {
    const { tree, conflicts } = await mergeTrees(repository, onto, pair, 'all');
    if (conflicts.length === 0) return tree;
    const message = `cannot ${attempt}: the staged changes conflict with ${what} in ${abbreviateList(conflicts)}`;
    throw new DgitError(message, {
      hint: 'They are still staged. Use git rebase instead: git stash; dgit patches edit',
    });
  };

  const isApplied = stack.layout === 'applied';
  const after = await merge(step.after, change, isApplied ? 'a later patch' : 'the patches up to it');
  const patches = await rebaseCleanly(stack, steps.with(steps.indexOf(step), { ...step, after }), attempt);
  await requirePatchedTree(stack, patches, await merge(patchedTreeOf(base, steps), change, 'a later patch'), attempt);
  const inDebian = { before: head, after: await (await withDebian(head, new Tree(objects, staged))).write() };
  return { patches, packaging: await merge(stack.start.tree, inDebian, 'the new patches') };
}
