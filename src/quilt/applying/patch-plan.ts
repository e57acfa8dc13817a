// Works out in memory what GNU patch would do to a tree. It answers only where it is sure that GNU patch would succeed.
import type { ObjectId } from '../../git/object.ts';
import { isSafeTreePath } from '../../git/reserved-names.ts';
import { nearestAncestor } from '../../git/symlinks.ts';
import { isRegularFile, Mode } from '../../git/tree-object.ts';
import type { Tree } from '../../git/tree.ts';
import { encodeBytes } from '../../system/bytes.ts';
import type { PatchKind } from '../patch.ts';
import type { Hunk } from './hunk-text.ts';
import { applyHunks, type Effort, type Misfit } from './hunks.ts';
import { BACKUP_SUFFIX } from './patch-checks.ts';
import { isLeftOutOfGit, NO_FILE } from './patch-names.ts';
import { namedPaths, type FileDiff, type ParsedPatch } from './patch-parser.ts';

export interface FileState {
  readonly mode: Mode;
  readonly content: Buffer;
}

/** The new state of each changed path; undefined for a file that goes. */
export type Changes = ReadonlyMap<string, FileState | undefined>;

export type BlobReader = (id: ObjectId) => Promise<Buffer>;

export interface FailedHunk extends Misfit {
  readonly hunk: Hunk;
  readonly file: Buffer;
}

/** Why GNU patch has to decide. */
export class Doubt extends Error {
  readonly path: string | undefined;
  readonly failedHunk: FailedHunk | undefined;

  constructor(reason: string, path?: string, failedHunk?: FailedHunk) {
    super(reason);
    this.path = path;
    this.failedHunk = failedHunk;
  }
}

/** A patch that needs more than these is left to GNU patch, which works on the disk and under a time limit. */
const MOST_BYTES_READ = 128 * 2 ** 20;
const MOST_NEW_DIRECTORIES = 250_000;
const MOST_EFFORT = 500_000_000;
const LONGEST_NAME = 240;

export async function planPatch(
  tree: Tree,
  patch: ParsedPatch,
  kind: PatchKind,
  readBlob: BlobReader,
): Promise<Changes | Doubt> {
  if (patch.doubt !== undefined) return new Doubt(patch.doubt);
  const plan = new Plan(tree, kind, readBlob);
  try {
    for (const file of patch.files) await plan.add(file);
    return plan.changes;
  } catch (error) {
    if (error instanceof Doubt) return error;
    throw error;
  }
}

class Plan {
  readonly changes = new Map<string, FileState | undefined>();
  /**
   * Paths made, removed, moved or copied. GNU patch puts off some of that work, so only it can judge a second use of
   * one.
   */
  readonly #unsettled = new Set<string>();
  readonly #newDirectories = new Set<string>();
  /** Whether each changed path's diff had a git header. */
  readonly #changedByGit = new Map<string, boolean>();
  readonly #effort: Effort = { left: MOST_EFFORT };
  #bytesRead = 0;
  readonly #tree: Tree;
  readonly #kind: PatchKind;
  readonly #readBlob: BlobReader;

  constructor(tree: Tree, kind: PatchKind, readBlob: BlobReader) {
    this.#tree = tree;
    this.#kind = kind;
    this.#readBlob = readBlob;
  }

