// Patches carry text. dpkg-source ships a binary file in the Debian tarball, if include-binaries lists it.
import { posix } from 'node:path';
import { splitLines, trim } from '../debian/text.ts';
import { readCommitTree } from '../git/commit.ts';
import type { ObjectStore } from '../git/object-store.ts';
import { commitId, type CommitId, type ObjectId, type TreeId } from '../git/object.ts';
import type { Repository } from '../git/repository.ts';
import { isSafeTreePath } from '../git/reserved-names.ts';
import type { TreeChange } from '../git/tree-diff.ts';
import { isRegularFile, sameEntry, type TreeEntry } from '../git/tree-object.ts';
import { Tree } from '../git/tree.ts';
import { hasRawBytes } from '../system/bytes.ts';
import { editText, readLines } from './package-tree.ts';

export const INCLUDE_BINARIES = 'debian/source/include-binaries';

/** dpkg-source asks GNU diff, which looks for a NUL in a file's first block. */
const FIRST_BLOCK = 4096;

/** A fixup and the build after it both ask about every file in debian/. */
const knownBinaries = new WeakMap<ObjectStore, Map<ObjectId, boolean>>();

export async function isBinary(objects: ObjectStore, entry: TreeEntry | undefined): Promise<boolean> {
  if (!entry || !isRegularFile(entry)) return false;
  const known = knownBinaries.get(objects) ?? new Map<ObjectId, boolean>();
  knownBinaries.set(objects, known);
  const answer = known.get(entry.id) ?? (await objects.read(entry.id, 'blob')).subarray(0, FIRST_BLOCK).includes(0);
  known.set(entry.id, answer);
  return answer;
}

async function listedBinaries(packaging: Tree): Promise<string[]> {
  const lines = (await readLines(packaging, INCLUDE_BINARIES)).map(trim);
  return lines
    .filter((line) => !line.startsWith('#'))
    .map((line) => posix.normalize(line))
    .filter(isSafeTreePath);
}

/** The files of `source`, outside debian/, that `packaging` lists. */
export async function shippedFiles(packaging: Tree, source = packaging): Promise<Map<string, TreeEntry>> {
  const shipped = new Map<string, TreeEntry>();
  for (const path of await listedBinaries(packaging)) {
    const entry = /^(?:debian|\.pc)\//.test(path) ? undefined : await source.entry(path);
    if (entry && isRegularFile(entry)) shipped.set(path, entry);
  }
  return shipped;
}

export async function overlay(
  objects: ObjectStore,
  root: TreeId,
  files: ReadonlyMap<string, TreeEntry>,
): Promise<TreeId> {
  const tree = new Tree(objects, root);
  for (const [path, entry] of files) await tree.set(path, entry);
  return tree.write();
}

/** The changed files that must go into the Debian tarball. A patch can still move a binary or change its mode. */
export async function binariesToShip(
  objects: ObjectStore,
  changes: readonly TreeChange[],
): Promise<Map<string, TreeEntry>> {
  const moved = new Set(changes.flatMap(({ before, after }) => (before && !after ? [before.id] : [])));
  const files = new Map<string, TreeEntry>();
  for (const { path, before, after } of changes) {
    if (!after || !isRegularFile(after) || before?.id === after.id || (!before && moved.delete(after.id))) continue;
    if ((await isBinary(objects, after)) || (await isBinary(objects, before))) files.set(path, after);
  }
  return files;
}

/** Debian's dgit hands these names to tar, which reads options and escapes in them, and skips any that start `.git`. */
export function isShippableName(path: string): boolean {
  return isListable(path) && !/^-|^\.git|\\/.test(path);
}

/** Whether a line of include-binaries can name the file. */
function isListable(path: string): boolean {
  return path === trim(path) && !path.startsWith('#') && !path.includes('\n');
}

/** Lists `paths`, and the binaries in debian/, which dpkg-source otherwise refuses. Returns what was added. */
export async function listBinaries(tree: Tree, paths: Iterable<string>): Promise<string[]> {
  const listed = new Set(await listedBinaries(tree));
  const inDebian = await Promise.all(
    Array.from(await tree.files('debian'), async ([path, entry]) =>
      !listed.has(path) && isListable(path) && (await isBinary(tree.objects, entry)) ? [path] : [],
    ),
  );
  const added = [...paths, ...inDebian.flat()].filter((path) => !listed.has(path));
  if (added.length > 0)
    await editText(tree, INCLUDE_BINARIES, (text) => `${text.replace(/[^\n]$/, '$&\n')}${added.join('\n')}\n`);
  return added;
}

export async function unlistBinaries(tree: Tree, paths: readonly string[]): Promise<void> {
  const isKept = (line: string): boolean => !paths.includes(posix.normalize(trim(line)));
  await editText(tree, INCLUDE_BINARIES, (text) => splitLines(text).filter(isKept).join(''));
}

/** The shipped files that were binary and have since become text, which dpkg-source wants in a patch. */
export async function formerBinaries(
  repository: Repository,
  head: CommitId,
  orig: Tree,
  shipped: ReadonlyMap<string, TreeEntry>,
): Promise<string[]> {
  const { objects } = repository;
  const former: string[] = [];
  for (const [path, entry] of shipped) {
    const original = await orig.entry(path);
    if (sameEntry(entry, original) || (await isBinary(objects, entry)) || (await isBinary(objects, original))) continue;
    const paths = hasRawBytes(path) ? [] : [`:(literal)${path}`];
    for (const id of (await repository.gitText(['rev-list', '-n100', head, '--', ...paths])).split('\n')) {
      const then = await readCommitTree(objects, commitId(id));
      if (!(await isBinary(objects, await then.entry(path)))) continue;
      former.push(path);
      break;
    }
  }
  return former;
}
