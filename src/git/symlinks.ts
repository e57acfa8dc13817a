import { decodeBytes } from '../system/bytes.ts';
import { Mode, type TreeEntry } from './tree-object.ts';
import type { Tree } from './tree.ts';

/** The kernel, too, gives up after following this many symlinks. */
const MOST_LINKS = 40;

/** The one place outside a package to which dpkg-source lets a symlink lead. */
export const NULL_DEVICE = '/dev/null';

export interface ResolvedPath {
  /** Where the path leads, whether or not anything is there. Undefined if it leaves the tree or loops. */
  readonly path: string | undefined;
  readonly entry: TreeEntry | undefined;
  /** Where it leads if it leaves the tree: absolute, or from the top and starting with `..`. */
  readonly outside?: string;
  /** The symlinks that were followed. */
  readonly links: readonly string[];
}

/** Follows the symlinks on `path` as opening it in a checkout would, but never out of the tree. */
export async function resolvePath(tree: Tree, path: string): Promise<ResolvedPath> {
  const direct = await tree.entry(path);
  if (direct && direct.mode !== Mode.symlink) return { path, entry: direct, links: [] };

  const links: string[] = [];
  const nowhere = { path: undefined, entry: undefined, links };
  const reached: string[] = [];
  const ahead = path.split('/');
  let isBroken = false;
  for (let name; (name = ahead.shift()) !== undefined;) {
    if (name === '' || name === '.') continue;
    if (name === '..') {
      if (reached.pop() === undefined) return { ...nowhere, outside: ['..', ...ahead].join('/') };
      continue;
    }
    const here = [...reached, name].join('/');
    const entry = await tree.entry(here);
    if (entry?.mode === Mode.symlink) {
      const target = decodeBytes(await tree.objects.read(entry.id, 'blob'));
      if (links.push(here) > MOST_LINKS) return nowhere;
      if (target.startsWith('/')) return { ...nowhere, outside: [target, ...ahead].join('/') };
      ahead.unshift(...target.split('/'));
    } else {
      reached.push(name);
      if (entry?.mode !== Mode.directory && ahead.length > 0) isBroken = true;
    }
  }
  return { path: reached.join('/'), entry: isBroken ? undefined : await tree.entry(reached.join('/')), links };
}

/** Where `path` leads, as a path with no symlink in it, which need not exist. Undefined if it leaves the tree or loops. */
export async function followSymlinks(tree: Tree, path: string): Promise<string | undefined> {
  return (await resolvePath(tree, path)).path;
}

/** The innermost of the directories on `path` that the tree has, or the file or symlink that stands in its place. */
export async function nearestAncestor(
  tree: Tree,
  path: string,
): Promise<{ path: string; entry: TreeEntry } | undefined> {
  for (let end = path.lastIndexOf('/'); end > 0; end = path.lastIndexOf('/', end - 1)) {
    const entry = await tree.entry(path.slice(0, end));
    if (entry) return { path: path.slice(0, end), entry };
  }
  return undefined;
}

/** What a program would read at `path` in a checkout. */
export async function readThroughSymlinks(tree: Tree, path: string): Promise<Buffer | undefined> {
  const real = await followSymlinks(tree, path);
  return real === undefined ? undefined : tree.readFile(real);
}
