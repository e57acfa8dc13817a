// The three-way merge of trees. No setting or attribute of the user's has a say in it.
//
// git is started only for a file whose content both sides have changed, and to look for renames where a file has gone.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { decodeBytes } from '../system/bytes.ts';
import type { ObjectId, TreeId } from './object.ts';
import { withPlainGit } from './plain-git.ts';
import type { Repository } from './repository.ts';
import { diffTrees } from './tree-diff.ts';
import { isRegularFile, sameEntry, type TreeEntry, unlessDirectory } from './tree-object.ts';
import { Tree } from './tree.ts';

export interface TreePair {
  readonly before: TreeId;
  readonly after: TreeId;
}

export interface MergedTree {
  /** The merged tree. At each conflict it has the version from `after`, and so lacks something of `onto`'s. */
  readonly tree: TreeId;
  readonly conflicts: readonly string[];
}

/**
 * - `ignored`: each path is merged on its own.
 * - `edited`: a file that one side renamed and the other edited in place gets both, unless the change also swaps a
 *   file and a directory there. The patches that quilt fixup makes depend on just this rule.
 * - `all`: as in git, also one that both sides renamed alike. Renaming it differently, or deleting it, is a conflict.
 */
export type Renames = 'ignored' | 'edited' | 'all';

/** Makes in `onto` the change from `before` to `after`. */
export async function mergeTrees(
  repository: Repository,
  onto: TreeId,
  change: TreePair,
  renames: Renames = 'ignored',
): Promise<MergedTree> {
  const { goneFromBoth, ...byPath } = await mergeByPath(repository, onto, change);
  const suspects = [...byPath.conflicts, ...(renames === 'all' ? goneFromBoth : [])];
  if (renames === 'ignored' || suspects.length === 0) return byPath;
  const aligned = await alignRenames(repository, onto, change, suspects, renames);
  const { tree, conflicts } =
    aligned.before === change.before ? byPath : await mergeByPath(repository, aligned.onto, aligned);
  return { tree, conflicts: [...conflicts, ...aligned.conflicts] };
}

/** As `mergeTrees`, but a text file has git's markers at its conflicts. `labels` name `onto` and the change. */
export async function withConflictMarkers(
  repository: Repository,
  onto: TreeId,
  change: TreePair,
  labels: readonly [string, string],
): Promise<TreeId> {
  const { objects } = repository;
  const { tree, conflicts } = await mergeTrees(repository, onto, change, 'all');
  const marked = new Tree(objects, tree);
  await withPlainGit(repository, async (git, directory) => {
    for (const path of conflicts) {
      const sides = { onto, before: change.before, after: change.after };
      for (const [name, id] of Object.entries(sides))
        writeFileSync(join(directory, name), (await new Tree(objects, id).readFile(path)) ?? '');
      const names = [labels[0], 'base', labels[1]].flatMap((label) => ['-L', label]);
      const { status, stdout } = await git(['merge-file', '--stdout', ...names, ...Object.keys(sides)], {
        allow: 'any',
      });
      if (status > 0 && status <= MOST_CONFLICTS)
        await marked.writeFile(path, stdout, (await marked.entry(path))?.mode);
    }
  });
  return marked.write();
}

