// Takes back what dpkg's tools change in the work tree for the length of a build: the patches, and debian/rules' mode.
//
// Before a patch changes a file, the file goes to .pc/PATCH/PATH; an empty one there stands for a file that is new.
// Unlike "dpkg-source --after-build", this also copes with a patch that is half applied or half taken off, and it can
// itself be cut short and repeated. It is synchronous, so that an exiting process can run it.
import {
  chmodSync,
  copyFileSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmdirSync,
  rmSync,
  type Stats,
} from 'node:fs';
import { dirname, join, normalize } from 'node:path';
import { decodeBytes, encodeBytes } from '../../system/bytes.ts';
import { readFileIfExists, uniqueSuffix, unlessMissing, writeFileAtomically } from '../../system/files.ts';
import { abbreviateList } from '../../system/reporter.ts';
import { removeTree } from '../../system/scratch.ts';
import type { Repository } from '../repository.ts';
import { isSafeTreePath } from '../reserved-names.ts';
import { parentsOf, pathOnDisk } from './inspect.ts';
import type { TemporaryChanges } from './record.ts';

const APPLIED_LIST = '.pc/applied-patches';
export const RULES = 'debian/rules';

function statusOf(repository: Repository, path: string): Stats | undefined {
  return unlessMissing(() => lstatSync(pathOnDisk(repository, path)));
}

function appliedPatches({ location }: Repository): string[] {
  const list = readFileIfExists(join(location.top, APPLIED_LIST));
  return list ? decodeBytes(list).split('\n').filter(Boolean) : [];
}

/** Notes, before a build, what will have to be taken back. `series` is undefined where no patch is to be applied. */
export function expectChanges(
  repository: Repository,
  series: readonly string[] | undefined,
): TemporaryChanges | undefined {
  const rules = statusOf(repository, RULES);
  const rulesMode = rules?.isFile() && !(rules.mode & 0o100) ? rules.mode & 0o777 : undefined;
  if (!series) return rulesMode === undefined ? undefined : { rulesMode };
  const appliedBefore = statusOf(repository, '.pc') && appliedPatches(repository);
  return { rulesMode, series, appliedBefore };
}

function filesBelow(repository: Repository, directory: string, prefix = ''): string[] {
  return readdirSync(pathOnDisk(repository, `${directory}/${prefix}`), 'buffer').flatMap((name) => {
    const path = prefix + decodeBytes(name);
    return statusOf(repository, `${directory}/${path}`)?.isDirectory()
      ? filesBelow(repository, directory, `${path}/`)
      : [path];
  });
}

/** The backup of an empty file looks like that of no file, so the index must tell them apart. */
function trackedAsEmpty({ programs }: Repository, paths: readonly string[]): Set<string> {
  const asked = paths.filter((path) => !path.includes('\n'));
  if (asked.length === 0) return new Set();
  const input = asked.map((path) => `:0:${path}\n`).join('');
  const sizes = programs.textSync('git', ['cat-file', '--batch-check=%(objectsize)'], { input }).split('\n');
  return new Set(asked.filter((_, index) => sizes[index] === '0'));
}

function removeWithEmptyParents(repository: Repository, path: string): void {
  if (statusOf(repository, path)?.isDirectory() === false) rmSync(pathOnDisk(repository, path));
  try {
    for (const parent of parentsOf(path).reverse()) rmdirSync(pathOnDisk(repository, parent));
  } catch {
    // The directory holds other files, so it stays.
  }
}

/** The directories of backups, the last patch's first. A half-applied patch has one, but is not yet listed as applied. */
function backupDirectories(repository: Repository, { series = [], appliedBefore = [] }: TemporaryChanges): string[] {
  return [...new Set([...appliedPatches(repository), ...series])]
    .filter((name) => !appliedBefore.includes(name))
    .map((name) => normalize(`.pc/${name}`))
    .filter((path) => path.startsWith('.pc/') && isSafeTreePath(path) && statusOf(repository, path)?.isDirectory())
    .reverse();
}

