import type { TreeId } from '../../git/object.ts';
import { diffTrees, type TreeChange } from '../../git/tree-diff.ts';
import type { TreeEntry } from '../../git/tree-object.ts';
import { Tree } from '../../git/tree.ts';
import { binariesToShip, formerBinaries, isShippableName, overlay, shippedFiles } from '../binaries.ts';
import { upstreamTreeOf } from '../package-tree.ts';
import type { Patcher } from '../patch.ts';
import { seriesSteps } from '../patched-tree.ts';
import { baselineOf, type QuiltPackage, treeOf } from '../quilt-package.ts';
import { PATCH_DIRECTORY } from '../series.ts';
import { type Linearisation, linearise } from './linearise.ts';
import { type Baseline, Snapshots } from './snapshots.ts';

/** What a patches-applied HEAD has that its source package does not. */
export interface Pending {
  /** HEAD's source package as it will be once `binaries` are shipped too. */
  readonly baseline: Baseline;
  /** HEAD's upstream tree. */
  readonly upstreamTree: TreeId;
  /** New and changed binary files, which include-binaries does not list yet. */
  readonly binaries: ReadonlyMap<string, TreeEntry>;
  /** Listed files that have become text. */
  readonly formerBinaries: readonly string[];
  /** The other changes, which patches must carry. */
  readonly changes: readonly TreeChange[];
}

/** `replaced` leaves the series out of account, as the single-patch modes do. */
export async function findPending(quiltPackage: QuiltPackage, series: 'kept' | 'replaced' = 'kept'): Promise<Pending> {
  const { repository } = quiltPackage.patcher;
  const { objects } = repository;
  const tree = treeOf(quiltPackage);
  const shipped = await shippedFiles(tree);
  const former = await formerBinaries(repository, quiltPackage.head.id, new Tree(objects, quiltPackage.orig), shipped);
  for (const path of former) shipped.delete(path);
  if (series === 'replaced') await tree.remove(PATCH_DIRECTORY);
  const listed = await baselineOf(quiltPackage, shipped, 'applied', tree);

  const upstreamTree = await upstreamTreeOf(objects, quiltPackage.head.tree);
  const candidates = await binariesToShip(objects, await diffTrees(objects, listed.applied, upstreamTree));
  const binaries = await shippable(quiltPackage.patcher, listed.orig, tree, candidates);
  const baseline = {
    ...listed,
    shipped: new Map([...listed.shipped, ...binaries]),
    orig: await overlay(objects, listed.orig, binaries),
    applied: await overlay(objects, listed.applied, binaries),
  };
  return {
    baseline,
    upstreamTree,
    binaries,
    formerBinaries: former,
    changes: await diffTrees(objects, baseline.applied, upstreamTree),
  };
}

/**
 * Shipped files are laid over the orig before the series is applied, so no file of the orig or the series may be in
 * their way.
 */
async function shippable(
  patcher: Patcher,
  orig: TreeId,
  packaging: Tree,
  candidates: ReadonlyMap<string, TreeEntry>,
): Promise<Map<string, TreeEntry>> {
  if (candidates.size === 0) return new Map();
  const { objects } = patcher.repository;
  const overlaid = await diffTrees(objects, orig, await overlay(objects, orig, candidates));
  const busy = overlaid.filter(({ after }) => !after).map(({ path }) => path);
  for (const { before, after } of await seriesSteps(patcher, orig, packaging))
    busy.push(...(await diffTrees(objects, before, after)).map(({ path }) => path));
  const overlaps = (a: string, b: string): boolean => a === b || a.startsWith(`${b}/`) || b.startsWith(`${a}/`);
  return new Map(
    [...candidates].filter(([path]) => isShippableName(path) && !busy.some((other) => overlaps(path, other))),
  );
}

/** The commits that are not yet patches, and the changes to debian/patches that the tree has not followed. */
export async function explainPending(
  quiltPackage: QuiltPackage,
  { baseline, upstreamTree, changes }: Pending,
): Promise<Linearisation> {
  if (changes.length === 0) return { steps: [], mismatches: [], deadEnds: [] };
  const snapshots = new Snapshots(
    quiltPackage.patcher,
    baseline,
    (await treeOf(quiltPackage).entry(PATCH_DIRECTORY))?.id,
  );
  return linearise(snapshots, { ...(await snapshots.at(quiltPackage.head.id)), upstreamTree });
}
