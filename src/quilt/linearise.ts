// Turns history into a row of upstream parts that leads from the series' effect to HEAD, one for each commit.
//
// The main line gives the commits' own trees. Where the series' effect changed on the way, what each commit had
// pending is carried over to the final effect. A merge first replays the commits of the merged branch; whatever then
// still separates that from the merge's own tree, such as a conflict resolution, is the merge's step.
import type { StoredCommit } from '../git/commit.ts';
import { objectId, type ObjectId } from '../git/object.ts';
import { mergeChange } from '../git/three-way.ts';
import { findPath } from './find-path.ts';
import { filesLacking, type Lag, lagBetween, lagsWithoutStart, type SeriesState } from './lag.ts';
import type { Snapshot, Snapshots } from './snapshots.ts';

export interface Step {
  readonly commit: StoredCommit;
  /** The upstream part after it. */
  readonly upstream: ObjectId;
}

export interface Linearisation {
  /** Oldest first; undefined if history has no commit to start from. They mean nothing while there are lags. */
  readonly steps: readonly Step[] | undefined;
  readonly lags: readonly Lag[];
  readonly deadEnds: readonly string[];
}

interface Walk {
  readonly snapshots: Snapshots;
  readonly head: Snapshot;
  readonly lags: Lag[];
}

interface Row {
  readonly base: ObjectId;
  readonly steps: Step[];
}

export async function linearise(snapshots: Snapshots, head: Snapshot): Promise<Linearisation> {
  const { path, deadEnds } = await findPath(snapshots, head);
  const [start, ...rest] = path;
  if (!start) return { steps: undefined, lags: await lagsWithoutStart(snapshots, head), deadEnds };
  const lags: Lag[] = [];
  const effects = { first: start.upstream, last: snapshots.baseline.applied };
  const { steps } = await follow({ snapshots, head, lags }, start, rest, effects);
  return { steps, lags, deadEnds };
}

/** `effects` are the series' at both ends of the path; there are none to track if it never changes. */
async function follow(
  walk: Walk,
  start: Snapshot,
  path: readonly Snapshot[],
  effects: { readonly first: ObjectId; readonly last: ObjectId } | undefined,
  branch?: ReadonlySet<ObjectId>,
): Promise<Row> {
  const { repository } = walk.snapshots.patcher;
  const tracker = effects && new SeriesTracker(walk.snapshots, { snapshot: start, effect: effects.first });
  const carriedOver = async ({ upstream }: Snapshot): Promise<ObjectId> =>
    tracker ? (await mergeChange(repository, upstream, tracker.followed.effect, effects.last)).tree : upstream;

  const base = await carriedOver(start);
  const steps: Step[] = [];
  const current = (): ObjectId => steps.at(-1)?.upstream ?? base;
  const add = (commit: StoredCommit, upstream: ObjectId): void => {
    if (upstream !== current()) steps.push({ commit, upstream });
  };
  let parent = start;
  for (const snapshot of path) {
    await tracker?.advance(parent, snapshot);
    if (snapshot.upstream !== parent.upstream) {
      for (const row of await mergedBranches(walk, parent, snapshot, branch)) {
        let before = row.base;
        for (const { commit, upstream } of row.steps) {
          add(commit, (await mergeChange(repository, current(), before, upstream)).tree);
          before = upstream;
        }
      }
    }
    add(snapshot.commit, await carriedOver(snapshot));
    parent = snapshot;
  }
  if (tracker && tracker.followed.effect !== tracker.wanted.effect)
    walk.lags.push(...(await lagBetween(walk.snapshots, walk.head, tracker.followed, tracker.wanted)));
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
    const effect = edited ? await this.#snapshots.effect(snapshot) : undefined;
    if (effect) this.wanted = { snapshot, effect };
    if (!edited && snapshot.upstream === parent.upstream) return;
    const { repository } = this.#snapshots.patcher;
    const lacking = await filesLacking(repository, snapshot.upstream, this.followed.effect, this.wanted.effect);
    if (lacking.length === 0) this.followed = this.wanted;
  }
}

/** The rows of the branches that `merge` brings to `parent`. An unrelated history has none, and so is squashed. */
async function mergedBranches(
  walk: Walk,
  parent: Snapshot,
  merge: Snapshot,
  within: ReadonlySet<ObjectId> | undefined,
): Promise<Row[]> {
  const { snapshots } = walk;
  const rows: Row[] = [];
  const merged = [parent.commit.id];
  for (const tip of await snapshots.parents(merge)) {
    if (merged.includes(tip.commit.id)) continue;
    const range = ['rev-list', tip.commit.id, '--not', ...merged, '--'];
    const lines = (await snapshots.patcher.repository.gitText(range)).split('\n').filter(Boolean);
    merged.push(tip.commit.id);
    const branch = new Set(lines.map(objectId).filter((id) => within?.has(id) ?? true));
    const [start, ...path] = (await findPath(snapshots, tip, branch)).path;
    if (!start) continue;
    const edited = path.some(({ patches }) => patches !== start.patches);
    const [first, last] = edited ? [await snapshots.effect(start), await snapshots.effect(tip)] : [];
    rows.push(await follow(walk, start, path, first && last && { first, last }, branch));
  }
  return rows;
}
