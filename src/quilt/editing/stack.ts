// A branch's series as a stack of trees: the upstream files after each patch. Every editing command plans a new stack,
// which rewrite.ts writes back as patches.
import type { StoredCommit } from '../../git/commit.ts';
import type { ObjectStore } from '../../git/object-store.ts';
import type { TreeId } from '../../git/object.ts';
import { Tree } from '../../git/tree.ts';
import { DgitError } from '../../system/error.ts';
import { readText, upstreamTreeOf } from '../package-tree.ts';
import type { Patcher } from '../patch.ts';
import { quietly, type SeriesStep, seriesSteps } from '../patched-tree.ts';
import { MEND_COMMAND, MendableSeriesError, requirePatchedTree } from '../series-fault.ts';
import { PATCH_DIRECTORY, readSeries, SERIES_PATH } from '../series.ts';

/** What the branch holds besides debian/: upstream with the patches, upstream alone, or nothing. */
export type KnownLayout = 'applied' | 'unapplied' | 'bare';

export interface Stack {
  readonly patcher: Patcher;
  /** The commit whose series this is. All of its upstream changes are in patches. */
  readonly start: StoredCommit;
  readonly layout: KnownLayout;
  /** The origs with any shipped binaries: what the first patch applies to. */
  readonly base: TreeId;
  readonly steps: readonly SeriesStep[];
  /** Format 1.0, where `steps` is the Debian diff. */
  readonly isDiff: boolean;
}

/** A stack whose package need not be a commit. */
export type StackOfTree = Omit<Stack, 'start'> & { readonly start: Pick<StoredCommit, 'tree'> };

/** A patch as it is to be. Its text is kept if it leads to `after`, and otherwise refreshed so that it does. */
export type PlannedPatch = Pick<SeriesStep, 'name' | 'content' | 'after'>;

export interface PatchOutcome {
  readonly name: string;
  /** `described` is a change to the header alone. */
  readonly status: 'kept' | 'refreshed' | 'described' | 'added' | 'dropped';
}

export interface Rewritten {
  readonly tree: Tree;
  /** In the order of the new series, and then those that were dropped. */
  readonly outcomes: readonly PatchOutcome[];
}

export interface RewriteOptions {
  /** What the new series applies to, if not the same as the old. */
  readonly base?: TreeId;
  /** A tree with the old debian/patches, from which to take the rest of debian/. */
  readonly packaging?: TreeId;
  /** A tree with the branch's upstream files, if not those of the stack's commit. */
  readonly own?: TreeId;
}

export async function readStack(
  patcher: Patcher,
  start: StoredCommit,
  layout: KnownLayout,
  base: TreeId,
): Promise<Stack> {
  const tree = new Tree(patcher.repository.objects, start.tree);
  if (await isFormatOne(tree))
    return { patcher, start, layout, base, steps: await diffSteps(tree.objects, base, start), isDiff: true };
  const names = await readSeries(tree, patcher.limits);
  const twice = names.find((name, index) => names.indexOf(name) !== index);
  if (twice !== undefined)
    throw new MendableSeriesError(`${SERIES_PATH} lists ${twice} twice`, 'To mend the series', MEND_COMMAND);
  const steps = await seriesSteps(patcher, base, tree);
  if (steps.length < names.length)
    await requirePatchedTree(
      { patcher: quietly(patcher), head: start },
      base,
      tree,
      layout === 'applied' ? 'applied' : 'unapplied',
    );
  return { patcher, start, layout, base, steps, isDiff: false };
}

/** The patched tree: the upstream files once all of `patches` are applied. */
export function patchedTreeOf(base: TreeId, patches: readonly PlannedPatch[]): TreeId {
  return patches.at(-1)?.after ?? base;
}

/** The series' name for a patch that was typed as that, as a path, or without its suffix. */
export function resolvePatchName(names: readonly string[], typed: string): string {
  const wanted = typed.replace(new RegExp(`^(?:.*/)?${PATCH_DIRECTORY}/`), '');
  const spellings = [wanted, `${wanted}.patch`, `${wanted}.diff`];
  // A byte order mark is invisible, so it is left for the reading of the patch to explain.
  const found = [...spellings, ...spellings.map((name) => `\ufeff${name}`)].find((name) => names.includes(name));
  if (found !== undefined) return found;
  const [similar] = names.filter((name) => name.includes(wanted));
  throw new DgitError(`${SERIES_PATH} does not list ${typed}`, {
    hint: `${similar === undefined ? '' : `Did you mean ${similar}? `}To see the patches: dgit patches list`,
  });
}

export function findStep({ steps }: Stack, typed: string): SeriesStep {
  const names = steps.map(({ name }) => name);
  return steps[names.indexOf(resolvePatchName(names, typed))] as SeriesStep;
}

/** Refuses a name that the series could not list, or that dpkg-source would read as something else. */
export function checkPatchName(name: string): string {
  const isPlain = /^[\p{L}\p{N}_][^\s/]*(?:\/[\p{L}\p{N}_][^\s/]*)*$/u.test(name) && name !== '0';
  if (isPlain && !/(?:^|\.)series(?:\/|$)|\.(?:gz|bz2|lzma|xz)$/.test(name)) return name;
  throw new DgitError(`"${name}" will not do as the name of a patch`, {
    hint: 'Choose one like fix-crash.patch or upstream/fix-crash.patch: no blanks, and no suffix of a compressed file.',
  });
}

async function isFormatOne(tree: Tree): Promise<boolean> {
  return !(await readText(tree, 'debian/source/format')).includes('3.0');
}

async function diffSteps(objects: ObjectStore, base: TreeId, start: StoredCommit): Promise<SeriesStep[]> {
  const after = await upstreamTreeOf(objects, start.tree);
  return after === base ? [] : [{ name: 'the Debian diff', content: Buffer.alloc(0), before: base, after }];
}
