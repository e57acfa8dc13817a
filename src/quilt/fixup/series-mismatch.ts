// A series mismatch is a change to debian/patches that the upstream files have not followed. A patch made from such a
// tree would undo the change, so none is made.
import { splitLines } from '../../debian/text.ts';
import { mergeEntry } from '../../git/merge.ts';
import type { ObjectStore } from '../../git/object-store.ts';
import type { CommitId, TreeId } from '../../git/object.ts';
import type { Repository } from '../../git/repository.ts';
import { diffTrees, type TreeChange } from '../../git/tree-diff.ts';
import { isRegularFile, sameEntry, type TreeEntry, unlessDirectory } from '../../git/tree-object.ts';
import { Tree } from '../../git/tree.ts';
import { type SeriesStep, seriesSteps } from '../patched-tree.ts';
import type { Snapshot, Snapshots } from './snapshots.ts';

export interface MismatchedPatch {
  readonly name: string;
  readonly state: 'unapplied' | 'edited' | 'dropped';
}

export interface SeriesMismatch {
  /** The missing change leads from this upstream tree to `after`. */
  readonly before: TreeId;
  readonly after: TreeId;
  readonly patches: readonly MismatchedPatch[];
  /** The last commit before the change, where history shows one. */
  readonly since: CommitId | undefined;
}

/** The files in which `tree` lacks some of the change from `before` to `after`. */
export async function filesLacking(
  repository: Repository,
  tree: TreeId,
  before: TreeId,
  after: TreeId,
): Promise<string[]> {
  if (tree === after) return [];
  const files = new Tree(repository.objects, tree);
  const lacking: string[] = [];
  for (const change of await diffTrees(repository.objects, before, after))
    if (!(await hasChange(repository, await files.entry(change.path), change))) lacking.push(change.path);
  return lacking;
}

async function hasChange(repository: Repository, found: TreeEntry | undefined, change: TreeChange): Promise<boolean> {
  const entry = unlessDirectory(found);
  const { result, clean } = await mergeEntry(repository, entry, change.before, change.after);
  if (clean) return sameEntry(result, entry);
  // git also sees a conflict where the tree has the change and more besides, on the next line.
  const count = (side: TreeEntry | undefined) => countLines(repository.objects, side);
  const [own, before, after] = await Promise.all([count(entry), count(change.before), count(change.after)]);
  const changed = [...before.keys(), ...after.keys()].filter((line) => before.get(line) !== after.get(line));
  return changed.length > 0 && changed.every((line) => own.get(line) === after.get(line));
}

async function countLines(objects: ObjectStore, entry: TreeEntry | undefined): Promise<Map<string, number>> {
  const counts = new Map<string, number>();
  if (!entry || !isRegularFile(entry)) return counts;
  for (const line of splitLines((await objects.read(entry.id, 'blob')).toString('latin1')))
    counts.set(line, (counts.get(line) ?? 0) + 1);
  return counts;
}

/** A state of the series: a commit that has it, and its patched tree. */
export interface SeriesState {
  readonly snapshot: Snapshot;
  readonly patchedTree: TreeId;
}

/** The mismatch, if HEAD's series still has the change between two states and HEAD's files do not. */
export async function mismatchBetween(
  snapshots: Snapshots,
  head: Snapshot,
  old: SeriesState,
  now: SeriesState,
): Promise<SeriesMismatch[]> {
  const { patcher, baseline } = snapshots;
  const lackingIn = (tree: TreeId) => filesLacking(patcher.repository, tree, old.patchedTree, now.patchedTree);
  const [inHead, inSeries] = await Promise.all([lackingIn(head.upstreamTree), lackingIn(baseline.applied)]);
  const files = new Set(inHead.filter((path) => !inSeries.includes(path)));
  if (files.size === 0) return [];

  const relevantPatches = async ({ snapshot }: SeriesState): Promise<Map<string, string>> => {
    const patches = new Map<string, string>();
    for (const { name, content, before, after } of await seriesSteps(patcher, baseline.orig, snapshot.tree)) {
      const touched = await diffTrees(patcher.repository.objects, before, after);
      if (touched.some(({ path }) => files.has(path)))
        patches.set(name, content.toString('latin1').replace(/(?<![^])[^]*?^(?=--- |diff )/m, ''));
    }
    return patches;
  };
  const [before, after] = await Promise.all([relevantPatches(old), relevantPatches(now)]);
  const patches = [...new Set([...before.keys(), ...after.keys()])]
    .filter((name) => before.get(name) !== after.get(name))
    .map((name): MismatchedPatch => ({
      name,
      state: !before.has(name) ? 'unapplied' : after.has(name) ? 'edited' : 'dropped',
    }));
  return [{ before: old.patchedTree, after: now.patchedTree, patches, since: old.snapshot.commit.id }];
}

const MOST_SERIES_EXAMINED = 20;

/** The mismatches that can be seen when no commit shows where the tree and the series last agreed. */
export async function mismatchesWithoutStart(snapshots: Snapshots, head: Snapshot): Promise<SeriesMismatch[]> {
  const unapplied = await unappliedPatches(snapshots, head);
  if (unapplied.length > 0) return unapplied;
  let now: SeriesState = { snapshot: head, patchedTree: snapshots.baseline.applied };
  for (let examined = 0, snapshot = head; examined < MOST_SERIES_EXAMINED;) {
    const [parent] = await snapshots.parents(snapshot);
    if (!parent || !(await parent.tree.entry('debian'))) break;
    const child = snapshot;
    snapshot = parent;
    if (parent.patches === now.snapshot.patches) continue;
    examined++;
    const patchedTree = await snapshots.patchedTree(parent);
    if (!patchedTree) break;
    // If the commit that changed the series had the change, then a later commit took it out on purpose.
    const lacking = await filesLacking(snapshots.patcher.repository, child.upstreamTree, patchedTree, now.patchedTree);
    const mismatches = lacking.length > 0 ? await mismatchBetween(snapshots, head, { snapshot, patchedTree }, now) : [];
    if (mismatches.length > 0) return mismatches;
    now = { snapshot, patchedTree };
  }
  return [];
}

/** The patches that some file of HEAD shows no sign of. */
async function unappliedPatches({ patcher, baseline }: Snapshots, head: Snapshot): Promise<SeriesMismatch[]> {
  const { repository } = patcher;
  const differences = await diffTrees(repository.objects, baseline.applied, head.upstreamTree);
  const differing = new Map(differences.map((change) => [change.path, change]));
  const isUnapplied = async ({ before, after }: SeriesStep): Promise<boolean> => {
    for (const reversal of await diffTrees(repository.objects, after, before)) {
      const file = differing.get(reversal.path);
      if (!file || !(await hasChange(repository, file.after, reversal))) continue;
      // A later patch may have undone this one.
      if (!(await hasChange(repository, file.before, reversal))) return true;
    }
    return false;
  };
  const mismatches: SeriesMismatch[] = [];
  for (const step of await seriesSteps(patcher, baseline.orig, head.tree)) {
    const { name, before, after } = step;
    if (await isUnapplied(step))
      mismatches.push({ before, after, patches: [{ name, state: 'unapplied' }], since: undefined });
  }
  return mismatches;
}
