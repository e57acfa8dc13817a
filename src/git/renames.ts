import { decodeBytes } from '../system/bytes.ts';
import type { ObjectId } from './object.ts';
import { withPlainGit } from './plain-git.ts';
import type { Repository } from './repository.ts';
import { mergeChange } from './three-way.ts';
import { Tree } from './tree.ts';

/** New paths by old ones, as git guesses them. */
async function findRenames(repository: Repository, before: ObjectId, after: ObjectId): Promise<Map<string, string>> {
  const { stdout } = await withPlainGit(repository, (git) =>
    git(['diff-tree', '-r', '-z', '-M', '-l1000', '--diff-filter=R', '--name-status', before, after]),
  );
  const renames = decodeBytes(stdout).matchAll(/R\d+\0([^\0]+)\0([^\0]+)\0/g);
  return new Map(Array.from(renames, ([, from = '', to = '']) => [from, to]));
}

/** As `mergeChange`, but a file that one side changed and the other renamed gets both. */
export async function mergeFollowingRenames(
  repository: Repository,
  onto: ObjectId,
  before: ObjectId,
  after: ObjectId,
): Promise<ObjectId> {
  const { tree: plain, conflicts } = await mergeChange(repository, onto, before, after);
  if (conflicts.length === 0) return plain;
  const open = (id: ObjectId): Tree => new Tree(repository.objects, id);
  const [ours, base, theirs] = [open(onto), open(before), open(after)];
  // With the rename made in all three trees, what is left is an ordinary merge.
  for (const [renamer, id, other] of [
    [ours, onto, theirs],
    [theirs, after, ours],
  ] as const) {
    let renames: Map<string, string> | undefined;
    for (const path of conflicts) {
      const [old, changed] = [await base.entry(path), await other.entry(path)];
      if (!old || !changed || (await renamer.entry(path))) continue;
      renames ??= await findRenames(repository, before, id);
      const target = renames.get(path);
      if (target === undefined || (await other.entry(target))) continue;
      await Promise.all([base.remove(path), other.remove(path)]);
      await Promise.all([base.set(target, old), other.set(target, changed)]);
    }
  }
  const moved = await base.write();
  if (moved === before) return plain;
  return (await mergeChange(repository, await ours.write(), moved, await theirs.write())).tree;
}
