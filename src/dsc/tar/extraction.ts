import { enforceLimit, type Limits } from '../../config/limits.ts';
import type { ObjectStore } from '../../git/object-store.ts';
import type { TreeId } from '../../git/object.ts';
import { isDotGit, isDotGitmodules } from '../../git/reserved-names.ts';
import { formatTree, isRegularFile, Mode, subtreeId, type TreeEntry } from '../../git/tree-object.ts';
import { DgitError } from '../../system/error.ts';
import { NeedsGnuTar } from './framing.ts';

/** What a tarball comes to. Paths are as unpacked, with no top directory stripped. */
export interface UnpackedTarball {
  /** All of it that git can hold. */
  readonly tree: TreeId;
  /** The first few names at the top, git's or not; a directory's ends in a slash. They decide what is stripped. */
  readonly topNames: readonly string[];
  /** Whether a `NAME/.pc` was written with `./` or `/` before it, so that dpkg-source's exclusion misses it. */
  readonly dotted: boolean;
  readonly emptyDirectories: readonly string[];
  /** `.git` and its like, devices and FIFOs. */
  readonly leftOut: readonly string[];
}

type Directory = Map<string, Node>;
type Node = Directory | TreeEntry | 'special';

const LONGEST_NAME = 255;
const LONGEST_PATH = 4095;
const TOP_NAMES_KEPT = 3;

export const DOTTED_PC = /^\.?\/[^/]+\/\.pc(?:\/|$)/;

export function fileMode(permissions: number): Mode {
  return permissions & 0o111 ? Mode.executable : Mode.file;
}

/** The directory tree that GNU tar would leave on disk, held in memory with blob ids in place of contents. */
export class Extraction {
  dotted = false;
  readonly #root: Directory = new Map();
  readonly #tarball: string;
  readonly #limits: Limits;
  #entries = 0;
  #bytes = 0;

  constructor(tarball: string, limits: Limits) {
    this.#tarball = tarball;
    this.#limits = limits;
  }

  /** Call before reading a file's content, so that a huge one is refused at once. */
  expectBytes(size: number): void {
    enforceLimit(this.#limits, 'unpacked-size', (this.#bytes += size), `the unpacked size of ${this.#tarball}`);
  }

  addDirectory(name: string): void {
    this.#count();
    this.#directory(this.#split(name));
  }

  add(name: string, node: TreeEntry | 'special'): void {
    this.#count();
    const path = this.#split(name);
    const last = path.pop();
    if (last === undefined || /\/\.?$/.test(name)) throw new NeedsGnuTar(`"${name}" is no name for a file`);
    const directory = this.#directory(path);
    const existing = directory.get(last);
    if (existing !== undefined && !isFile(existing))
      throw new NeedsGnuTar(`${name} replaces something that is not a file`);
    directory.set(last, node);
  }

  addHardLink(name: string, target: string): void {
    let node: Node | undefined = this.#root;
    for (const part of components(target)) node = node instanceof Map ? node.get(part) : undefined;
    if (!isFile(node)) throw new NeedsGnuTar(`${name} is a hard link to something that is not a file`);
    this.add(name, node);
  }

  write(objects: ObjectStore): UnpackedTarball {
    const [emptyDirectories, leftOut]: [string[], string[]] = [[], []];
    const writeDirectory = (directory: Directory, prefix: string): TreeEntry | undefined => {
      const entries: [string, TreeEntry][] = [];
      for (const [name, node] of directory) {
        if (node === 'special' || isForbiddenByGit(name, node)) leftOut.push(prefix + name);
        else if (!(node instanceof Map)) entries.push([name, node]);
        else if (node.size === 0) emptyDirectories.push(prefix + name);
        else {
          const subtree = writeDirectory(node, `${prefix}${name}/`);
          if (subtree) entries.push([name, subtree]);
        }
      }
      return entries.length > 0 ? { mode: Mode.directory, id: objects.write('tree', formatTree(entries)) } : undefined;
    };
    const root = writeDirectory(this.#root, '');
    const tree = root ? subtreeId(root) : objects.write('tree', '');
    const topNames = [...this.#root]
      .slice(0, TOP_NAMES_KEPT)
      .map(([name, node]) => (node instanceof Map ? `${name}/` : name));
    return { tree, topNames, dotted: this.dotted, emptyDirectories, leftOut };
  }

  #count(): void {
    enforceLimit(this.#limits, 'entries', ++this.#entries, `the number of entries in ${this.#tarball}`);
  }

  #split(name: string): string[] {
    const path = components(name);
    if (path.includes('..')) {
      throw new DgitError(`${this.#tarball} has a member named ${name}, which would lie outside the package`, {
        hint: 'dpkg-source refuses it too. Do not trust this tarball; get or make one without that member.',
      });
    }
    enforceLimit(this.#limits, 'path-depth', path.length, `the depth of a path in ${this.#tarball}`);
    if (name.length > LONGEST_PATH || path.some((part) => part.length > LONGEST_NAME))
      throw new NeedsGnuTar('a name is very long');
    return path;
  }

  #directory(path: readonly string[]): Directory {
    let directory = this.#root;
    for (const [depth, name] of path.entries()) {
      let child = directory.get(name);
      if (child === undefined) {
        // A directory that has no member of its own counts as well.
        if (depth < path.length - 1) this.#count();
        directory.set(name, (child = new Map()));
      }
      if (!(child instanceof Map))
        throw new NeedsGnuTar(`${path.slice(0, depth + 1).join('/')} is both a directory and not one`);
      directory = child;
    }
    return directory;
  }
}

/** Like GNU tar, this ignores a leading slash. */
function components(name: string): string[] {
  return name.split('/').filter((part) => part !== '' && part !== '.');
}

function isFile(node: Node | undefined): node is TreeEntry {
  return node !== 'special' && !(node instanceof Map) && isRegularFile(node);
}

function isForbiddenByGit(name: string, node: Directory | TreeEntry): boolean {
  if (isDotGit(name)) return true;
  return !(node instanceof Map) && node.mode === Mode.symlink && isDotGitmodules(name);
}
