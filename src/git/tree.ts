import { DgitError } from '../system/error.ts';
import type { ObjectStore } from './object-store.ts';
import { EMPTY_TREE, type TreeId } from './object.ts';
import { isSafeTreePath } from './reserved-names.ts';
import { formatTree, isRegularFile, Mode, parseTree, subtreeId, type TreeEntry } from './tree-object.ts';

class Directory {
  /** Undefined while there are changes that have not been written. */
  id: TreeId | undefined;
  children: Promise<Map<string, Node>> | undefined;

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
    return node instanceof Directory ? this.#settledChildren(node) : new Map();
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
    const { directory, name } = await this.#openForEditing(path);
    directory.set(name, toNode(entry));
  }

  async writeFile(path: string, content: Buffer | string, mode: Mode = Mode.file): Promise<void> {
    await this.set(path, { mode, id: this.objects.write('blob', content) });
  }

  /** Removes a file or a subtree, if it is there. Directories left empty vanish, as they do in git. */
  async remove(path: string): Promise<void> {
    if (!(await this.#find(path))) return;
    const { directory, name } = await this.#openForEditing(path);
    directory.delete(name);
  }

  /** Writes the changed directories to the object store. The tree can still be edited afterwards. */
  async write(): Promise<TreeId> {
    const root = await this.#settle(this.#root);
    return root ? subtreeId(root) : this.objects.write('tree', '');
  }

  #children(directory: Directory): Promise<Map<string, Node>> {
    return (directory.children ??= this.objects
      .read(directory.id ?? EMPTY_TREE, 'tree')
      .then((content) => new Map(Array.from(parseTree(content), ([name, entry]) => [name, toNode(entry)]))));
  }

  async #find(path: string): Promise<Node | undefined> {
    let node: Node | undefined = this.#root;
    for (const name of path ? path.split('/') : []) {
      if (!(node instanceof Directory)) return undefined;
      node = (await this.#children(node)).get(name);
    }
    return node;
  }

  async #openForEditing(path: string): Promise<{ directory: Map<string, Node>; name: string }> {
    const parents = path.split('/');
    const name = parents.pop() ?? '';
    let directory = await this.#children(this.#root);
    this.#root.id = undefined;
    for (const parent of parents) {
      const existing = directory.get(parent);
      const child = existing instanceof Directory ? existing : new Directory(EMPTY_TREE);
      directory.set(parent, child);
      directory = await this.#children(child);
      child.id = undefined;
    }
    return { directory, name };
  }

  async #settle(node: Node): Promise<TreeEntry | undefined> {
    if (!(node instanceof Directory)) return node;
    if (node.id === undefined) {
      const entries = await this.#settledChildren(node);
      node.id = entries.size > 0 ? this.objects.write('tree', formatTree(entries)) : EMPTY_TREE;
    }
    return node.id === EMPTY_TREE ? undefined : { mode: Mode.directory, id: node.id };
  }

  async #settledChildren(directory: Directory): Promise<Map<string, TreeEntry>> {
    const entries = new Map<string, TreeEntry>();
    for (const [name, child] of await this.#children(directory)) {
      const entry = child instanceof Directory ? await this.#settle(child) : child;
      if (entry) entries.set(name, entry);
    }
    return entries;
  }
}

function toNode(entry: TreeEntry): Node {
  return entry.mode === Mode.directory ? new Directory(subtreeId(entry)) : entry;
}