/** The files that `tree` would lose to a file at `path`: those below it, or one in the place of its directories. */
async function filesInTheWay(tree: Tree, path: string): Promise<string[]> {
  for (const { index } of path.matchAll(/\//g))
    if (unlessDirectory(await tree.entry(path.slice(0, index)))) return [path.slice(0, index)];
  return [...(await tree.files(path)).keys()];
}

async function mergeByPath(
  repository: Repository,
  onto: TreeId,
  { before, after }: TreePair,
): Promise<MergedTree & { readonly goneFromBoth: readonly string[] }> {
  if (onto === before) return { tree: after, conflicts: [], goneFromBoth: [] };
  const { objects } = repository;
  const [original, merged] = [new Tree(objects, onto), new Tree(objects, onto)];
  const changes = await diffTrees(objects, before, after);
  const changed = new Set(changes.map(({ path }) => path));
  const [conflicts, goneFromBoth]: [string[], string[]] = [[], []];
  for (const change of changes) {
    const { path } = change;
    const ours = unlessDirectory(await original.entry(path));
    const { result, clean } = await mergeEntry(repository, ours, change.before, change.after);
    const displaced = result && !ours ? await filesInTheWay(original, path) : [];
    if (!clean || displaced.some((other) => !changed.has(other))) conflicts.push(path);
    if (result) await merged.set(path, result);
    else if (ours) await merged.remove(path);
    else goneFromBoth.push(path);
  }
  return { tree: await merged.write(), conflicts, goneFromBoth };
}

/** New paths by old ones, as git guesses them. */
async function findRenames(
  repository: Repository,
  { before, after }: TreePair,
  renames: Renames,
): Promise<Map<string, string>> {
  // All empty files look alike, so git's own merge never pairs them.
  const options = ['-r', '-z', '-M', '-l1000', ...(renames === 'all' ? ['--no-rename-empty'] : [])];
  const { stdout } = await withPlainGit(repository, (git) =>
    git(['diff-tree', ...options, '--diff-filter=R', '--name-status', before, after]),
  );
  const found = decodeBytes(stdout).matchAll(/R\d+\0([^\0]+)\0([^\0]+)\0/g);
  return new Map(Array.from(found, ([, from = '', to = '']) => [from, to]));
}

/** Makes each rename of one of `paths` in all three trees, so that what is left can be merged path by path. */
async function alignRenames(
  repository: Repository,
  onto: TreeId,
  { before, after }: TreePair,
  paths: readonly string[],
  renames: Renames,
): Promise<TreePair & { readonly onto: TreeId; readonly conflicts: readonly string[] }> {
  const open = (id: TreeId): Tree => new Tree(repository.objects, id);
  const side = (id: TreeId) => {
    let found: Promise<Map<string, string>> | undefined;
    const newPath = async (path: string): Promise<string | undefined> =>
      (await (found ??= findRenames(repository, { before, after: id }, renames))).get(path);
    return { tree: open(id), newPath };
  };
  const [ours, base, theirs] = [side(onto), open(before), side(after)];
  const entryAt = async (tree: Tree, path: string): Promise<TreeEntry | undefined> =>
    renames === 'all' ? unlessDirectory(await tree.entry(path)) : tree.entry(path);
  const move = async (tree: Tree, from: string, to: string, entry: TreeEntry): Promise<void> => {
    await tree.remove(from);
    await tree.set(to, entry);
  };
  const wouldDisplace = async (tree: Tree, from: string, to: string): Promise<boolean> =>
    renames === 'all' && (await filesInTheWay(tree, to)).some((path) => path !== from);

  const conflicts: string[] = [];
  for (const [renamer, other] of [
    [ours, theirs],
    [theirs, ours],
  ] as const) {
    for (const path of paths) {
      const [old, edited] = [await entryAt(base, path), await entryAt(other.tree, path)];
      if (!old || (await entryAt(renamer.tree, path)) || (!edited && renames !== 'all')) continue;
      if (renames === 'edited' && renamer === theirs && (await filesInTheWay(theirs.tree, path)).length > 0) continue;
      const target = await renamer.newPath(path);
      if (target === undefined) continue;
      if (!edited && (await other.newPath(path)) !== target) {
        conflicts.push(target);
        continue;
      }
      if (await wouldDisplace(base, path, target)) continue;
      if (edited) {
        if ((await entryAt(other.tree, target)) || (await wouldDisplace(other.tree, path, target))) continue;
        await move(other.tree, path, target, edited);
      }
      await move(base, path, target, old);
    }
  }
  return { onto: await ours.tree.write(), before: await base.write(), after: await theirs.tree.write(), conflicts };
}

export interface Merged<T> {
  /** The merged file. At each conflict it has the version from `after`. */
  readonly result: T;
  readonly clean: boolean;
}

/** Merges one file; undefined is a side where it is absent. */
export async function mergeEntry(
  repository: Repository,
  ours: TreeEntry | undefined,
  before: TreeEntry | undefined,
  after: TreeEntry | undefined,
): Promise<Merged<TreeEntry | undefined>> {
  if (sameEntry(ours, before) || sameEntry(ours, after)) return { result: after, clean: true };
  if (!ours || !before || !after || ![ours, before, after].every(isRegularFile)) return { result: after, clean: false };
  const { result: id, clean } = await mergeBlob(repository, ours.id, before.id, after.id);
  return { result: { mode: before.mode === after.mode ? ours.mode : after.mode, id }, clean };
}

/**
 * The highest exit status of `git merge-file` that counts conflicts. A higher one is an error, as for a binary file.
 */
const MOST_CONFLICTS = 127;

async function mergeBlob(
  repository: Repository,
  ours: ObjectId,
  before: ObjectId,
  after: ObjectId,
): Promise<Merged<ObjectId>> {
  if (ours === before || ours === after) return { result: after, clean: true };
  if (before === after) return { result: ours, clean: true };
  const { objects } = repository;
  return withPlainGit(repository, async (git, directory) => {
    const sides = { ours, before, after };
    for (const [name, id] of Object.entries(sides))
      writeFileSync(join(directory, name), await objects.read(id, 'blob'));
    const merge = (...options: string[]) =>
      git(['merge-file', '--stdout', ...options, ...Object.keys(sides)], { allow: 'any' });
    const { status, stdout } = await merge();
    if (status > MOST_CONFLICTS) return { result: after, clean: false };
    return {
      result: objects.write('blob', status === 0 ? stdout : (await merge('--theirs')).stdout),
      clean: status === 0,
    };
  });
}
