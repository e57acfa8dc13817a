// The part of a merge of packages that goes file by file: debian/ without the series or, with no series, everything.
import { mergeChangelogs, type ThreeSides } from '../../debian/changelog-merge.ts';
import { splitLines } from '../../debian/text.ts';
import { CONTROL_PATHS, withOurMaintainer } from '../../debian/ubuntu-maintainer.ts';
import { mergeTrees } from '../../git/merge.ts';
import type { TreeId } from '../../git/object.ts';
import type { Repository } from '../../git/repository.ts';
import { resolvePath } from '../../git/symlinks.ts';
import { diffTrees } from '../../git/tree-diff.ts';
import { sameEntry } from '../../git/tree-object.ts';
import { Tree } from '../../git/tree.ts';
import { INCLUDE_BINARIES } from '../../quilt/binaries.ts';
import { editText, readText } from '../../quilt/package-tree.ts';

const CHANGELOG = 'debian/changelog';
const SIDES = ['base', 'ours', 'theirs'] as const;

export interface FileMerge {
  readonly tree: TreeId;
  readonly conflicts: readonly string[];
  /** The sides, with what needs no help from git merged in them already. */
  readonly sides: ThreeSides<TreeId>;
  /** The files that we have changed, but for the changelog, whether they have made the same change, and whether the user has resolved a conflict in their favour. */
  readonly ours: readonly { readonly path: string; readonly isTaken: boolean; readonly isGivenUp?: boolean }[];
}

/** The order of the lines means nothing, so both sides may add one at the end. */
export function mergeList(texts: ThreeSides<string>): ThreeSides<string> {
  const [base, ours, theirs] = SIDES.map((side) => new Set(splitLines(texts[side].replace(/[^\n]$/, '$&\n'))));
  const isKept = (line: string): boolean => !base?.has(line) || Boolean(ours?.has(line) && theirs?.has(line));
  const text = [...new Set([...(theirs ?? []), ...(ours ?? [])])].filter(isKept).join('');
  return { base: text, ours: text, theirs: text };
}

export async function mergeFiles(repository: Repository, given: ThreeSides<TreeId>): Promise<FileMerge> {
  const { objects } = repository;
  const trees = {
    base: new Tree(objects, given.base),
    ours: new Tree(objects, given.ours),
    theirs: new Tree(objects, given.theirs),
  };
  for (const [path, merge] of [
    [CHANGELOG, mergeChangelogs],
    [INCLUDE_BINARIES, mergeList],
    ...CONTROL_PATHS.map((control) => [control, withOurMaintainer] as const),
  ] as const) {
    const [base = '', ours = '', theirs = ''] = await Promise.all(SIDES.map((side) => readText(trees[side], path)));
    if (ours === base || theirs === base) continue;
    const texts = { base, ours, theirs };
    const merged = merge(texts);
    for (const side of SIDES) if (merged[side] !== texts[side]) await editText(trees[side], path, () => merged[side]);
  }
  const sides = { base: await trees.base.write(), ours: await trees.ours.write(), theirs: await trees.theirs.write() };
  const { tree, conflicts } = await mergeTrees(
    repository,
    sides.ours,
    { before: sides.base, after: sides.theirs },
    'all',
  );

  const [result, theirs] = [new Tree(objects, tree), new Tree(objects, given.theirs)];
  const changelog = (await resolvePath(trees.ours, CHANGELOG)).path;
  const differing = new Set((await diffTrees(objects, given.theirs, tree)).map(({ path }) => path));
  const ours = [];
  for (const { path, after } of await diffTrees(objects, given.base, given.ours, (each) => each === changelog)) {
    // A file that they have renamed has our change under its new name.
    const isThere = sameEntry(after, await theirs.entry(path)) || (await result.entry(path)) !== undefined;
    ours.push({ path, isTaken: isThere && !differing.has(path) && !conflicts.includes(path) });
  }
  return { tree, conflicts, sides, ours };
}