  async add(file: FileDiff): Promise<void> {
    const [from, to] = await this.#choosePaths(file);
    if (this.#kind === 'diff' && (!file.labels || from !== to || to.endsWith(BACKUP_SUFFIX))) {
      throw new Doubt(`a backup of ${from} may stay behind`, from);
    }
    const before = await this.#read(from);
    if (this.#changedByGit.get(from) === !file.git) throw new Doubt(`${from} has diffs in two styles`, from);
    checkExistence(file, from, before);
    if ((this.#bytesRead += before?.content.length ?? 0) > MOST_BYTES_READ) throw new Doubt('its files are very large');
    const content = patchContent(file, from, before, this.#effort);
    const mode = modeAfter(file, to, before);
    const removed = content.length === 0 && this.#removesEmptied(file, to);

    if (from !== to) {
      if (removed || this.changes.has(from) || (await this.#read(to))) throw new Doubt(`${to} is an unusual move`, to);
      if (file.git?.to === 'rename') this.changes.set(from, undefined);
    }
    if (!before || from !== to) await this.#makeRoomFor(to);
    if (!before || removed || from !== to) this.#unsettled.add(from).add(to);
    this.changes.set(to, removed ? undefined : { mode, content });
    this.#changedByGit.set(to, file.git !== undefined);
  }

  /** The file to read and the file to write. */
  async #choosePaths(file: FileDiff): Promise<readonly [string, string]> {
    const { git, labels } = file;
    const paths = namedPaths(file);
    const [first, second] = paths;
    if (first === undefined) throw new Doubt('a git header has no usable names');
    if (git && (git.from || git.to)) {
      if (git.from !== git.to || second === undefined) throw new Doubt(`${first} is an unusual move`, first);
      return [first, second];
    }
    // Where a label names nothing, GNU patch keeps the name from the git header.
    const unnamed = labels?.some((label) => label.path === undefined);
    if (unnamed && git?.paths?.some((path) => path !== first)) throw new Doubt(`${first} has several names`, first);
    if (second === undefined) return [first, first];

    const [hasFirst, hasSecond] = [await this.#read(first), await this.#read(second)].map(Boolean);
    if (hasFirst === hasSecond) {
      throw new Doubt(hasFirst ? `both ${first} and ${second} exist` : `neither ${first} nor ${second} exists`, second);
    }
    return hasFirst ? [first, first] : [second, second];
  }

  async #read(path: string): Promise<FileState | undefined> {
    if (!isSafeTreePath(path) || isLeftOutOfGit(path, this.#kind)) throw new Doubt(`git cannot hold ${path}`, path);
    if (this.#unsettled.has(path) || this.#newDirectories.has(path)) throw new Doubt(`${path} is used twice`, path);
    if (this.changes.has(path)) return this.changes.get(path);
    if (path.split('/').some((name) => encodeBytes(name).length > LONGEST_NAME)) throw new Doubt('a name is very long');
    const entry = await this.#tree.entry(path);
    if (entry && !isRegularFile(entry)) throw new Doubt(`${path} is not a plain file`, path);
    return entry && { mode: entry.mode, content: await this.#readBlob(entry.id) };
  }

  async #makeRoomFor(path: string): Promise<void> {
    const nearest = await nearestAncestor(this.#tree, path);
    if (nearest && nearest.entry.mode !== Mode.directory) throw new Doubt(`${nearest.path} is not a directory`, path);
    for (let end = path.indexOf('/'); end > 0; end = path.indexOf('/', end + 1)) {
      const directory = path.slice(0, end);
      if (this.changes.has(directory)) throw new Doubt(`${directory} is not a directory`, path);
      if (this.#newDirectories.add(directory).size > MOST_NEW_DIRECTORIES)
        throw new Doubt('it has very many directories');
    }
  }

  #removesEmptied({ labels, git, hunks }: FileDiff, path: string): boolean {
    if (this.#kind === 'quilt') return true;
    if (git || labels?.[1].stamped) throw new Doubt(`${path} is emptied, and perhaps removed`, path);
    return labels?.[1].name === NO_FILE && hunks[0]?.newStart === 0;
  }
}

function saysCreated({ git, hunks }: FileDiff): boolean {
  return hunks[0]?.oldStart === 0 || git?.oldState === 'absent';
}

function saysEmptied({ git, hunks }: FileDiff): boolean {
  return hunks[0]?.newStart === 0 || git?.newState !== undefined;
}

/** A diff that disagrees with the tree on whether its file exists looks reversed to GNU patch. */
function checkExistence(file: FileDiff, path: string, before: FileState | undefined): void {
  const isEmpty = !before?.content.length;
  if (!before && (!saysCreated(file) || file.git?.to)) throw new Doubt(`${path} does not exist`, path);
  if (!isEmpty && saysCreated(file)) throw new Doubt(`${path} exists already`, path);
  const isNewEmptyFile = !before && file.hunks.length === 0 && file.git?.newState !== 'absent';
  if (isEmpty && !isNewEmptyFile && (saysEmptied(file) || file.hunks.length === 0)) {
    throw new Doubt(`${path} is empty or missing`, path);
  }
}

function patchContent(diff: FileDiff, path: string, before: FileState | undefined, effort: Effort): Buffer {
  const file = before?.content ?? Buffer.of();
  const result = applyHunks(file, diff.hunks, effort);
  if (!Buffer.isBuffer(result)) {
    if (effort.left < 0) throw new Doubt(`the hunks of ${path} take long to place`, path);
    const hunk = diff.hunks[result.index];
    throw new Doubt(`hunk ${result.index + 1} of ${path} does not fit`, path, hunk && { ...result, hunk, file });
  }
  if (result.length > 0 && saysEmptied(diff)) throw new Doubt(`${path} has more lines than the patch removes`, path);
  return result;
}

/** A mode counts only where the header shows it changing. */
function modeAfter({ git }: FileDiff, path: string, before: FileState | undefined): Mode {
  if ([git?.oldMode, git?.newMode].some((mode) => mode !== undefined && !/^100[67][0-7]{2}$/.test(mode))) {
    throw new Doubt(`${path} is a symlink or has an unusual mode`, path);
  }
  if (git?.newMode !== undefined && git.newMode !== git.oldMode) {
    return git.newMode.startsWith('1007') ? Mode.executable : Mode.file;
  }
  if (!before && git?.newMode !== undefined) throw new Doubt(`${path} is new but has an old mode`, path);
  return before?.mode ?? Mode.file;
}
