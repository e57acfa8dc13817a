// Mends a series that does not apply, though each of its patches once did. A plain `git merge` leaves such a one:
//
//   base:    first            Both new patches were written for the files after `first`. If they are near each
//   ours:    first, ours      other, the later one has the wrong context. If they make the same change, it is
//   theirs:  first, theirs    there twice.
//   merged:  first, ours, theirs
//
// Their patches go first, and so keep their bytes. A patch that does not apply in its new place is applied where it
// last did, and its change is merged from there. If nothing is left of it, it is dropped.
import { readCommitTree, type StoredCommit } from '../../git/commit.ts';
import { mergeTrees } from '../../git/merge.ts';
import { commitId, type CommitId, type TreeId } from '../../git/object.ts';
import { diffTrees } from '../../git/tree-diff.ts';
import { Tree } from '../../git/tree.ts';
import { readPatch } from '../applying/series-patches.ts';
import { findSeriesMerge, type SeriesMerge } from '../merged-series.ts';
import type { Patch, Patcher } from '../patch.ts';
import { type SeriesStep, seriesSteps, unlessFaulty } from '../patched-tree.ts';
import { PATCH_DIRECTORY, readSeries } from '../series.ts';
import { patched } from './refresh.ts';

/** How far back to look for a series in which a patch applied. */
const MOST_COMMITS = 12;

export interface BrokenSeries {
  readonly patcher: Patcher;
  readonly head: StoredCommit;
  /** What the first patch applies to. */
  readonly base: TreeId;
  /** Whether the branch's files have the patches, and so show how a merge's conflicts were resolved. */
  readonly isApplied: boolean;
}

export interface MendedPatch extends Patch {
  /** The upstream files after it, in its new place. */
  readonly after: TreeId;
  /** Its change where it applies. */
  readonly written: SeriesStep;
  /** The files in which it conflicts with the patches before it. `after` has its own lines there. */
  readonly conflicts: readonly string[];
}

export interface Mend {
  readonly patches: readonly MendedPatch[];
  /** The patches that have nothing left to change. */
  readonly spent: readonly string[];
}

type EarlierStep = (patch: Patch) => Promise<SeriesStep | undefined>;

function stepsInHistory({ patcher, head, base }: BrokenSeries, merge: SeriesMerge | undefined): EarlierStep {
  const { repository } = patcher;
  const applied = new Map<string | undefined, SeriesStep[]>();
  let commits: CommitId[] | undefined;
  const listCommits = async (): Promise<CommitId[]> => {
    const sides = merge ? await repository.gitText(['rev-parse', `${merge.commit}^@`]) : '';
    const recent = await repository.gitText(['rev-list', `-n${MOST_COMMITS}`, head.id, '--', PATCH_DIRECTORY]);
    return `${sides}\n${recent}`.split('\n').filter(Boolean).map(commitId);
  };
  return async ({ name, content }) => {
    for (const commit of (commits ??= await listCommits())) {
      const tree = await readCommitTree(repository.objects, commit);
      if (!(await unlessFaulty(readPatch(patcher, tree, name)))?.content.equals(content)) continue;
      const id = (await tree.entry(PATCH_DIRECTORY))?.id;
      const steps = applied.get(id) ?? (await seriesSteps(patcher, base, tree));
      applied.set(id, steps);
      const step = steps.find((each) => each.name === name);
      if (step) return step;
    }
    return undefined;
  };
}

async function stepOn(patcher: Patcher, before: TreeId, patch: Patch): Promise<SeriesStep | undefined> {
  const after = await unlessFaulty(patched(patcher, before, patch));
  return after && { ...patch, before, after };
}

/** A patch that history knows nothing of may have been written for the files before one of the others. */
async function stepInRow(patcher: Patcher, row: readonly MendedPatch[], patch: Patch): Promise<SeriesStep | undefined> {
  for (const { written } of row.toReversed()) {
    const changes = await diffTrees(patcher.repository.objects, written.before, written.after);
    const step =
      changes.some(({ path }) => patch.content.includes(path)) && (await stepOn(patcher, written.before, patch));
    if (step) return step;
  }
  return undefined;
}

