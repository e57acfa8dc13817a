// Writes a new row of patches into debian/patches, with the upstream files that the branch's layout wants beside it.
import { gzipSync } from 'node:zlib';
import { mergeTrees } from '../../git/merge.ts';
import { EMPTY_TREE, type TreeId } from '../../git/object.ts';
import { resolvePath } from '../../git/symlinks.ts';
import { diffTrees } from '../../git/tree-diff.ts';
import { isRegularFile } from '../../git/tree-object.ts';
import { Tree } from '../../git/tree.ts';
import { DgitError } from '../../system/error.ts';
import { abbreviateList } from '../../system/reporter.ts';
import { compressionSuffix } from '../applying/series-patches.ts';
import { INCLUDE_BINARIES, listBinaries, overlay, shippedFiles, unlistBinaries } from '../binaries.ts';
import { editText, readText, upstreamTreeOf, withDebian } from '../package-tree.ts';
import type { Patch, Patcher } from '../patch.ts';
import { applySeriesToOrig, quietly } from '../patched-tree.ts';
import { PATCH_DIRECTORY, readSeries, SERIES_PATH } from '../series.ts';
import { rewriteDiff } from './format-one.ts';
import { refreshPatch } from './refresh.ts';
import { withSeriesNames } from './series-text.ts';
import {
  patchedTreeOf,
  type PatchOutcome,
  type PlannedPatch,
  type RewriteOptions,
  type Rewritten,
  type StackOfTree,
} from './stack.ts';

/** Writes objects only. It fails unless the new series, applied afresh, gives the planned patched tree. */
export async function rewriteSeries(
  stack: StackOfTree,
  patches: readonly PlannedPatch[],
  { base = stack.base, packaging = stack.start.tree, own = stack.start.tree }: RewriteOptions = {},
): Promise<Rewritten> {
  if (stack.isDiff) return rewriteDiff(stack, patches, { base, packaging });
  const { patcher, steps } = stack;
  const { objects } = patcher.repository;
  const tree = await withDebian(await upstreamFor(stack, base, patches, own), new Tree(objects, packaging));
  const names = patches.map(({ name }) => name);
  const dropped = steps.map(({ name }) => name).filter((name) => !names.includes(name));
  await removePatches(tree, dropped);

  const outcomes: PatchOutcome[] = [];
  let before = base;
  for (const patch of patches) {
    const { name, after } = patch;
    const old = steps.find((step) => step.name === name);
    const isSame = old?.before === before && old.after === after && old.content.equals(patch.content);
    const content = isSame ? old.content : await refreshPatch(patcher, patch, { before, after });
    const changed = content === patch.content ? 'described' : 'refreshed';
    const status = !old ? 'added' : old.content.equals(content) ? 'kept' : changed;
    if (status === 'added') await requireFreeName(tree, name);
    if (status !== 'kept') await storePatch(patcher, tree, { name, content });
    outcomes.push({ name, status });
    before = after;
  }
  await listInSeries(tree, names);
  await requirePlannedTree(patcher, tree, base, before);
  return { tree, outcomes: [...outcomes, ...dropped.map((name) => ({ name, status: 'dropped' as const }))] };
}

/** The branch's own differences from what its layout wants, such as in .gitignore, are carried along. */
async function upstreamFor(
  stack: StackOfTree,
  base: TreeId,
  patches: readonly PlannedPatch[],
  branch: TreeId,
): Promise<TreeId> {
  const { repository } = stack.patcher;
  const wanted = (orig: TreeId, row: readonly PlannedPatch[]): TreeId =>
    ({ applied: patchedTreeOf(orig, row), unapplied: orig, bare: EMPTY_TREE })[stack.layout];
  const own = await upstreamTreeOf(repository.objects, branch);
  return (await mergeTrees(repository, wanted(base, patches), { before: wanted(stack.base, stack.steps), after: own }))
    .tree;
}

/** Takes patches out of the series and out of debian/patches, whether or not they apply. */
export async function removePatches(tree: Tree, names: readonly string[]): Promise<void> {
  const paths = names.map((name) => `${PATCH_DIRECTORY}/${name}`);
  const rest = (await readSeries(tree)).filter((name) => !names.includes(name));
  for (const path of paths) await tree.remove(path);
  await unlistBinaries(tree, paths);
  await listInSeries(tree, rest);
}

async function listInSeries(tree: Tree, names: readonly string[]): Promise<void> {
  const wasEmpty = (await readText(tree, SERIES_PATH)) === '';
  await editText(tree, SERIES_PATH, (text) => withSeriesNames(text, names));
  const isEmptied = !wasEmpty && (await readText(tree, SERIES_PATH)) === '';
  if (isEmptied && isRegularFile(await tree.entry(SERIES_PATH))) await tree.remove(SERIES_PATH);
}

async function requireFreeName(tree: Tree, name: string): Promise<void> {
  const path = `${PATCH_DIRECTORY}/${name}`;
  const inTheWay = (await tree.entry(path)) ? [path] : [];
  for (const { index } of path.matchAll(/\//g))
    if (isRegularFile(await tree.entry(path.slice(0, index)))) inTheWay.push(path.slice(0, index));
  if (inTheWay.length === 0) return;
  throw new DgitError(`cannot add the patch ${name}: ${inTheWay[0]} exists already`, {
    hint: 'Give the new patch another name.',
  });
}

async function storePatch({ repository }: Patcher, tree: Tree, { name, content }: Patch): Promise<void> {
  const listed = `${PATCH_DIRECTORY}/${name}`;
  const { path = listed, entry } = await resolvePath(tree, listed);
  const suffix = compressionSuffix(name);
  let stored = suffix === 'gz' ? gzipSync(content) : content;
  if (suffix !== undefined && suffix !== 'gz') {
    const [program, args] = suffix === 'bz2' ? ['bzip2', []] : ['xz', [`--format=${suffix}`]];
    stored = (await repository.programs.run(program, args, { input: content })).stdout;
  }
  await tree.writeFile(path, stored, entry?.mode);
  if (stored.includes(0)) await listBinaries(tree, []);
}

async function requirePlannedTree(patcher: Patcher, tree: Tree, base: TreeId, planned: TreeId): Promise<void> {
  const { objects } = patcher.repository;
  const patchedTree = await applySeriesToOrig(
    quietly(patcher),
    await overlay(objects, base, await shippedFiles(tree)),
    tree,
  );
  const lost = (await diffTrees(objects, patchedTree, planned)).map(({ path }) => path);
  if (lost.length === 0) return;
  throw new DgitError(`cannot represent change: the patches would not reproduce ${abbreviateList(lost)}`, {
    hint: `A file that ${INCLUDE_BINARIES} lists is shipped whole. Change it in an ordinary commit on your branch.`,
  });
}
