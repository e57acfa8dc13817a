// Moves a change onto other files, with git's own three-way merge.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { writeCommit } from '../../git/commit.ts';
import { objectId, type ObjectId } from '../../git/object.ts';
import { type PlainGit, withPlainGit } from '../../git/plain-git.ts';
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
const NO_DIRECTORY_RENAMES = ['-c', 'merge.directoryRenames=false'];
const USAGE_ERROR = 129;

/** Follows files that were renamed. No setting or attribute of the user's has a say. */
export async function carry(repository: Repository, onto: ObjectId, change: TreePair): Promise<Carried> {
  const plain = await carryUntouched(repository, onto, change);
  if (plain) return { tree: plain, conflicts: [] };
  const commit = (tree: ObjectId, ...parents: ObjectId[]): ObjectId =>
    writeCommit(repository.objects, { tree, parents, author: NOBODY, committer: NOBODY, message: '' });
  const base = commit(change.before);
  const sides = [commit(onto, base), commit(change.after, base)];
  const args = ['merge-tree', '--write-tree', '--name-only', '--no-messages', '-z', ...sides];
  return withPlainGit(repository, async (git, directory) => {
    const { stdout, status } = await git([...NO_DIRECTORY_RENAMES, ...args], { allow: [1, USAGE_ERROR] });
    if (status === USAGE_ERROR) return mergeInWorkTree(git, directory, onto, [base, '--', ...sides]);
    const [tree = '', ...paths] = fields(stdout);
    return carried(objectId(tree), status, paths);
  });
}

/** For git before 2.38. The work tree starts empty, and gets only the files that are merged. */
async function mergeInWorkTree(git: PlainGit, directory: string, onto: ObjectId, commits: string[]): Promise<Carried> {
  for (const name of ['files', 'info']) mkdirSync(join(directory, name));
  writeFileSync(join(directory, 'info/attributes'), '* !merge -text -eol -crlf -ident -working-tree-encoding\n');
  const inWorkTree = ['-C', 'files', '--work-tree=.', ...NO_DIRECTORY_RENAMES];
  await git(['read-tree', onto]);
  const { status } = await git([...inWorkTree, 'merge-recursive', ...commits], { allow: [1] });
  if (status === 0) return carried(objectId(decodeBytes((await git(['write-tree'])).stdout).trim()), status, []);
  const { stdout } = await git([...inWorkTree, 'ls-files', '--unmerged', '-z']);
  return carried(onto, status, [...new Set(fields(stdout).map((line) => line.slice(line.indexOf('\t') + 1)))]);
}

function fields(output: Buffer): string[] {
  return decodeBytes(output).split('\0').filter(Boolean);
}

/** Some conflicts are in no one file. */
function carried(tree: ObjectId, status: number, paths: readonly string[]): Carried {
  return { tree, conflicts: status === 0 || paths.length > 0 ? paths : ['.'] };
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
