// The upstream files of a patches-unapplied branch are those of its upstream commit, which need not be the orig's.
import { mergeTrees } from '../../git/merge.ts';
import type { CommitId, TreeId } from '../../git/object.ts';
import { diffTrees } from '../../git/tree-diff.ts';
import { sameEntry } from '../../git/tree-object.ts';
import { Tree } from '../../git/tree.ts';
import { upstreamFilesOf } from '../../packaging/upstream-refs.ts';
import { overlay, shippedFiles } from '../../quilt/binaries.ts';
import type { Stack } from '../../quilt/editing/stack.ts';
import { isGitignore, upstreamTreeOf } from '../../quilt/package-tree.ts';

/**
 * The files of `upstream`, with the branch's own changes, as to .gitignore. A change is its own where the branch has
 * neither the old orig's file nor that of `previous`, the old upstream commit.
 */
export async function newBranchFiles(
  { patcher: { repository }, start, base }: Stack,
  previous: CommitId | undefined,
  upstream: CommitId,
): Promise<TreeId> {
  const { objects } = repository;
  const [own, files] = await Promise.all([upstreamTreeOf(objects, start.tree), upstreamFilesOf(repository, upstream)]);
  const reference = new Tree(objects, previous ? await upstreamFilesOf(repository, previous) : base);
  const without = new Tree(objects, own);
  for (const { path, before, after } of await diffTrees(objects, base, own)) {
    const old = await reference.entry(path);
    const isOwn = previous
      ? !sameEntry(old, after)
      : isGitignore(path) || (!before && !(await new Tree(objects, files).entry(path)));
    if (isOwn) await (old ? without.set(path, old) : without.remove(path));
  }
  const { tree } = await mergeTrees(repository, files, { before: await without.write(), after: own });
  return overlay(objects, tree, await shippedFiles(new Tree(objects, start.tree)));
}
