import { shortId, type CommitId } from '../../git/object.ts';
import type { Snapshot, Snapshots } from './snapshots.ts';

export interface PathSearch {
  /** From the start to the tip, each a parent of the next; empty if there is no start. */
  readonly path: readonly Snapshot[];
  /** Where the search could go no further, and why. */
  readonly deadEnds: readonly string[];
}

interface Trail {
  readonly snapshot: Snapshot;
  readonly child: Trail | undefined;
}

/**
 * Walks back from `tip` to a commit with nothing left to turn into patches. On a merged branch, `branch` holds the
 * commits that the merge brought in, and the first commit outside it will do too.
 *
 * The search is breadth-first, like dgit's, but tries three kinds of edge in turn: the main line, which runs through
 * the unchanged side of a merge or else its first parent; the other sides of merges; and changes to debian/patches.
 */
export async function findPath(
  snapshots: Snapshots,
  tip: Snapshot,
  branch?: ReadonlySet<CommitId>,
): Promise<PathSearch> {
  const [mainLine, sides, patchEdits]: [Trail[], Trail[], Trail[]] = [[{ snapshot: tip, child: undefined }], [], []];
  const visited = new Set<CommitId>();
  const deadEnds: string[] = [];
  for (let trail; (trail = mainLine.shift() ?? sides.shift() ?? patchEdits.shift());) {
    const { snapshot } = trail;
    const { id } = snapshot.commit;
    if (visited.has(id)) continue;
    visited.add(id);
    const isStart = branch ? !branch.has(id) : snapshot.upstreamTree === snapshots.baseline.applied;
    if (isStart || (await snapshots.isFixedUp(snapshot))) return { path: unwind(trail), deadEnds };

    const parents = await snapshots.parents(snapshot);
    if (parents.length === 0) deadEnds.push(`${shortId(id)}: root commit, or the end of a shallow clone`);
    const unchanged = parents.filter(({ upstreamTree }) => upstreamTree === snapshot.upstreamTree);
    const preferred = unchanged.length > 0 ? unchanged : parents.slice(0, 1);
    for (const parent of new Set([...preferred, ...parents])) {
      const boundary = branch ? undefined : await packagingBoundary(parent, snapshot);
      if (boundary) deadEnds.push(`${shortId(parent.commit.id)}..${shortId(id)}: ${boundary}`);
      else {
        const queue = parent.patches !== snapshot.patches ? patchEdits : preferred.includes(parent) ? mainLine : sides;
        queue.push({ snapshot: parent, child: trail });
      }
    }
  }
  return { path: [], deadEnds };
}

/** What lies beyond such an edge is upstream's history, or a package of another format. */
async function packagingBoundary(parent: Snapshot, child: Snapshot): Promise<string | undefined> {
  const format = 'debian/source/format';
  const [before, after] = await Promise.all([parent.tree.entry(format), child.tree.entry(format)]);
  if (before?.id === after?.id) return undefined;
  return (await parent.tree.entry('debian')) ? `changed ${format}` : 'the parent has no debian/';
}

function unwind(start: Trail): Snapshot[] {
  const path: Snapshot[] = [];
  for (let trail: Trail | undefined = start; trail; trail = trail.child) path.push(trail.snapshot);
  return path;
}
