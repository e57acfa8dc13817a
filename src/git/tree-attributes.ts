import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { decodeBytes, encodeBytes } from '../system/bytes.ts';
import { withPlainGit } from './plain-git.ts';
import type { Repository } from './repository.ts';
import { isSafeTreePath } from './reserved-names.ts';
import type { Tree } from './tree.ts';

/** The directories that a path lies in, each with its final slash. The top is the empty string. */
export function directoriesAbove(path: string): string[] {
  return ['', ...Array.from(path.matchAll(/\/(?=.)/g), ({ index }) => path.slice(0, index + 1))];
}

/**
 * For each path, the attributes that the tree's own `.gitattributes` files set or give a value. A directory's path ends
 * in a slash. The repository's `info/attributes`, with which we defuse them, and the user's settings have no say.
 */
export async function attributesSetIn(
  repository: Repository,
  tree: Tree,
  paths: readonly string[],
): Promise<Map<string, Set<string>>> {
  const files = new Map<string, Buffer>();
  for (const directory of new Set(paths.flatMap(directoriesAbove))) {
    const content = isSafeTreePath(`${directory}x`) && (await tree.readFile(`${directory}.gitattributes`));
    if (content) files.set(directory, content);
  }
  const found = new Map<string, Set<string>>();
  if (files.size === 0) return found;
  // git before 2.40 reads attributes only from files or an index.
  const { stdout } = await withPlainGit(repository, (git, scratch) => {
    for (const [directory, content] of files) {
      mkdirSync(encodeBytes(join(scratch, 'work', directory)), { recursive: true });
      writeFileSync(encodeBytes(join(scratch, 'work', directory, '.gitattributes')), content);
    }
    const input = encodeBytes(paths.map((path) => `${path}\0`).join(''));
    return git(['-C', 'work', '--work-tree=.', 'check-attr', '--all', '-z', '--stdin'], { input });
  });
  for (const [, path = '', name = '', value] of decodeBytes(stdout).matchAll(/([^\0]*)\0([^\0]*)\0([^\0]*)\0/g))
    if (value !== 'unset') found.set(path, (found.get(path) ?? new Set<string>()).add(name));
  return found;
}
