// Whether a commit's upstream files have the changes of its series, even where they have other changes too.
import { readCommit, readCommitTree } from '../../git/commit.ts';
import { mergeEntry, type TreePair } from '../../git/merge.ts';
import type { CommitId, TreeId } from '../../git/object.ts';
import { resolveCommit, tagRef } from '../../git/refs.ts';
import type { Repository } from '../../git/repository.ts';
import { diffTrees, type TreeChange } from '../../git/tree-diff.ts';
import { sameEntry, type TreeEntry, unlessDirectory } from '../../git/tree-object.ts';
import { Tree } from '../../git/tree.ts';
import { overlay, shippedFiles } from '../../quilt/binaries.ts';
import { isGitignore, upstreamTreeOf } from '../../quilt/package-tree.ts';
import { currentPatchedTree, quietly, seriesSteps, unlessFaulty } from '../../quilt/patched-tree.ts';
import { type QuiltPackage, treeOf } from '../../quilt/quilt-package.ts';
import { PATCH_DIRECTORY } from '../../quilt/series.ts';
import { differencesFromOrig, withChangesUndone } from './differences.ts';
import { lastChangeOnLine } from './own-line.ts';

/** `unclear` if the files disagree, or if the series changes none. */
export type SeriesState = 'applied' | 'unapplied' | 'unclear';

interface ChangedFile extends TreeChange {
  /** As the commit has it. */
  readonly own: TreeEntry | undefined;
}

/** Whether some file has all of its change. Merging takes a process for each file, so it comes last and stops early. */
async function anyFileHasChange(repository: Repository, files: readonly ChangedFile[]): Promise<boolean> {
  if (files.some(({ own, after }) => sameEntry(own, after))) return true;
  for (const { own, before, after } of files) {
    // A merge that leaves a file alone shows that the file has that change already.
    const { result, clean } = await mergeEntry(repository, own, before, after);
    if (clean && sameEntry(result, own)) return true;
  }
  return false;
}

async function stateOf(repository: Repository, upstreamTree: TreeId, series: TreePair): Promise<SeriesState> {
  const tree = new Tree(repository.objects, upstreamTree);
  const changes = await diffTrees(repository.objects, series.before, series.after);
  const files = await Promise.all(
    changes.map(async (change) => ({ ...change, own: unlessDirectory(await tree.entry(change.path)) })),
  );
  const reversed = files.map((file) => ({ ...file, before: file.after, after: file.before }));
  const [isApplied, isUnapplied] = [
    await anyFileHasChange(repository, files),
    await anyFileHasChange(repository, reversed),
  ];
  if (isApplied === isUnapplied) return 'unclear';
  return isApplied ? 'applied' : 'unapplied';
}

function lastSeriesCommit({ patcher, head }: QuiltPackage): Promise<CommitId | undefined> {
  return lastChangeOnLine(patcher.repository, head.id, PATCH_DIRECTORY);
}

export async function readSeriesState(quiltPackage: QuiltPackage): Promise<SeriesState> {
  const { patcher } = quiltPackage;
  const { repository } = patcher;
  const { objects } = repository;
  const tree = treeOf(quiltPackage);
  const before = await overlay(objects, quiltPackage.orig, await shippedFiles(tree));
  const files = await upstreamTreeOf(objects, quiltPackage.head.tree);
  if (files === before) return 'unapplied';
  const whole = await unlessFaulty(currentPatchedTree(quietly(patcher), before, tree));
  if (files === whole) return 'applied';

  const { mechanical, stray } = await differencesFromOrig(quiltPackage);
  if (stray.length === 0) return 'unapplied';
  const series = { before, after: whole ?? (await seriesSteps(patcher, before, tree)).at(-1)?.after ?? before };
  const stateIn = async (root: Tree): Promise<SeriesState> => {
    const undone = await (await withChangesUndone(root, mechanical)).write();
    return stateOf(repository, await upstreamTreeOf(objects, undone), series);
  };
  const state = await stateIn(tree);
  if (state !== 'unclear') return state;
  // Later commits may have changed the very lines that the series does, so go back to before them.
  const earlier = await lastSeriesCommit(quiltPackage);
  return earlier ? stateIn(await readCommitTree(objects, earlier)) : state;
}

/** Whether the first of these tags that exists has HEAD's series, unapplied. Then a stray commit has applied it. */
export async function wasReleasedUnapplied(quiltPackage: QuiltPackage, tags: readonly string[]): Promise<boolean> {
  const { patcher, head } = quiltPackage;
  const { repository } = patcher;
  const commits = await Promise.all(tags.map((tag) => resolveCommit(repository, tagRef(tag))));
  const released = commits.find(Boolean);
  if (!released || released === head.id) return false;
  const then = { ...quiltPackage, head: await readCommit(repository.objects, released) };
  const [before, now] = await Promise.all([then, quiltPackage].map((each) => treeOf(each).entry(PATCH_DIRECTORY)));
  return sameEntry(before, now) && (await readSeriesState(then)) === 'unapplied';
}

/** Whether a `git revert` has changed upstream files since the series last changed. That looks just like unapplying it. */
export async function hasRevertedPatch(quiltPackage: QuiltPackage): Promise<boolean> {
  const { patcher, head } = quiltPackage;
  const { repository } = patcher;
  const since = await lastSeriesCommit(quiltPackage);
  if (!since || since === head.id) return false;
  const filter = ['-E', '--grep=^(Revert "|This reverts commit )'];
  if (!(await repository.gitText(['rev-list', '-n1', ...filter, head.id, `^${since}`, '--', ':(exclude)debian'])))
    return false;
  const { objects } = repository;
  const then = await upstreamTreeOf(objects, (await readCommit(objects, since)).tree);
  return (await diffTrees(objects, then, await upstreamTreeOf(objects, head.tree), isGitignore)).length > 0;
}
