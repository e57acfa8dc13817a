// The difference between two unpacked source packages, for people and for patch -p1. No git setting affects it.
import type { TreePair } from '../git/merge.ts';
import type { TreeId } from '../git/object.ts';
import { withPlainGit } from '../git/plain-git.ts';
import type { Repository } from '../git/repository.ts';
import { diffTrees } from '../git/tree-diff.ts';
import { Tree } from '../git/tree.ts';
import { decodeBytes } from '../system/bytes.ts';
import { generateDiffs } from './fixup/generate-diffs.ts';

export interface PackageDiff {
  readonly text: string;
  /** Changed files that the text only names. */
  readonly binaries: readonly string[];
}

async function diffTree(repository: Repository, { before, after }: TreePair, options: string[]): Promise<string> {
  const settings = ['-c', 'core.quotePath=false', '-c', 'core.attributesFile='];
  const args = [...settings, 'diff-tree', '-r', '--diff-algorithm=myers', ...options, before, after];
  return decodeBytes((await withPlainGit(repository, (git) => git(args, { env: { LC_ALL: 'C' } }))).stdout);
}

export function diffStatistics(repository: Repository, trees: TreePair): Promise<string> {
  // Wide enough that no name is cut short, whatever the terminal.
  return diffTree(repository, trees, ['-M', '-l1000', '--stat=4096', '--stat-graph-width=24', '--no-color']);
}

export async function diffPackages(repository: Repository, trees: TreePair): Promise<PackageDiff> {
  const counts = await diffTree(repository, trees, ['--numstat', '-z', '--no-renames']);
  const binaries = new Set(counts.split('\0').flatMap((line) => (line.startsWith('-\t-\t') ? [line.slice(4)] : [])));
  const { objects } = repository;
  const [before, after] = [new Tree(objects, trees.before), new Tree(objects, trees.after)];
  const notes: string[] = [];
  for (const change of binaries.size > 0 ? await diffTrees(objects, trees.before, trees.after) : []) {
    if (!binaries.has(change.path)) continue;
    // A name with a newline in it must not pass for a part of the patch.
    const name = change.path.replaceAll('\n', '\\n');
    const sides = [change.before ? `a/${name}` : '/dev/null', change.after ? `b/${name}` : '/dev/null'];
    notes.push(`Binary files ${sides.join(' and ')} differ\n`);
    if (change.before) await before.remove(change.path);
    if (change.after) await after.remove(change.path);
  }
  const textual: Record<keyof TreePair, TreeId> = { before: await before.write(), after: await after.write() };
  const [patch = ''] = await generateDiffs(repository, [textual], 'fixed');
  return { text: notes.join('') + patch, binaries: [...binaries] };
}
