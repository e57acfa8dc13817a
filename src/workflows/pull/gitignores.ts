// A maintainer's .gitignore files are files of the branch. A dgit view has them as a patch, and other uploads lack them.
import { mergeEntry } from '../../git/merge.ts';
import type { TreeId } from '../../git/object.ts';
import type { Repository } from '../../git/repository.ts';
import { diffTrees } from '../../git/tree-diff.ts';
import { Tree } from '../../git/tree.ts';
import { withChangesUndone } from '../../packaging/layout/differences.ts';
import { mergeList } from '../../packaging/merge/files.ts';
import { appliedTree, readSide, type Side } from '../../packaging/merge/side.ts';
import { rewriteSeries } from '../../quilt/editing/rewrite.ts';
import { patchedTreeOf, type PlannedPatch } from '../../quilt/editing/stack.ts';
import { GITIGNORE_PATCH } from '../../quilt/fixup/squashed-patches.ts';
import { isGitignore, readText } from '../../quilt/package-tree.ts';
import type { Patcher } from '../../quilt/patch.ts';
import { encodeBytes } from '../../system/bytes.ts';

const isUpstreamGitignore = (path: string): boolean => isGitignore(path) && !path.startsWith('debian/');

/** `files`, with the upstream .gitignore files of `other` in the place of its own. */
export async function withGitignoresOf({ objects }: Repository, files: TreeId, other: TreeId): Promise<TreeId> {
  const changes = (await diffTrees(objects, other, files)).filter(({ path }) => isUpstreamGitignore(path));
  return (await withChangesUndone(new Tree(objects, files), changes)).write();
}

/** The side, with its patches from the one at `index` on leaving the .gitignore files alone. */
export async function withoutGitignoresFrom(patcher: Patcher, side: Side, index: number): Promise<Side> {
  const { steps, unpatched } = side;
  const patches: PlannedPatch[] = steps.slice(0, index);
  const start = patchedTreeOf(unpatched, patches);
  for (const step of steps.slice(index)) {
    const after = await withGitignoresOf(patcher.repository, step.after, start);
    if (after !== patchedTreeOf(unpatched, patches) || step.before === step.after) patches.push({ ...step, after });
  }
  if (patchedTreeOf(unpatched, patches) === side.patched) return side;
  const tree = await appliedTree(patcher, side);
  const stack = { patcher, start: { tree }, layout: 'applied', base: unpatched, steps, isDiff: false } as const;
  return readSide(patcher, { tree: await (await rewriteSeries(stack, patches)).tree.write(), orig: side.orig });
}

/** That patch is made afresh for each view. A later one, as of an NMU, may change the same files. */
export async function withoutGitignorePatch(patcher: Patcher, side: Side): Promise<Side> {
  const index = side.steps.findIndex(({ name }) => name === GITIGNORE_PATCH);
  return index < 0 ? side : withoutGitignoresFrom(patcher, side, index);
}

/** `files`, with the changes to upstream .gitignore files between two trees. Lines that both sides add are all kept. */
export async function mergeGitignores(
  repository: Repository,
  files: TreeId,
  base: TreeId,
  theirs: TreeId,
): Promise<TreeId> {
  const open = (id: TreeId): Tree => new Tree(repository.objects, id);
  const merged = open(files);
  for (const { path, before, after } of await diffTrees(repository.objects, base, theirs)) {
    if (!isUpstreamGitignore(path)) continue;
    const { result, clean } = await mergeEntry(repository, await merged.entry(path), before, after);
    if (clean) await (result ? merged.set(path, result) : merged.remove(path));
    else {
      const [old = '', ours = '', other = ''] = await Promise.all(
        [base, files, theirs].map((id) => readText(open(id), path)),
      );
      await merged.writeFile(path, encodeBytes(mergeList({ base: old, ours, theirs: other }).ours));
    }
  }
  return merged.write();
}
