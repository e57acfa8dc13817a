// Brings the index and the files to one side of an operation, from any mixture of the two.
//
// At each path, a git that was cut short leaves the old file, no file, the start of the new one, or all of it. The
// index is wholly old or wholly new, and is written last. Anything else at such a path is the user's.
import { mkdirSync, renameSync, rmdirSync, rmSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { encodeBytes } from '../../system/bytes.ts';
import { DgitError } from '../../system/error.ts';
import { abbreviateList } from '../../system/reporter.ts';
import { removeTree } from '../../system/scratch.ts';
import { command } from '../../system/shell.ts';
import type { ObjectId } from '../object.ts';
import type { Repository } from '../repository.ts';
import { Mode, sameEntry, type TreeEntry } from '../tree-object.ts';
import type { Tree } from '../tree.ts';
import { Disk, isStagedAs, LARGEST_COMPARED, nulTerminated, parentsOf, pathOnDisk, readIndex } from './inspect.ts';
import { type FileChange, keepAsItIsHint, type Side } from './record.ts';

const SMALLEST_DISK_BLOCK = 512;

export interface MendOptions {
  /** Pass over the paths at which the user has something, instead of refusing. */
  readonly aroundEdits?: boolean;
  /** Set where git was merging, and so wrote what neither side has. `result` is its tree, if it got that far. */
  readonly merge?: { readonly result: Tree | undefined };
}

export async function missingObjects(repository: Repository, ids: readonly ObjectId[]): Promise<Set<string>> {
  if (ids.length === 0) return new Set();
  const input = ids.map((id) => `${id}\n`).join('');
  const answers = await repository.gitText(['cat-file', '--batch-check'], { input });
  return new Set(answers.match(/^\w+(?= missing$)/gm));
}

export function blobsOf(changes: readonly FileChange[], side: Side): ObjectId[] {
  return changes.flatMap(({ [side]: entry }) => (entry && entry.mode !== Mode.submodule ? [entry.id] : []));
}

async function isCutShort({ objects }: Repository, { before, after }: FileChange, content: Buffer): Promise<boolean> {
  const isStartOf = async (entry: TreeEntry | undefined): Promise<boolean> => {
    const blob = entry && (await objects.readBlobWithin(entry.id, LARGEST_COMPARED).catch(() => undefined));
    return blob?.content?.subarray(0, content.length).equals(content) ?? false;
  };
  if (content.length === 0) return true;
  // The old file less its last lines is more likely an edit, even if the new one starts in the same way.
  const endsLikeAnEdit = content.at(-1) === 0x0a && content.length % SMALLEST_DISK_BLOCK !== 0;
  return (await isStartOf(after)) && !(endsLikeAnEdit && (await isStartOf(before)));
}

function indexInfo(changes: readonly FileChange[], side: Side): string {
  // Removing a path first also clears its conflict, and makes room where a file and a directory change places.
  return nulTerminated([
    ...changes.map(({ path }) => `0 ${'0'.repeat(40)}\t${path}`),
    ...changes.flatMap(({ path, [side]: entry }) => (entry ? [`${entry.mode} ${entry.id}\t${path}`] : [])),
  ]);
}

function removeFiles(repository: Repository, disk: Disk, changes: readonly FileChange[]): void {
  for (const { path } of changes) if (disk.hasFile(path)) rmSync(pathOnDisk(repository, path));
  const directories = new Set(changes.flatMap(({ path }) => [...parentsOf(path), path]));
  for (const path of [...directories].sort((a, b) => b.length - a.length)) {
    try {
      if (disk.status(path)?.isDirectory()) rmdirSync(pathOnDisk(repository, path));
    } catch {
      // The directory holds other files, so it stays.
    }
  }
}

/** Writes each file whole or not at all, so that a kill leaves no half-written file that could pass for an edit. */
async function writeFiles(repository: Repository, changes: readonly FileChange[], side: Side): Promise<void> {
  if (changes.length === 0) return;
  const { top, gitDirectory } = repository.location;
  const scratch = join(gitDirectory, 'dgit-ts', 'operation-files');
  // A rename cannot cross from one disk to another.
  const prefix = statSync(top).dev === statSync(gitDirectory).dev ? `${scratch}/files/` : undefined;
  const git = (args: readonly string[], input: string): Promise<unknown> =>
    repository.git(['-c', 'core.splitIndex=false', ...args], { input, env: { GIT_INDEX_FILE: `${scratch}/index` } });
  removeTree(scratch);
  mkdirSync(scratch);
  try {
    await git(['update-index', '-z', '--index-info'], indexInfo(changes, side));
    await git(['checkout-index', '--all', ...(prefix ? [`--prefix=${prefix}`] : [])], '');
    for (const { path } of prefix ? changes : []) {
      mkdirSync(pathOnDisk(repository, dirname(path)), { recursive: true });
      if (statSync(pathOnDisk(repository, path), { throwIfNoEntry: false })?.isDirectory())
        rmdirSync(pathOnDisk(repository, path));
      renameSync(encodeBytes(prefix + path), pathOnDisk(repository, path));
    }
  } finally {
    removeTree(scratch);
  }
}

function editedError({ location }: Repository, files: readonly string[], staged: readonly string[]): DgitError {
  const steps = [
    ...(files.length > 0 ? [`move ${abbreviateList(files)} out of the work tree`] : []),
    ...(staged.length > 0 ? [`run "${command`git -C ${location.top} reset -q -- ${staged}`}"`] : []),
  ];
  return new DgitError(`you have changed ${abbreviateList([...new Set([...files, ...staged])])} since`, {
    hint: `Nothing was overwritten. To go on, ${steps.join(', ')}, and run this command again.\n${keepAsItIsHint(location)}`,
  });
}

export async function mendFiles(
  repository: Repository,
  changes: readonly FileChange[],
  side: Side,
  { aroundEdits, merge }: MendOptions = {},
): Promise<void> {
  if (changes.length === 0) return;
  const disk = new Disk(repository);
  const [index, found] = await Promise.all([readIndex(repository), disk.entries(changes)]);
  const affected = new Set(changes.map(({ path }) => path));
  const [editedFiles, editedEntries]: [string[], string[]] = [[], []];
  const [replace, restage]: [FileChange[], FileChange[]] = [[], []];

  for (const change of changes) {
    const { path, before, after, [side]: wanted } = change;
    const [staged, file] = [index.get(path), found.get(path)];
    const merged = await merge?.result?.entry(path);
    const known = [before, after, ...(merged ? [merged] : [])];
    const isOurFile = async ({ id }: TreeEntry): Promise<boolean> => {
      if (known.some((entry) => entry?.id === id)) return true;
      if (!isStagedAs(staged, before)) return false;
      // git stores what it has merged before it writes the files.
      if (merge && (await repository.objects.find(id))) return true;
      const content = disk.content(path);
      return content !== undefined && after !== undefined && isCutShort(repository, change, content);
    };
    const isOurEntry = known.some((entry) => isStagedAs(staged, entry)) || (merge && (!staged || staged.conflicted));
    const theirs = [
      ...(file && !(await isOurFile(file)) ? [path] : []),
      ...(wanted ? disk.obstacles(path, wanted).filter((other) => !affected.has(other)) : []),
    ];
    editedFiles.push(...theirs);
    if (!isOurEntry) editedEntries.push(path);
    if (theirs.length > 0 || !isOurEntry) continue;
    if (!isStagedAs(staged, wanted)) restage.push(change);
    const isRight =
      wanted?.mode === Mode.submodule ? disk.status(path)?.isDirectory() : wanted && sameEntry(file, wanted);
    if (!isRight && !staged?.skipped && !(change.adopted && !wanted)) replace.push(change);
  }
  if (!aroundEdits && editedFiles.length + editedEntries.length > 0)
    throw editedError(repository, editedFiles, editedEntries);

  const [lost] = await missingObjects(repository, blobsOf([...replace, ...restage], side));
  if (lost) throw new DgitError(`git no longer has the object ${lost}`, { hint: keepAsItIsHint(repository.location) });
  // Removing comes first, as it makes room on a full disk.
  removeFiles(repository, disk, replace);
  const written = replace.filter((change) => change[side]);
  await writeFiles(repository, written, side);
  if (restage.length > 0)
    await repository.git(['update-index', '-z', '--index-info'], { input: indexInfo(restage, side) });
  const sparse = restage.filter((change) => change[side] && index.get(change.path)?.skipped).map(({ path }) => path);
  if (sparse.length > 0)
    await repository.git(['update-index', '-z', '--skip-worktree', '--stdin'], { input: nulTerminated(sparse) });
  if (written.length + restage.length > 0) await refreshIndex(repository);
}

export async function refreshIndex(repository: Repository): Promise<void> {
  await repository.git(['update-index', '-q', '--unmerged', '--refresh'], { allow: [1] });
}
