import { decodeBytes } from '../system/bytes.ts';
import type { Tree } from './tree.ts';
import { Mode } from './tree-object.ts';

const MOST_LINKS_FOLLOWED = 40;

/**
 * Where `path` would lead on disk, as a path with no symlink in it, which need not exist.
 * Undefined if it leaves the tree or loops.
 */
export async function followSymlinks(tree: Tree, path: string): Promise<string | undefined> {
  const reached: string[] = [];
  const ahead = path.split('/');
  for (let name, followed = 0; (name = ahead.shift()) !== undefined;) {
    if (name === '' || name === '.') continue;
    if (name === '..') {
      if (reached.pop() === undefined) return undefined;
      continue;
    }
    const entry = await tree.entry([...reached, name].join('/'));
    if (entry?.mode !== Mode.symlink) {
      reached.push(name);
      continue;
    }
    const target = decodeBytes(await tree.objects.read(entry.id, 'blob'));
    if (target.startsWith('/') || ++followed > MOST_LINKS_FOLLOWED) return undefined;
    ahead.unshift(...target.split('/'));
  }
  return reached.join('/');
}
