// Linearisation: from a history with merges to a straight row of changes, each of which becomes one patch.
//
// A patch can change only upstream files, so here a commit counts only for its tree without debian/. Call that its
// upstream tree. The series, applied to the orig, gives one such tree too: the patched tree. Fixup must add patches
// that lead from the patched tree to HEAD's upstream tree, and should give each commit its own, with its own author.
//
//   S ---- A ---- D ---- M ---- HEAD      S     its upstream tree is the patched tree: the start
//           \          /                  A     changes main.c
//            B ------ C                   D     changes only debian/control
//                                         B, C  change README, on a branch
//                                         M     merges them, and resolves a conflict in main.c by hand
//
// 1. Find the start (find-path.ts). Going back from HEAD along the main line, S is the first commit with nothing left
//    to turn into patches. The path is S, A, D, M, HEAD.
// 2. Follow the path forwards. A commit whose upstream tree differs from the last step's is a step. A is one, and D is
//    not.
// 3. At a merge, first replay the merged branch. B and C are linearised in the same way, from the fork at A, and their
//    changes are merged one by one into the last step's tree. Whatever then still differs from M's own tree is M's
//    step; here that is the conflict resolution.
//
// So the row is A, B, C, M and, if it changes an upstream file, HEAD. The last step always has HEAD's own upstream
// tree, so a replay that goes badly can give credit to the wrong commit, but can never lose a change.
//
// Two things complicate this:
//
// - The branch may have merged the main line into itself ("git merge main"). Those changes are in the row already, so
//   they are followed along the branch but not replayed.
// - A commit on the path may have edited debian/patches, so that the patched tree is another at the end than at the
//   start. Each step is then moved onto the final patched tree, so that its patch applies after today's series. If the
//   upstream files never took up such an edit, a new patch would undo it. That is reported, and no patch is made.
import type { StoredCommit } from '../../git/commit.ts';
import { mergeTrees, type TreePair } from '../../git/merge.ts';
import { commitId, type CommitId, type TreeId } from '../../git/object.ts';
import { findPath } from './find-path.ts';
import {
  filesLacking,
  mismatchBetween,
  mismatchesWithoutStart,
  type SeriesMismatch,
  type SeriesState,
} from './series-mismatch.ts';
import type { Snapshot, Snapshots } from './snapshots.ts';

export interface Step {
  readonly commit: StoredCommit;
  /** The upstream tree after this step. */
  readonly upstreamTree: TreeId;
}

export interface Linearisation {
  /** Oldest first; undefined if history has no commit to start from. They mean nothing if there are mismatches. */
  readonly steps: readonly Step[] | undefined;
  readonly mismatches: readonly SeriesMismatch[];
  readonly deadEnds: readonly string[];
}

interface Walk {
  readonly snapshots: Snapshots;
  readonly head: Snapshot;
  readonly mismatches: SeriesMismatch[];
}

interface Row {
  readonly base: TreeId;
  readonly steps: readonly RowStep[];
}

interface RowStep extends Step {
  /** Whether it only brings in commits from outside the branch. */
  readonly isCatchingUp?: boolean;
}

export async function linearise(snapshots: Snapshots, head: Snapshot): Promise<Linearisation> {
  const { path, deadEnds } = await findPath(snapshots, head);
  const [start, ...rest] = path;
  if (!start) return { steps: undefined, mismatches: await mismatchesWithoutStart(snapshots, head), deadEnds };
  const mismatches: SeriesMismatch[] = [];
  const patchedTrees = { first: start.upstreamTree, last: snapshots.baseline.applied };
  const { steps } = await follow({ snapshots, head, mismatches }, start, rest, patchedTrees);
  if (mismatches.length === 0) mismatches.push(...(await mismatchesAfterEarlyMatch(snapshots, head, start, rest)));
  return { steps, mismatches, deadEnds };
}

/**
 * Finds mismatches where the start equals HEAD's patched tree only by a change that was reverted before its patch was
 * added.
 */
async function mismatchesAfterEarlyMatch(
  snapshots: Snapshots,
  head: Snapshot,
  start: Snapshot,
  path: readonly Snapshot[],
): Promise<SeriesMismatch[]> {
  const patchedTree = await snapshots.patchedTree(start);
  if (!patchedTree || patchedTree === start.upstreamTree) return [];
  const tracker = new SeriesTracker(snapshots, { snapshot: start, patchedTree });
  for (const [i, snapshot] of path.entries()) await tracker.advance(path[i - 1] ?? start, snapshot);
  return tracker.mismatches(head);
}

/**
 * Makes the steps along `path`. `patchedTrees` are those at its two ends, and are left out if the series never changes.
 */
