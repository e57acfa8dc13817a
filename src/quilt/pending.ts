import type { ObjectId } from '../git/object.ts';
import { diffTrees, type TreeChange } from '../git/tree-diff.ts';
import type { TreeEntry } from '../git/tree-object.ts';
import { binariesToShip, isListable, overlay, shippedFiles } from './binaries.ts';
import { upstreamPart } from './layout.ts';
import { type Linearisation, linearise } from './linearise.ts';
import { PATCH_DIRECTORY } from './series.ts';
import { type Baseline, Snapshots } from './snapshots.ts';
import { baselineOf, type Subject, treeOf } from './subject.ts';

/** What a patches-applied HEAD has that its source package does not. */
export interface Pending {
  /** With `binaries` shipped too. */
  readonly baseline: Baseline;
  /** HEAD's upstream part. */
  readonly upstream: ObjectId;
  /** New and changed binary files, which include-binaries does not list yet. */
  readonly binaries: ReadonlyMap<string, TreeEntry>;
  /** The rest, which patches must carry. */
  readonly changes: readonly TreeChange[];
}

export async function findPending(subject: Subject): Promise<Pending> {
  return pendingOver(subject, await baselineOf(subject, await shippedFiles(treeOf(subject)), 'applied'));
}

export async function pendingOver({ patcher, head }: Subject, listed: Baseline): Promise<Pending> {
  const { objects } = patcher.repository;
  const upstream = await upstreamPart(objects, head.tree);
  const all = await diffTrees(objects, listed.applied, upstream);
  const candidates = await binariesToShip(objects, all);
  // Shipped files are in place before the series is applied, so none of them can be a file that it changes.
  if (candidates.size > 0)
    for (const { path } of await diffTrees(objects, listed.orig, listed.applied)) candidates.delete(path);
  const binaries = new Map([...candidates].filter(([path]) => isListable(path)));
  const baseline = {
    ...listed,
    shipped: new Map([...listed.shipped, ...binaries]),
    orig: await overlay(objects, listed.orig, binaries),
    applied: await overlay(objects, listed.applied, binaries),
  };
  return { baseline, upstream, binaries, changes: await diffTrees(objects, baseline.applied, upstream) };
}

/** The commits that are not yet patches, and the changes to debian/patches that the tree has not followed. */
export async function explainPending(
  subject: Subject,
  { baseline, upstream, changes }: Pending,
): Promise<Linearisation> {
  if (changes.length === 0) return { steps: [], lags: [], deadEnds: [] };
  const snapshots = new Snapshots(subject.patcher, baseline, (await treeOf(subject).entry(PATCH_DIRECTORY))?.id);
  return linearise(snapshots, { ...(await snapshots.at(subject.head.id)), upstream });
}
