import { origTree } from '../../dsc/origs.ts';
import type { QuiltPackage } from '../../quilt/quilt-package.ts';
import { refuseVendorSeries } from '../../quilt/series.ts';
import type { PackageRevision } from '../revision.ts';
import type { Workspace } from '../workspace.ts';
import { recoverComponents } from './components.ts';
import { requireOrigs, type LocatedOrigs } from './obtain.ts';

export interface OpenedPackage {
  readonly quiltPackage: QuiltPackage;
  readonly located: LocatedOrigs;
}

/** Both the layout and the view need the origs, and a download should be tried only once. */
const opened = new WeakMap<PackageRevision, Promise<OpenedPackage>>();

async function open(workspace: Workspace, revision: PackageRevision): Promise<OpenedPackage> {
  const { commit, tree, entry } = revision;
  const { importer } = workspace;
  await refuseVendorSeries(tree, importer.vendors);
  const found = await requireOrigs(workspace, revision);
  const unpacked = await origTree(importer, found.origs);
  const located = (await recoverComponents(workspace, revision, found, unpacked)) ?? found;
  const orig = located === found ? unpacked : await origTree(importer, located.origs);
  return { quiltPackage: { patcher: importer, head: commit, entry, orig, force: false }, located };
}

/** A revision together with all its origs. `forceUnrepresentable` lets through changes that no patch can carry. */
export async function openQuiltPackage(
  workspace: Workspace,
  revision: PackageRevision,
  { forceUnrepresentable = false }: { readonly forceUnrepresentable?: boolean } = {},
): Promise<OpenedPackage> {
  const opening = opened.get(revision) ?? open(workspace, revision);
  opened.set(revision, opening);
  const { quiltPackage, located } = await opening;
  return { quiltPackage: { ...quiltPackage, force: forceUnrepresentable }, located };
}
