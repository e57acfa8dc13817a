// The commits that the service turns into patches. It runs Debian's dgit, whose search is narrower than our own in
// src/quilt/fixup/: it gives up at a merge with upstream changes on both sides, at any edit to debian/patches, and
// after a hundred commits.
import { readCommit, type StoredCommit } from '../../git/commit.ts';
import type { ObjectStore } from '../../git/object-store.ts';
import { type CommitId, shortId, type TreeId } from '../../git/object.ts';
import { sameEntry } from '../../git/tree-object.ts';
import { Tree } from '../../git/tree.ts';
import type { Step } from '../../quilt/fixup/linearise.ts';
import { upstreamTreeOf } from '../../quilt/package-tree.ts';
import { unlessFaulty } from '../../quilt/patched-tree.ts';
import { PATCH_DIRECTORY } from '../../quilt/series.ts';

const MOST_COMMITS = 99;
const FIXED_PATHS = [PATCH_DIRECTORY, '.pc', 'debian/source/format'];
const PACKAGING_FILES = ['debian/control', 'debian/rules'];

interface Trail extends Step {
  readonly tree: Tree;
  readonly child: Trail | undefined;
}

async function firstDifference(
  paths: readonly string[],
  isSame: (path: string) => Promise<boolean>,
): Promise<string | undefined> {
  for (const path of paths) if (!(await isSame(path))) return path;
  return undefined;
}

function stepsAfter(start: Trail): Step[] {
  const steps: Step[] = [];
  for (let trail = start; trail.child; trail = trail.child)
    if (trail.child.upstreamTree !== trail.upstreamTree) steps.push(trail.child);
  return steps;
}

/** Searches breadth-first for a commit whose upstream files are the `patched` tree. With no steps, `deadEnds` say why. */
export async function findServiceSteps(
  objects: ObjectStore,
  head: StoredCommit,
  patched: TreeId,
): Promise<{ steps?: Step[]; deadEnds: string[] }> {
  const visit = async (commit: StoredCommit, child?: Trail): Promise<Trail> => {
    const upstreamTree = await upstreamTreeOf(objects, commit.tree);
    return { commit, tree: new Tree(objects, commit.tree), upstreamTree, child };
  };
  const top = await visit(head);
  const [queue, seen, deadEnds] = [[top], new Set<CommitId>(), [] as string[]];
  for (const trail of queue) {
    const { commit, tree, upstreamTree } = trail;
    if (seen.has(commit.id)) continue;
    if (seen.add(commit.id).size > MOST_COMMITS)
      return { deadEnds: [...deadEnds, `it looks at only ${MOST_COMMITS} commits`] };
    if (upstreamTree === patched) return { steps: stepsAfter(trail), deadEnds };

    const stop = (reason: string): void => void deadEnds.push(`${shortId(commit.id)} ${reason}`);
    const commits = await unlessFaulty(Promise.all(commit.parents.map((id) => readCommit(objects, id))));
    const parents = await Promise.all((commits ?? []).map((parent) => visit(parent, trail)));
    const missing = await firstDifference(
      PACKAGING_FILES,
      async (path) => !(await tree.entry(path)) === !(await top.tree.entry(path)),
    );
    if (missing) stop(`has no ${missing}`);
    else if (parents.length === 0) stop('is a root commit, or the end of a shallow clone');
    else if (parents.filter((parent) => parent.upstreamTree !== upstreamTree).length > 1)
      stop('merges two lines that both changed upstream files');
    else {
      for (const parent of parents) {
        const changed = await firstDifference(FIXED_PATHS, async (path) =>
          sameEntry(await tree.entry(path), await parent.tree.entry(path)),
        );
        if (changed) stop(`changes ${changed}`);
        else queue.push(parent);
      }
    }
  }
  return { deadEnds };
}
