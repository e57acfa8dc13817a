import { DgitError } from '../system/error.ts';
import type { ObjectStore } from './object-store.ts';
import { EMPTY_TREE, type TreeId } from './object.ts';
import { isSafeTreePath } from './reserved-names.ts';
import { TreeListing } from './tree-listing.ts';
import { isRegularFile, Mode, subtreeId, type TreeEntry } from './tree-object.ts';

class Directory {
  /** Of `listing`. */
  id: TreeId;
  listing: Promise<TreeListing> | undefined;
  /** What has been looked into or put there, in place of the listing's entries. Undefined is what was removed. */
  readonly opened = new Map<string, Node | undefined>();
  /** The names whose entries have changed since the listing was written. */
  readonly edited = new Set<string>();

  constructor(id: TreeId) {
    this.id = id;
  }
}

type Node = Directory | TreeEntry;

/**
 * A git tree that can be read and edited by path. Only the directories on a path are ever loaded or rewritten, so
 * the cost follows the change. Paths are relative, with `/` between names; symlinks are never followed.
 * Reads may overlap; await each edit before the next.
 */
export class Tree {
  readonly objects: ObjectStore;
  readonly #root: Directory;

  constructor(objects: ObjectStore, id: TreeId = EMPTY_TREE) {
    this.objects = objects;
    this.#root = new Directory(id);
  }

  /** The file, symlink or directory at `path`. */
  async entry(path: string): Promise<TreeEntry | undefined> {
    const node = await this.#find(path);
    return node && this.#settle(node);
  }

  /** The content of the regular file at `path`. */
  async readFile(path: string): Promise<Buffer | undefined> {
    const entry = await this.entry(path);
    return entry && isRegularFile(entry) ? this.objects.read(entry.id, 'blob') : undefined;
  }

  /** What the directory at `path` holds, by name; nothing if it is no directory. */
  async list(path = ''): Promise<Map<string, TreeEntry>> {
    const node = await this.#find(path);
    if (!(node instanceof Directory)) return new Map();
    await this.#settle(node);
    return (await this.#listing(node)).entries();
  }

  /** Everything but directories below `path`, by full path. */
  async files(path = ''): Promise<Map<string, TreeEntry>> {
    const found = await Promise.all(
      Array.from(await this.list(path), async ([name, entry]) => {
        const full = path ? `${path}/${name}` : name;
        return entry.mode === Mode.directory ? [...(await this.files(full))] : [[full, entry] as const];
      }),
    );
    return new Map(found.flat());
  }

  /** Puts a file or a whole subtree at `path`, replacing whatever is there or in the way of its directories. */
  async set(path: string, entry: TreeEntry): Promise<void> {
    if (!isSafeTreePath(path))
      throw new DgitError(`git cannot hold a file named ${path}`, {
        hint: 'Choose a relative name in which no part is ".git", "." or "..".',
      });
    await this.#put(path, toNode(entry));
  }

  async writeFile(path: string, content: Buffer | string, mode: Mode = Mode.file): Promise<void> {
    const former = await this.#find(path);
    await this.set(path, { mode, id: this.objects.write('blob', content, former?.id) });
  }

  /** Removes a file or a subtree, if it is there. Directories left empty vanish, as they do in git. */
  async remove(path: string): Promise<void> {
    if (await this.#find(path)) await this.#put(path, undefined);
  }

  /** Writes the changed directories to the object store. The tree can still be edited afterwards. */
  async write(): Promise<TreeId> {
    const root = await this.#settle(this.#root);
    return root ? subtreeId(root) : this.objects.write('tree', '');
  }

  #listing(directory: Directory): Promise<TreeListing> {
    return (directory.listing ??= this.objects.read(directory.id, 'tree').then((content) => TreeListing.of(content)));
  }

  async #child(directory: Directory, name: string): Promise<Node | undefined> {
    const listing = await this.#listing(directory);
    if (directory.opened.has(name)) return directory.opened.get(name);
    const entry = listing.get(name);
    const node = entry && toNode(entry);
    if (node instanceof Directory) directory.opened.set(name, node);
    return node;
  }

  async #find(path: string): Promise<Node | undefined> {
    let node: Node | undefined = this.#root;
    for (const name of path ? path.split('/') : []) {
      if (!(node instanceof Directory)) return undefined;
      node = await this.#child(node, name);
    }
    return node;
  }

  async #put(path: string, node: Node | undefined): Promise<void> {
    const parents = path.split('/');
    const name = parents.pop() ?? '';
    let directory = this.#root;
    for (const parent of parents) {
      const existing = await this.#child(directory, parent);
      const child = existing instanceof Directory ? existing : new Directory(EMPTY_TREE);
      directory.opened.set(parent, child);
      directory.edited.add(parent);
      directory = child;
    }
    directory.opened.set(name, node);
    directory.edited.add(name);
  }

  async #settle(node: Node): Promise<TreeEntry | undefined> {
    if (!(node instanceof Directory)) return node;
    if (node.edited.size > 0) {
      const [former, changes] = [await this.#listing(node), new Map<string, TreeEntry | undefined>()];
      for (const name of node.edited) {
        const child = node.opened.get(name);
        changes.set(name, child instanceof Directory ? await this.#settle(child) : child);
      }
      // Unless a read that overlaps with this one has written it meanwhile.
      if (node.edited.size > 0) {
        const listing = former.with(changes);
        node.id = listing.size > 0 ? this.objects.write('tree', listing.content, node.id) : EMPTY_TREE;
        node.listing = Promise.resolve(listing);
        node.edited.clear();
      }
    }
    return node.id === EMPTY_TREE ? undefined : { mode: Mode.directory, id: node.id };
  }
}

function toNode(entry: TreeEntry): Node {
  return entry.mode === Mode.directory ? new Directory(subtreeId(entry)) : entry;
}
