// Writes debian/patches for a merge of packages: the merged series, and the patches that it leaves unlisted.
import type { TreeId } from '../../git/object.ts';
import { sameEntry } from '../../git/tree-object.ts';
import { Tree } from '../../git/tree.ts';
import { freePatchName } from '../../quilt/editing/new-patch.ts';
import { rewriteSeries } from '../../quilt/editing/rewrite.ts';
import { mergeSeries } from '../../quilt/editing/series-merge.ts';
import type { PlannedPatch } from '../../quilt/editing/stack.ts';
import { editText, readText } from '../../quilt/package-tree.ts';
import type { Patcher } from '../../quilt/patch.ts';
import { PATCH_DIRECTORY, SERIES_PATH } from '../../quilt/series.ts';
import type { SeriesSides } from './series.ts';
import { appliedTree } from './side.ts';

interface Surroundings {
  /** The merged files, which lack `paths`. */
  readonly files: TreeId;
  readonly paths: readonly string[];
  readonly unpatched: TreeId;
}

export interface WrittenSeries {
  readonly tree: Tree;
  /** The carried side's unlisted patches whose names the result has given to other text, with their new names. */
  readonly setAside: ReadonlyMap<string, string>;
}

function lists(patches: readonly { readonly name: string }[], name: string): boolean {
  return patches.some((patch) => patch.name === name);
}

/** A patch that one side lists, and the carried side has without listing it. */
async function keepUnlisted(
  tree: Tree,
  { base, frame, carried }: SeriesSides,
  patches: readonly PlannedPatch[],
): Promise<Map<string, string>> {
  const setAside = new Map<string, string>();
  for (const name of new Set([...base.steps, ...frame.steps].map((step) => step.name))) {
    if (lists(carried.steps, name)) continue;
    const path = `${PATCH_DIRECTORY}/${name}`;
    const [old, own, other] = await Promise.all(
      [base, frame, carried].map((side) => new Tree(tree.objects, side.tree).entry(path)),
    );
    if (!other) continue;
    const isEdited = !sameEntry(other, old) && !sameEntry(other, own);
    if (!lists(patches, name)) {
      const entry = isEdited ? other : own;
      if (entry) await tree.set(path, entry);
    } else if (isEdited) {
      const free = await freePatchName(tree, name, new Set());
      await tree.set(`${PATCH_DIRECTORY}/${free}`, other);
      setAside.set(name, free);
    }
  }
  return setAside;
}

/** Writes the frame's series, changed to be `patches`, beside the merged files. */
export async function writeSeries(
  patcher: Patcher,
  sides: SeriesSides,
  { files, paths, unpatched }: Surroundings,
  patches: readonly PlannedPatch[],
): Promise<WrittenSeries> {
  const { base, frame, carried } = sides;
  const open = (id: TreeId): Tree => new Tree(patcher.repository.objects, id);
  const [packaging, framesTree] = [open(files), open(frame.tree)];
  const added = patches.filter(({ name }) => !lists(frame.steps, name)).map(({ name }) => `${PATCH_DIRECTORY}/${name}`);
  for (const path of paths) {
    const entry = await framesTree.entry(path);
    if (entry && !added.includes(path)) await packaging.set(path, entry);
  }
  const [old = '', own = '', other = ''] = await Promise.all(
    [base, frame, carried].map(({ tree }) => readText(open(tree), SERIES_PATH)),
  );
  // This is for the comments and the options. Which patches are listed is settled already.
  await editText(packaging, SERIES_PATH, () => mergeSeries(old, own, other) ?? own);

  const stack = {
    patcher,
    start: { tree: await appliedTree(patcher, frame) },
    layout: 'applied',
    base: frame.unpatched,
    steps: frame.steps,
    isDiff: false,
  } as const;
  const { tree } = await rewriteSeries(stack, patches, { base: unpatched, packaging: await packaging.write() });
  return { tree, setAside: await keepUnlisted(tree, sides, patches) };
}