export function patchedPaths(repository: Repository, changes: TemporaryChanges): Set<string> {
  return new Set(backupDirectories(repository, changes).flatMap((directory) => filesBelow(repository, directory)));
}

/** Copies aside the patched files that were written after the last patch was applied, as they may hold the user's work. */
export function keepLaterEdits(repository: Repository, changes: TemporaryChanges): void {
  if (!changes.series) return;
  const patchedAt = statusOf(repository, APPLIED_LIST)?.mtimeMs ?? 0;
  const backups = new Map(
    backupDirectories(repository, changes).flatMap((directory) =>
      filesBelow(repository, directory).map((path) => [path, `${directory}/${path}`] as const),
    ),
  );
  const content = (path: string): Buffer =>
    unlessMissing(() => readFileSync(pathOnDisk(repository, path))) ?? Buffer.alloc(0);
  const edited = [...backups].flatMap(([path, backup]) => {
    const status = statusOf(repository, path);
    return status?.isFile() && status.mtimeMs > patchedAt && !content(path).equals(content(backup)) ? [path] : [];
  });
  if (edited.length === 0) return;
  const directory = join(repository.location.gitDirectory, 'dgit-ts', 'kept', uniqueSuffix());
  for (const path of edited) {
    mkdirSync(encodeBytes(join(directory, dirname(path))), { recursive: true });
    copyFileSync(pathOnDisk(repository, path), encodeBytes(join(directory, path)));
  }
  repository.programs.reporter.warn(
    `taking the patches off overwrites ${abbreviateList(edited)}, which may have been edited since; copies are in ${directory}`,
  );
}

function takeOffPatches(repository: Repository, changes: TemporaryChanges): void {
  for (const directory of backupDirectories(repository, changes)) {
    const paths = filesBelow(repository, directory);
    const empty = paths.filter((path) => statusOf(repository, `${directory}/${path}`)?.size === 0);
    const existed = trackedAsEmpty(repository, empty);
    const added = new Set(empty.filter((path) => !existed.has(path)));
    for (const path of added) removeWithEmptyParents(repository, path);
    for (const path of paths.filter((each) => !added.has(each))) {
      mkdirSync(pathOnDisk(repository, dirname(path)), { recursive: true });
      renameSync(pathOnDisk(repository, `${directory}/${path}`), pathOnDisk(repository, path));
    }
    rmSync(pathOnDisk(repository, directory), { recursive: true });
  }

  const { top } = repository.location;
  const { appliedBefore } = changes;
  if (!appliedBefore) return statusOf(repository, '.pc') && removeTree(join(top, '.pc'));
  const applied = appliedPatches(repository);
  const left = applied.filter((name) => appliedBefore.includes(name));
  if (left.length === applied.length) return;
  writeFileAtomically(join(top, APPLIED_LIST), encodeBytes(left.map((name) => `${name}\n`).join('')));
  rmSync(join(top, '.pc/.dpkg-source-unapply'), { force: true });
}

export function takeBack(repository: Repository, changes: TemporaryChanges): void {
  if (changes.series) takeOffPatches(repository, changes);
  if (changes.rulesMode !== undefined && statusOf(repository, RULES)?.isFile())
    chmodSync(pathOnDisk(repository, RULES), changes.rulesMode);
}

/** If .pc was deleted before the recovery, the patched files cannot be told from the user's own edits. */
export async function warnOfChangesLeft(repository: Repository, { series }: TemporaryChanges): Promise<void> {
  if (!series?.length) return;
  const changed = (await repository.gitText(['diff', '--name-only', '--no-ext-diff', '-z']))
    .split('\0')
    .filter(Boolean);
  if (changed.length === 0) return;
  repository.programs.reporter.warn(
    `.pc had no way to restore ${abbreviateList(changed)}, so the changes there are left. They may be the patches'.\n` +
      'See them with "git diff", and discard them with: git restore :/',
  );
}
