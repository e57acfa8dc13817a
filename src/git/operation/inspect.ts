// What the index and the disk hold at the paths that an operation changes. Nothing here writes, or takes git's locks.
import { lstatSync, readdirSync, readFileSync, readlinkSync, type Stats } from 'node:fs';
import { dirname } from 'node:path';
import { decodeBytes, encodeBytes } from '../../system/bytes.ts';
import { unlessMissing } from '../../system/files.ts';
import { hashObject, objectId, type ObjectId } from '../object.ts';
import type { Repository } from '../repository.ts';
import type { TreeChange } from '../tree-diff.ts';
import { Mode, sameEntry, type TreeEntry } from '../tree-object.ts';

export const LARGEST_COMPARED = 256 << 20;

export function pathOnDisk({ location }: Repository, path: string): Buffer {
  return encodeBytes(`${location.top}/${path}`);
}

/** The directories on the way to a path, the outermost first. */
export function parentsOf(path: string): string[] {
  const parent = dirname(path);
  return parent === '.' ? [] : [...parentsOf(parent), parent];
}

export function nulTerminated(lines: readonly string[]): string {
  return lines.map((line) => `${line}\0`).join('');
}

export async function gitList(repository: Repository, args: readonly string[]): Promise<string[]> {
  const { stdout } = await repository.git(args);
  return decodeBytes(stdout).split('\0').slice(0, -1);
}

/** One look at the work tree. Like git, it never goes through a symlink. */
export class Disk {
  readonly #repository: Repository;
  readonly #seen = new Map<string, Stats | undefined>();

  constructor(repository: Repository) {
    this.#repository = repository;
  }

  status(path: string): Stats | undefined {
    if (!this.#seen.has(path)) {
      const parent = dirname(path);
      const isReachable = parent === '.' || this.status(parent)?.isDirectory();
      this.#seen.set(
        path,
        isReachable ? unlessMissing(() => lstatSync(pathOnDisk(this.#repository, path))) : undefined,
      );
    }
    return this.#seen.get(path);
  }

  hasFile(path: string): boolean {
    return this.status(path)?.isDirectory() === false;
  }

  /** The files that would have to go for `entry` to be written: at its path, below it, or on the way to it. */
  obstacles(path: string, entry: TreeEntry): string[] {
    const onTheWay = parentsOf(path).filter((parent) => this.hasFile(parent));
    // A submodule needs only a directory, whatever is in it.
    return entry.mode === Mode.submodule && !this.hasFile(path) ? onTheWay : [...onTheWay, ...this.#filesAt(path)];
  }

  #filesAt(path: string): string[] {
    if (!this.status(path)?.isDirectory()) return this.hasFile(path) ? [path] : [];
    const names = readdirSync(pathOnDisk(this.#repository, path), 'buffer');
    return names.flatMap((name) => this.#filesAt(`${path}/${decodeBytes(name)}`));
  }

  /** Undefined for what is too large to compare, or is no file or symlink. */
  content(path: string): Buffer | undefined {
    const [status, file] = [this.status(path), pathOnDisk(this.#repository, path)];
    if (status?.isSymbolicLink()) return readlinkSync(file, 'buffer');
    return status?.isFile() && status.size <= LARGEST_COMPARED ? readFileSync(file) : undefined;
  }

  /** What `git add` would stage for each path that has a file. */
  async entries(changes: readonly TreeChange[]): Promise<Map<string, TreeEntry>> {
    const found = new Map<string, TreeEntry>();
    const unsure: [string, Mode][] = [];
    for (const { path, before, after } of changes) {
      const [status, content] = [this.status(path), this.content(path)];
      if (!status || status.isDirectory()) continue;
      const mode = status.isSymbolicLink() ? Mode.symlink : status.mode & 0o100 ? Mode.executable : Mode.file;
      const id = hashObject('blob', content ?? Buffer.from(`unread ${path}`));
      found.set(path, { mode, id });
      if (status.isFile() && id !== before?.id && id !== after?.id) unsure.push([path, mode]);
    }
    if (unsure.length === 0) return found;
    // The attributes may have had git convert these as it wrote them.
    const input = unsure.map(([path]) => `"${path.replace(/["\\]/g, '\\$&').replaceAll('\n', '\\n')}"\n`).join('');
    const ids = (await this.#repository.gitText(['hash-object', '--stdin-paths'], { input })).split('\n');
    for (const [i, [path, mode]] of unsure.entries()) found.set(path, { mode, id: objectId(ids[i] ?? '') });
    return found;
  }
}

export interface IndexEntry extends TreeEntry {
  readonly conflicted: boolean;
  /** Left out of a sparse checkout. */
  readonly skipped: boolean;
}

export async function readIndex(repository: Repository): Promise<Map<string, IndexEntry>> {
  const index = new Map<string, IndexEntry>();
  for (const line of await gitList(repository, ['ls-files', '-z', '-t', '--stage'])) {
    const tab = line.indexOf('\t');
    const [tag, mode, id, stage] = line.slice(0, tab).split(' ');
    const entry = { mode: mode as Mode, id: id as ObjectId, conflicted: stage !== '0', skipped: tag === 'S' };
    index.set(line.slice(tab + 1), entry);
  }
  return index;
}

export function isStagedAs(staged: IndexEntry | undefined, entry: TreeEntry | undefined): boolean {
  return !staged?.conflicted && sameEntry(staged, entry);
}
