// A first checkout that is interrupted, or fills the disk, leaves untracked files in the way of the next attempt.
import { lstatSync, readFileSync, readlinkSync } from 'node:fs';
import { decodeBytes, encodeBytes } from '../../system/bytes.ts';
import { readCommitTree } from '../commit.ts';
import { hashObject, type ObjectId } from '../object.ts';
import type { Repository } from '../repository.ts';
import { isRegularFile, Mode, type TreeEntry } from '../tree-object.ts';
import { Tree } from '../tree.ts';

const LARGEST_COMPARED = 256 << 20;

/** The entry for the file on disk, if that is all or the start of `wanted`, so that replacing it loses nothing. */
async function asLeftover(repository: Repository, path: string, wanted: TreeEntry): Promise<TreeEntry | undefined> {
  const { objects, location } = repository;
  const file = encodeBytes(`${location.top}/${path}`);
  const status = lstatSync(file);
  if (status.isSymbolicLink())
    return wanted.mode === Mode.symlink && hashObject('blob', readlinkSync(file, 'buffer')) === wanted.id
      ? wanted
      : undefined;
  if (!status.isFile() || !isRegularFile(wanted) || status.size > LARGEST_COMPARED) return undefined;
  const mode = status.mode & 0o100 ? Mode.executable : Mode.file;
  const found = readFileSync(file);
  if (hashObject('blob', found) === wanted.id) return { mode, id: wanted.id };
  const { content } = await objects.readBlobWithin(wanted.id, LARGEST_COMPARED);
  return content?.subarray(0, found.length).equals(found) ? { mode, id: objects.write('blob', found) } : undefined;
}

/**
 * Stages the untracked files that checking out `commit` would have left, and gives their tree to `checkOut`. They are
 * unstaged if that fails. False if there are none.
 */
export async function overLeftovers(
  repository: Repository,
  commit: ObjectId,
  checkOut: (leftovers: ObjectId) => Promise<void>,
): Promise<boolean> {
  const { objects } = repository;
  const [wanted, leftovers] = [await readCommitTree(objects, commit), new Tree(objects)];
  const untracked = decodeBytes((await repository.git(['ls-files', '-z', '--others'])).stdout).split('\0');
  for (const path of untracked.filter(Boolean)) {
    const entry = await wanted.entry(path);
    const found = entry && (await asLeftover(repository, path, entry));
    if (found) await leftovers.set(path, found);
  }
  const files = [...(await leftovers.files())];
  if (files.length === 0) return false;
  const updateIndex = (option: readonly string[], lines: readonly string[]): Promise<unknown> =>
    repository.git(['update-index', '-z', ...option], { input: lines.map((line) => `${line}\0`).join('') });
  await updateIndex(
    ['--index-info'],
    files.map(([path, { mode, id }]) => `${mode} ${id}\t${path}`),
  );
  try {
    await checkOut(await leftovers.write());
  } catch (error) {
    await updateIndex(
      ['--force-remove', '--stdin'],
      files.map(([path]) => path),
    );
    throw error;
  }
  return true;
}
