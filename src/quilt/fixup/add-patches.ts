import type { TreePair } from '../../git/merge.ts';
import type { ObjectStore } from '../../git/object-store.ts';
import type { TreeId } from '../../git/object.ts';
import { diffTrees, type TreeChange } from '../../git/tree-diff.ts';
import { Mode, sameEntry } from '../../git/tree-object.ts';
import { Tree } from '../../git/tree.ts';
import { encodeBytes } from '../../system/bytes.ts';
import { DgitError, explain } from '../../system/error.ts';
import { applyPatch } from '../applying/apply.ts';
import { binariesToShip } from '../binaries.ts';
import { editText } from '../package-tree.ts';
import type { Patcher } from '../patch.ts';
import { appendToSeries, PATCH_DIRECTORY, readSeries, SERIES_PATH } from '../series.ts';
import type { PatchDescription } from './describe-commit.ts';
import { generateDiffs, type Abbreviation } from './generate-diffs.ts';
import { contentObstacle, typeObstacle } from './representable.ts';

/** A patch to be made, which leads from the previous request's upstream tree to this one's. */
export interface PatchRequest extends PatchDescription {
  readonly upstreamTree: TreeId;
}

export interface AddedPatches {
  readonly names: string[];
  /** What applying the new patches really gives. The caller compares it with what it wanted. */
  readonly patchedTree: TreeId;
}

/** Writes patches into `tree`, after those of its series. `base` is that series' patched tree. */
export async function addPatches(
  patcher: Patcher,
  tree: Tree,
  base: TreeId,
  requests: readonly PatchRequest[],
  abbreviation: Abbreviation,
): Promise<AddedPatches> {
  const { repository } = patcher;
  const patches = await patchableSteps(repository.objects, base, requests);
  const diffs = await generateDiffs(repository, patches, abbreviation);
  const patched = new Tree(repository.objects, base);
  const taken = new Set(['series', ...(await readSeries(tree))]);
  const names: string[] = [];
  for (const [i, patch] of patches.entries()) {
    const name = await freeName(tree, patch.name, taken);
    const content = encodeBytes(patch.header + diffs[i]);
    await applyPatch(patcher, patched, { name, content }, 'quilt').catch((error: unknown) => {
      // The usual advice, to correct or drop the patch, does not fit one that the user never had.
      throw new DgitError(
        explain(error, 'cannot represent change: dpkg-source would not apply the patch made for it').message,
        { hint: 'Undo that change, or make it at build time in debian/rules, and commit.', cause: error },
      );
    });
    await tree.writeFile(`${PATCH_DIRECTORY}/${name}`, content);
    names.push(name);
  }
  await extendSeries(tree, names);
  return { names, patchedTree: await patched.write() };
}

export async function extendSeries(tree: Tree, names: readonly string[]): Promise<void> {
  await editText(tree, SERIES_PATH, (text) => names.reduce((series, name) => appendToSeries(series, name), text));
}

async function freeName(tree: Tree, wanted: string, taken: ReadonlySet<string>): Promise<string> {
  const parts = `${PATCH_DIRECTORY}/${wanted}`.split('/');
  for (let depth = 2; depth < parts.length; depth++) {
    const directory = parts.slice(0, depth).join('/');
    const entry = await tree.entry(directory);
    if (directory !== SERIES_PATH && (!entry || entry.mode === Mode.directory)) continue;
    if (depth > 2) return freeName(tree, wanted.replaceAll('/', '-'), taken);
    throw new DgitError(`cannot add to ${PATCH_DIRECTORY}, which is not a directory`, {
      hint: 'Replace the link with the directory that it points to, and commit.',
    });
  }
  for (let number = 0; ; number++) {
    const name = `${wanted}${number || ''}`;
    if (!taken.has(name) && !(await tree.entry(`${PATCH_DIRECTORY}/${name}`))) return name;
  }
}

/**
 * Adjusts the row of trees so that a patch can make each step. A file keeps its earlier state while it passes through
 * one that no patch can make, such as being empty. A file that gives way to a directory is deleted by a patch of its
 * own.
 */
async function patchableSteps(
  objects: ObjectStore,
  base: TreeId,
  requests: readonly PatchRequest[],
): Promise<(PatchDescription & TreePair)[]> {
  const goal = new Tree(objects, requests.at(-1)?.upstreamTree);
  const steps: (PatchDescription & TreePair)[] = [];
  for (const { name, header, upstreamTree } of requests) {
    const start = steps.at(-1)?.after ?? base;
    const all = await diffTrees(objects, start, upstreamTree);
    const binaries = await binariesToShip(objects, all);
    const changes: TreeChange[] = [];
    for (const change of all) {
      const awkward = binaries.has(change.path) || (typeObstacle(change) ?? contentObstacle(change));
      if (!awkward || sameEntry(change.after, await goal.entry(change.path))) changes.push(change);
    }
    const tree = new Tree(objects, start);
    for (const batch of [inTheWay(changes), changes]) {
      const before = await tree.write();
      for (const { path } of batch.filter(({ after }) => !after)) await tree.remove(path);
      for (const { path, after } of batch) if (after) await tree.set(path, after);
      const after = await tree.write();
      if (after !== before) steps.push({ name, header, before, after });
    }
  }
  return steps;
}

/** The deletions that make room for a directory where a file was, or the reverse. */
function inTheWay(changes: readonly TreeChange[]): TreeChange[] {
  const directoriesOf = (path: string): string[] =>
    Array.from(path.matchAll(/\//g), ({ index }) => path.slice(0, index));
  const created = new Set(changes.filter(({ before }) => !before).map(({ path }) => path));
  const newDirectories = new Set([...created].flatMap(directoriesOf));
  return changes.filter(
    ({ path, after }) => !after && (newDirectories.has(path) || directoriesOf(path).some((up) => created.has(up))),
  );
}