async function withFilesOf(commit: CommitId, tree: Tree, paths: readonly string[]): Promise<TreeId> {
  const resolved = await readCommitTree(tree.objects, commit);
  for (const path of paths) {
    const entry = await resolved.entry(path);
    await (entry ? tree.set(path, entry) : tree.remove(path));
  }
  return tree.write();
}

async function mendInOrder(
  { patcher, head, base, isApplied }: BrokenSeries,
  names: readonly string[],
  merge: SeriesMerge | undefined,
  earlierStep: EarlierStep,
): Promise<Mend | undefined> {
  const { repository } = patcher;
  const packaging = new Tree(repository.objects, head.tree);
  const patches: MendedPatch[] = [];
  const spent: string[] = [];
  for (const name of names) {
    const reached = patches.at(-1)?.after ?? base;
    const patch = await unlessFaulty(readPatch(patcher, packaging, name));
    if (!patch) return undefined;
    const inPlace = await stepOn(patcher, reached, patch);
    const inHistory = inPlace ? undefined : await earlierStep(patch);
    const written = inPlace ?? inHistory ?? (await stepInRow(patcher, patches, patch));
    if (!written) return undefined;
    let { tree: after, conflicts } = await mergeTrees(repository, reached, written, 'all');
    if (
      conflicts.length > 0 &&
      isApplied &&
      inHistory &&
      merge &&
      merge.ours.includes(name) !== merge.theirs.includes(name)
    ) {
      after = await withFilesOf(merge.commit, new Tree(repository.objects, after), conflicts);
      conflicts = [];
    }
    if (!inPlace && after === reached && conflicts.length === 0) spent.push(name);
    else patches.push({ ...patch, after, written, conflicts });
  }
  return { patches, spent };
}

/** The last merge, unless the series was sound after it, so that the fault is a later one. */
async function faultyMerge({ patcher, head, base }: BrokenSeries): Promise<SeriesMerge | undefined> {
  const merge = await findSeriesMerge(patcher.repository, head.id);
  if (!merge) return undefined;
  const tree = await readCommitTree(patcher.repository.objects, merge.commit);
  const names = await unlessFaulty(readSeries(tree));
  return (await seriesSteps(patcher, base, tree)).length === names?.length ? undefined : merge;
}

export function firstConflict({ patches }: Mend): MendedPatch | undefined {
  return patches.find(({ conflicts }) => conflicts.length > 0);
}

/**
 * Undefined if there is a patch that never applied. Those that are `unwanted` go last, so that none of the others
 * depends on them or is dropped for their sake.
 */
export async function planMend(broken: BrokenSeries, unwanted: readonly string[] = []): Promise<Mend | undefined> {
  const { patcher, head } = broken;
  const listed = await readSeries(new Tree(patcher.repository.objects, head.tree), patcher.limits);
  const merge = await faultyMerge(broken);
  const earlierStep = stepsInHistory(broken, merge);
  const [byFirstLine, byLastLine] = [[...new Set(listed)], [...new Set(listed.toReversed())].reverse()];
  const theirs = merge?.theirs.filter((name) => listed.includes(name)) ?? [];
  const orders = [[...new Set([...theirs, ...listed])], byFirstLine, byLastLine].map((order) =>
    order.toSorted((a, b) => Number(unwanted.includes(a)) - Number(unwanted.includes(b))),
  );
  let conflicting: Mend | undefined;
  for (const order of new Map(orders.map((each) => [each.join(' '), each])).values()) {
    const mend = await mendInOrder(broken, order, merge, earlierStep);
    if (mend?.patches.every(({ name, conflicts }) => conflicts.length === 0 || unwanted.includes(name))) return mend;
    conflicting ??= mend;
  }
  return conflicting;
}
