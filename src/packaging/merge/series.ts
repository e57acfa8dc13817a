// Merges what two sides have done to one series. One side is the frame: its patches keep their order and, unless the
// other side has edited them, their bytes. The other side's changes are carried over to it:
//
//   base     a  b  c          The carried side has edited a, dropped b and added x.
//   frame    a  b  c  f
//   carried  a' c  x          The result is a, the edit of a, c, f and x, each merged in turn onto the frame's orig.
import { mergeTrees, type TreePair } from '../../git/merge.ts';
import type { TreeId } from '../../git/object.ts';
import { diffTrees } from '../../git/tree-diff.ts';
import { Tree } from '../../git/tree.ts';
import { freePatchName } from '../../quilt/editing/new-patch.ts';
import { joinPatch, splitPatch } from '../../quilt/editing/patch-text.ts';
import type { Patcher } from '../../quilt/patch.ts';
import type { SeriesStep } from '../../quilt/patched-tree.ts';
import { encodeBytes } from '../../system/bytes.ts';
import type { Side } from './side.ts';

export interface SeriesSides {
  readonly base: Side;
  readonly frame: Side;
  readonly carried: Side;
}

/** What the carried side did to one patch. */
export interface CarriedPatch {
  readonly action: 'added' | 'edited' | 'removed';
  /** As the carried side has it, or had it. */
  readonly original: SeriesStep;
  /** Its name in the result. */
  readonly name: string;
  /** The step that carries it, if it takes one. */
  readonly step?: SeriesStep;
  /** Set if the frame has the change already: the patch that makes it, or `upstream`, or nothing more to say. */
  readonly takenBy?: string;
}

export interface MergeStep extends SeriesStep {
  /** Set for an edit, which is folded into the patch of that name. */
  readonly amends?: SeriesStep;
}

export interface SeriesPlan {
  readonly steps: readonly MergeStep[];
  readonly carried: readonly CarriedPatch[];
}

/** What stays of a patch when it is renamed, described or refreshed. */
function changedLines(step: SeriesStep): string {
  const { sections } = splitPatch(step);
  return sections
    .map(({ paths, diff }) => [paths.at(-1), ...(diff.match(/^(?!\+\+\+ |--- )[-+].*/gm) ?? [])].join('\n'))
    .join('\n');
}

/** For each patch of the base, what has become of it on a side. gbp renumbers a whole series at a time. */
function counterparts(base: Side, side: Side): Map<SeriesStep, SeriesStep> {
  const pairs = new Map<SeriesStep, SeriesStep>();
  const free = new Set(side.steps);
  const unnumbered = ({ name }: SeriesStep): string => name.replace(/^(?:.*\/)?(?:\d+[-_])?/, '');
  for (const key of [({ name }: SeriesStep) => name, changedLines, unnumbered]) {
    const open = base.steps.filter((step) => !pairs.has(step));
    const known = new Map(open.length > 0 ? Array.from(free, (step) => [key(step), step]) : []);
    for (const step of known.size > 0 ? open : []) {
      const found = known.get(key(step));
      if (found && free.delete(found)) pairs.set(step, found);
    }
  }
  return pairs;
}

/** How the edited patch goes beyond the old one. A refresh or a new header changes nothing here. */
async function editOf({ repository }: Patcher, old: SeriesStep, edited: SeriesStep): Promise<TreePair | undefined> {
  if (old.content.equals(edited.content)) return undefined;
  const { tree } = await mergeTrees(repository, edited.before, old, 'all');
  return tree === edited.after ? undefined : { before: tree, after: edited.after };
}

function mergedText(old: SeriesStep, frame: SeriesStep, edited: SeriesStep, hasEdit: boolean): Buffer {
  if (old.content.equals(edited.content)) return frame.content;
  if (hasEdit && old.content.equals(frame.content)) return edited.content;
  const text = splitPatch(frame);
  if (text.header !== splitPatch(old).header) return frame.content;
  return encodeBytes(joinPatch({ ...text, header: splitPatch(edited).header }));
}