async function follow(
  walk: Walk,
  start: Snapshot,
  path: readonly Snapshot[],
  patchedTrees: { readonly first: TreeId; readonly last: TreeId } | undefined,
  branch?: ReadonlySet<CommitId>,
): Promise<Row> {
  const { repository } = walk.snapshots.patcher;
  const tracker =
    patchedTrees && new SeriesTracker(walk.snapshots, { snapshot: start, patchedTree: patchedTrees.first });
  const carriedOver = async ({ upstreamTree }: Snapshot): Promise<TreeId> =>
    tracker
      ? (await mergeTrees(repository, upstreamTree, { before: tracker.followed.patchedTree, after: patchedTrees.last }))
          .tree
      : upstreamTree;

  const base = await carriedOver(start);
  const steps: RowStep[] = [];
  const current = (): TreeId => steps.at(-1)?.upstreamTree ?? base;
  const pick = async (change: TreePair): Promise<TreeId> =>
    (await mergeTrees(repository, current(), change, 'edited')).tree;
  const add = (step: RowStep): void => {
    if (step.upstreamTree !== current()) steps.push(step);
  };
  let parent = start;
  for (const snapshot of path) {
    await tracker?.advance(parent, snapshot);
    if (snapshot.upstreamTree !== parent.upstreamTree) {
      const caughtUp = branch && (await catchingUp(walk.snapshots, parent, snapshot, branch));
      if (caughtUp) {
        add({ commit: snapshot.commit, upstreamTree: await pick(caughtUp), isCatchingUp: true });
      }
      for (const row of await mergedBranches(walk, parent, snapshot, branch)) {
        let before = row.base;
        for (const { commit, upstreamTree, isCatchingUp } of row.steps) {
          if (!isCatchingUp) add({ commit, upstreamTree: await pick({ before, after: upstreamTree }) });
          before = upstreamTree;
        }
      }
    }
    add({ commit: snapshot.commit, upstreamTree: await carriedOver(snapshot) });
    parent = snapshot;
  }
  if (tracker) walk.mismatches.push(...(await tracker.mismatches(walk.head)));
  return { base, steps };
}

/** Tells, commit by commit, which state of the series the upstream files have caught up with. */
class SeriesTracker {
  readonly #snapshots: Snapshots;
  followed: SeriesState;
  wanted: SeriesState;

  constructor(snapshots: Snapshots, start: SeriesState) {
    this.#snapshots = snapshots;
    this.followed = this.wanted = start;
  }

  async advance(parent: Snapshot, snapshot: Snapshot): Promise<void> {
    const edited = snapshot.patches !== parent.patches;
    const patchedTree = edited ? await this.#snapshots.patchedTree(snapshot) : undefined;
    if (patchedTree) this.wanted = { snapshot, patchedTree };
    if (!edited && snapshot.upstreamTree === parent.upstreamTree) return;
    const { repository } = this.#snapshots.patcher;
    const lacking = await filesLacking(
      repository,
      snapshot.upstreamTree,
      this.followed.patchedTree,
      this.wanted.patchedTree,
    );
    if (lacking.length === 0) this.followed = this.wanted;
  }

  async mismatches(head: Snapshot): Promise<SeriesMismatch[]> {
    const { followed, wanted } = this;
    return followed.patchedTree === wanted.patchedTree ? [] : mismatchBetween(this.#snapshots, head, followed, wanted);
  }
}

/** The change that a merge on a branch brings to `parent` from outside that branch, as "git merge main" does. */
async function catchingUp(
  snapshots: Snapshots,
  parent: Snapshot,
  { commit }: Snapshot,
  branch: ReadonlySet<CommitId>,
): Promise<TreePair | undefined> {
  if (commit.parents.length < 2) return undefined;
  const { repository } = snapshots.patcher;
  const brought = await repository.gitText(['rev-list', '--topo-order', commit.id, `^${parent.commit.id}`, '--']);
  const newest = brought
    .split('\n')
    .map(commitId)
    .find((id) => !branch.has(id));
  const fork = newest && (await repository.gitText(['merge-base', parent.commit.id, newest], { allow: [1] }));
  if (!newest || !fork) return undefined;
  return {
    before: (await snapshots.at(commitId(fork))).upstreamTree,
    after: (await snapshots.at(newest)).upstreamTree,
  };
}

/** The rows of the branches that `merge` brings to `parent`. An unrelated history has none, and so is squashed. */
async function mergedBranches(
  walk: Walk,
  parent: Snapshot,
  merge: Snapshot,
  within: ReadonlySet<CommitId> | undefined,
): Promise<Row[]> {
  const { snapshots } = walk;
  const rows: Row[] = [];
  const merged = [parent.commit.id];
  for (const tip of await snapshots.parents(merge)) {
    if (merged.includes(tip.commit.id)) continue;
    const range = ['rev-list', tip.commit.id, '--not', ...merged, '--'];
    const lines = (await snapshots.patcher.repository.gitText(range)).split('\n').filter(Boolean);
    merged.push(tip.commit.id);
    const branch = new Set(lines.map(commitId).filter((id) => within?.has(id) ?? true));
    const [start, ...path] = (await findPath(snapshots, tip, branch)).path;
    if (!start) continue;
    const edited = path.some(({ patches }) => patches !== start.patches);
    const [first, last] = edited ? [await snapshots.patchedTree(start), await snapshots.patchedTree(tip)] : [];
    rows.push(await follow(walk, start, path, first && last && { first, last }, branch));
  }
  return rows;
}
