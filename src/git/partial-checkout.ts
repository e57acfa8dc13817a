import { lstatSync, mkdirSync, readdirSync, readFileSync, readlinkSync, symlinkSync, writeFileSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { decodeBytes, encodeBytes } from '../system/bytes.ts';
import { uniqueSuffix } from '../system/files.ts';
import { hashObject } from './object.ts';
import { isDotGitmodules, isSafeTreePath } from './reserved-names.ts';
import { nearestAncestor, resolvePath } from './symlinks.ts';
import { isRegularFile, Mode, sameEntry, type TreeEntry } from './tree-object.ts';
import type { Tree } from './tree.ts';

/** A few paths of a tree on disk, so that another program can edit them and finds there what a full checkout has. */
export class PartialCheckout {
  readonly #tree: Tree;
  readonly #directory: string;
  readonly #written = new Map<string, TreeEntry>();
  /** Stands for a directory's other files, so that it never looks empty. */
  readonly #placeholder = `.placeholder-${uniqueSuffix()}`;

  /** `directory` must be empty. */
  constructor(tree: Tree, directory: string) {
    this.#tree = tree;
    this.#directory = directory;
  }

  /** Writes what is at each path or on the way to it, and whatever symlinks there lead to within the tree. */
  async add(paths: Iterable<string>): Promise<void> {
    const found = await Promise.all(Array.from(paths, (path) => this.#entriesFor(path)));
    await Promise.all(Array.from(new Map(found.flat()), ([path, entry]) => this.#write(path, entry)));
  }

  /** Makes the tree follow what has changed on disk, but for paths that git cannot hold or that are to be ignored. */
  async readBack(ignore: (path: string) => boolean): Promise<void> {
    const present = new Set(this.#filesOnDisk('', ignore));
    for (const path of this.#written.keys()) {
      if (!present.has(path) && !ignore(path)) await this.#tree.remove(path);
    }
    for (const path of present) {
      const file = this.#onDisk(path);
      const status = lstatSync(file);
      const content = status.isSymbolicLink() ? readlinkSync(file, 'buffer') : readFileSync(file);
      const mode = status.isSymbolicLink() ? Mode.symlink : status.mode & 0o100 ? Mode.executable : Mode.file;
      if (sameEntry(this.#written.get(path), { mode, id: hashObject('blob', content) })) continue;
      const isForbidden = mode === Mode.symlink && isDotGitmodules(basename(path));
      await (isForbidden ? this.#tree.remove(path) : this.#tree.writeFile(path, content, mode));
    }
  }

  #onDisk(path: string): Buffer {
    return encodeBytes(`${this.#directory}/${path}`);
  }

  async #entriesFor(wanted: string): Promise<(readonly [string, TreeEntry])[]> {
    const { path, entry, links } = await resolvePath(this.#tree, wanted);
    const end = entry || path === undefined ? path : (await nearestAncestor(this.#tree, path))?.path;
    const entries = [];
    for (const each of [...links, end ?? ''].filter(isSafeTreePath)) {
      const there = await this.#tree.entry(each);
      if (there) entries.push([each, there] as const);
    }
    return entries;
  }

  // Every path here is the tree's own, so none of its directories is a symlink.
  async #write(path: string, entry: TreeEntry): Promise<void> {
    if (entry.mode !== Mode.symlink && !isRegularFile(entry)) {
      mkdirSync(this.#onDisk(path), { recursive: true });
      writeFileSync(this.#onDisk(`${path}/${this.#placeholder}`), '');
      return;
    }
    const content = await this.#tree.objects.read(entry.id, 'blob');
    mkdirSync(this.#onDisk(dirname(path)), { recursive: true });
    if (entry.mode === Mode.symlink) symlinkSync(content, this.#onDisk(path));
    else writeFileSync(this.#onDisk(path), content, { flag: 'wx', mode: entry.mode === Mode.file ? 0o644 : 0o755 });
    this.#written.set(path, entry);
  }

  *#filesOnDisk(prefix: string, ignore: (path: string) => boolean): Generator<string> {
    for (const name of readdirSync(this.#onDisk(prefix), 'buffer').map(decodeBytes)) {
      const path = prefix + name;
      if (name === this.#placeholder || !isSafeTreePath(name) || ignore(path)) continue;
      if (lstatSync(this.#onDisk(path)).isDirectory()) yield* this.#filesOnDisk(`${path}/`, ignore);
      else yield path;
    }
  }
}