async function hasChange({ repository }: Patcher, files: TreeId, change: TreePair): Promise<boolean> {
  const { tree, conflicts } = await mergeTrees(repository, files, change, 'all');
  return tree === files && conflicts.length === 0;
}

/** Looks at the place where the frame got the change, as a later patch of its own may have changed those lines again. */
async function whatTook(
  patcher: Patcher,
  { frame, carried }: SeriesSides,
  framesOwn: readonly SeriesStep[],
  change: TreePair,
): Promise<string | undefined> {
  const { objects } = patcher.repository;
  const arrives = async ({ before, after }: TreePair): Promise<boolean> =>
    before !== after && (await hasChange(patcher, after, change)) && !(await hasChange(patcher, before, change));
  if (change.before === change.after) return undefined;
  if (await arrives({ before: carried.unpatched, after: frame.unpatched })) return 'upstream';
  const paths = new Set((await diffTrees(objects, change.before, change.after)).map(({ path }) => path));
  for (const step of framesOwn) {
    const overlaps = (await diffTrees(objects, step.before, step.after)).some(({ path }) => paths.has(path));
    if (overlaps && (await arrives(step))) return step.name;
  }
  return undefined;
}

/** Without a series, a side's changes to upstream files are carried as one patch. */
function patchesOf({ base, carried }: SeriesSides): readonly SeriesStep[] {
  if (carried.orig !== undefined || carried.patched === base.patched) return carried.steps;
  const content = encodeBytes(`Description: The changes to upstream files in ${carried.version}\n\n`);
  return [{ name: 'local-changes.patch', content, before: base.patched, after: carried.patched }];
}

export async function planSeriesMerge(patcher: Patcher, sides: SeriesSides): Promise<SeriesPlan> {
  const { base, frame } = sides;
  const [inFrame, inCarried] = [counterparts(base, frame), counterparts(base, sides.carried)];
  const inverse = (pairs: Map<SeriesStep, SeriesStep>) => new Map(Array.from(pairs, ([old, now]) => [now, old]));
  const [oldOfFrame, oldOfCarried] = [inverse(inFrame), inverse(inCarried)];
  const names = new Set(frame.steps.map(({ name }) => name));
  const [steps, carried]: [MergeStep[], CarriedPatch[]] = [[], []];

  for (const patch of frame.steps) {
    const old = oldOfFrame.get(patch);
    const original = old && inCarried.get(old);
    if (old && !original) carried.push({ action: 'removed', original: old, name: patch.name });
    else if (!old || !original) steps.push(patch);
    else {
      const edit = await editOf(patcher, old, original);
      const name = patch.name === old.name && !names.has(original.name) ? original.name : patch.name;
      const merged = { ...patch, name, content: mergedText(old, patch, original, edit !== undefined) };
      const step = edit && { ...merged, ...edit, name: `the edit of ${name}`, amends: merged };
      names.add(name);
      steps.push(merged, ...(step ? [step] : []));
      if (step || name !== patch.name || !merged.content.equals(patch.content))
        carried.push({ action: 'edited', original, name, step });
    }
  }

  const framesOwn = frame.steps.filter((patch) => !oldOfFrame.get(patch)?.content.equals(patch.content));
  const frameTree = new Tree(patcher.repository.objects, frame.tree);
  for (const original of patchesOf(sides)) {
    const old = oldOfCarried.get(original);
    // Of a patch that the frame has dropped, only the edit is left to carry.
    const change = old ? !inFrame.has(old) && (await editOf(patcher, old, original)) : original;
    if (!change) continue;
    const action = old ? 'edited' : 'added';
    const takenBy = await whatTook(patcher, sides, framesOwn, change);
    const name = takenBy ? original.name : await freePatchName(frameTree, original.name, names);
    const step = takenBy ? undefined : { ...original, ...change, name };
    names.add(name);
    carried.push({ action, original, name, step, takenBy });
    if (step) steps.push(step);
  }
  for (const old of base.steps.filter((step) => !inFrame.has(step) && !inCarried.has(step)))
    carried.push({ action: 'removed', original: old, name: old.name, takenBy: '' });
  return { steps, carried };
}
