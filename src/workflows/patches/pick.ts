// Cherry-picks a change into the series, in memory.
import { mergeTrees, type TreePair } from '../../git/merge.ts';
import type { CommitId, TreeId } from '../../git/object.ts';
import { splitPatch } from '../../quilt/editing/patch-text.ts';
import { patched } from '../../quilt/editing/refresh.ts';
import { patchedTreeOf, type Stack } from '../../quilt/editing/stack.ts';
import { generateDiffs } from '../../quilt/fixup/generate-diffs.ts';
import type { Patcher } from '../../quilt/patch.ts';
import { type SeriesStep, unlessFaulty } from '../../quilt/patched-tree.ts';
import { encodeBytes } from '../../system/bytes.ts';

export type Picked =
  | { readonly kind: 'picked'; readonly change: TreePair }
  /** `holder` is the patch that has the change. Without one, the orig has it. */
  | { readonly kind: 'present'; readonly holder: SeriesStep | undefined }
  /** `rival` is the patch that it conflicts with. Without one, it is the orig. */
  | { readonly kind: 'conflict'; readonly paths: readonly string[]; readonly rival: SeriesStep | undefined };

/** Merges `change` into the tree that the first `index` patches give. A patch that names the commit `id` has it. */
export async function pickChange(stack: Stack, change: TreePair, index: number, id?: CommitId): Promise<Picked> {
  const { patcher, base, steps } = stack;
  const { repository } = patcher;
  const mergeInto = async (onto: TreeId) => {
    const { tree, conflicts } = await mergeTrees(repository, onto, change, 'all');
    return { tree, conflicts, isClean: conflicts.length === 0, isPresent: conflicts.length === 0 && tree === onto };
  };
  const before = patchedTreeOf(base, steps.slice(0, index));
  const here = await mergeInto(before);
  const atEnd = index === steps.length ? here : await mergeInto(patchedTreeOf(base, steps));
  if (here.isClean && !here.isPresent && !atEnd.isPresent)
    return { kind: 'picked', change: { before, after: here.tree } };

  // To say why not, find the patch at which the merge stops working.
  let previous = await mergeInto(base);
  if (previous.isPresent) return { kind: 'present', holder: undefined };
  let rival: SeriesStep | undefined;
  for (const [place, step] of steps.entries()) {
    const merged = await mergeInto(step.after);
    if (merged.isPresent || (id && splitPatch(step).header.includes(id))) return { kind: 'present', holder: step };
    if (place < index && previous.isClean && !merged.isClean) rival = step;
    previous = merged;
  }
  return { kind: 'conflict', paths: here.conflicts, rival };
}

/** Whether the commit's own diff would not do for the picked change, even at an offset. */
export async function wasAdapted(patcher: Patcher, original: TreePair, picked: TreePair): Promise<boolean> {
  const [diff = ''] = await generateDiffs(patcher.repository, [original], 'fixed');
  const patch = { name: 'upstream.patch', content: encodeBytes(diff) };
  return (await unlessFaulty(patched(patcher, picked.before, patch))) !== picked.after;
}
