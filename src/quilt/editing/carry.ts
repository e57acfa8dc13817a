// Moves a change onto other files, with git's own three-way merge.
import { writeCommit } from '../../git/commit.ts';
import { objectId, type ObjectId } from '../../git/object.ts';
import { withPlainGit } from '../../git/plain-git.ts';
import type { Repository } from '../../git/repository.ts';
import { diffTrees } from '../../git/tree-diff.ts';
import { Mode, sameEntry } from '../../git/tree-object.ts';
import { Tree } from '../../git/tree.ts';
import { decodeBytes } from '../../system/bytes.ts';
import type { TreePair } from '../fixup/generate-diffs.ts';

export interface Carried {
  /** Of no use if there are conflicts. */
  readonly tree: ObjectId;
  readonly conflicts: readonly string[];
}

const NOBODY = 'dgit <dgit@invalid> 0 +0000';

/** Follows files that were renamed. No setting or attribute of the user's has a say. */
export async function carry(repository: Repository, onto: ObjectId, change: TreePair): Promise<Carried> {
  const plain = await carryUntouched(repository, onto, change);
  if (plain) return { tree: plain, conflicts: [] };
  const commit = (tree: ObjectId, ...parents: ObjectId[]): ObjectId =>
    writeCommit(repository.objects, { tree, parents, author: NOBODY, committer: NOBODY, message: '' });
  const base = commit(change.before);
  const sides = [commit(onto, base), commit(change.after, base)];
  const args = ['merge-tree', '--write-tree', '--name-only', '--no-messages', '-z', ...sides];
  const { stdout, status } = await withPlainGit(repository, (git) =>
    git(['-c', 'merge.directoryRenames=false', ...args], { allow: [1], hint: 'This needs git 2.38 or later.' }),
  );
  const [tree = '', ...conflicts] = decodeBytes(stdout).split('\0').filter(Boolean);
  return { tree: objectId(tree), conflicts: status === 0 || conflicts.length > 0 ? conflicts : ['.'] };
}

/** The usual case, which needs no merge: `onto` has the changed files just as the change found them. */
async function carryUntouched(
  { objects }: Repository,
  onto: ObjectId,
  { before, after }: TreePair,
): Promise<ObjectId | undefined> {
  if (onto === before) return after;
  const tree = new Tree(objects, onto);
  for (const change of await diffTrees(objects, before, after)) {
    if (!sameEntry(await tree.entry(change.path), change.before)) return undefined;
    for (const { index } of change.path.matchAll(/\//g)) {
      const directory = await tree.entry(change.path.slice(0, index));
      if (directory && directory.mode !== Mode.directory) return undefined;
    }
    await (change.after ? tree.set(change.path, change.after) : tree.remove(change.path));
  }
  return tree.write();
}
