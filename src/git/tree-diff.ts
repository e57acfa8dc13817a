import { compareBytes } from '../system/bytes.ts';
import type { ObjectStore } from './object-store.ts';
import type { TreeId } from './object.ts';
import { TreeListing } from './tree-listing.ts';
import { sameEntry, subtreeId, type TreeEntry, unlessDirectory } from './tree-object.ts';

/** A file, symlink or submodule that differs; a side is undefined where it is absent. */
export interface TreeChange {
  readonly path: string;
  readonly before: TreeEntry | undefined;
  readonly after: TreeEntry | undefined;
}

/** The differences between two trees, sorted by path. `skip` leaves out a file or a whole directory. */
export async function diffTrees(
  objects: ObjectStore,
  before: TreeId,
  after: TreeId,
  skip: (path: string) => boolean = () => false,
): Promise<TreeChange[]> {
  const changes: TreeChange[] = [];

  async function compare(prefix: string, oldTree: TreeId, newTree: TreeId): Promise<void> {
    if (oldTree === newTree) return;
    const [oldContent, newContent] = await Promise.all([objects.read(oldTree, 'tree'), objects.read(newTree, 'tree')]);
    const [oldEntries, newEntries] = TreeListing.of(oldContent).unshared(TreeListing.of(newContent));
    const subtrees: Promise<void>[] = [];
    for (const name of new Set([...oldEntries.keys(), ...newEntries.keys()])) {
      const [old, now, path] = [oldEntries.get(name), newEntries.get(name), prefix + name];
      if (sameEntry(old, now) || skip(path)) continue;
      const change = { path, before: unlessDirectory(old), after: unlessDirectory(now) };
      if (change.before || change.after) changes.push(change);
      subtrees.push(compare(`${path}/`, subtreeId(old), subtreeId(now)));
    }
    await Promise.all(subtrees);
  }

  await compare('', before, after);
  return changes.sort((a, b) => compareBytes(a.path, b.path));
}
