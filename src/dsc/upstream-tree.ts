import type { ObjectStore } from '../git/object-store.ts';
import { Mode, subtreeId } from '../git/tree-object.ts';
import { Tree } from '../git/tree.ts';
import type { UnpackedTarball } from './tar/extraction.ts';

export interface UnpackedOrig {
  /** Undefined for the main orig. */
  readonly component?: string;
  readonly unpacked: UnpackedTarball;
}

/** dpkg-source strips a directory that is alone at the top on disk, where even a `.git` beside it counts. */
export function strippedDirectory(topNames: readonly string[]): string {
  const [only, ...others] = topNames;
  return only?.endsWith('/') && others.length === 0 ? only : '';
}

async function strip(tree: Tree, topNames: readonly string[]): Promise<Tree> {
  const top = await tree.entry(strippedDirectory(topNames).slice(0, -1));
  return new Tree(tree.objects, subtreeId(top));
}

/** A tarball as dpkg-source lays it out. */
export function strippedTree(objects: ObjectStore, { tree, topNames }: UnpackedTarball): Promise<Tree> {
  return strip(new Tree(objects, tree), topNames);
}

/** In 3.0 (quilt), tar is told to leave out the main orig's members `.pc` and `ANY/.pc`. */
async function strippedTreeWithoutPc(
  objects: ObjectStore,
  { tree: id, topNames, dotted }: UnpackedTarball,
): Promise<Tree> {
  const tree = new Tree(objects, id);
  await tree.remove('.pc');
  if (!dotted) for (const name of (await tree.list()).keys()) await tree.remove(`${name}/.pc`);
  return strip(
    tree,
    topNames.filter((name) => name !== '.pc/' && name !== '.pc'),
  );
}

/** The origs of a 3.0 (quilt) package put together, the main one first, without upstream's own debian/ and .pc. */
export async function upstreamTree(objects: ObjectStore, origs: readonly UnpackedOrig[]): Promise<Tree> {
  let tree = new Tree(objects);
  for (const { component, unpacked } of origs) {
    if (component === undefined) tree = await strippedTreeWithoutPc(objects, unpacked);
    else await tree.set(component, { mode: Mode.directory, id: await (await strippedTree(objects, unpacked)).write() });
  }
  await tree.remove('debian');
  await tree.remove('.pc');
  return tree;
}
