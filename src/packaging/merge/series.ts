// Merges what two sides have done to one series. One side is the frame: its patches keep their order and, unless the
// other side has edited them, their bytes. The other side's changes are carried over to it:
//
//   base     a  b  c          The carried side has edited a, dropped b and added x.
//   frame    a  b  c  f
//   carried  a' c  x          The result is a, the edit of a, c, f and x, each merged in turn onto the frame's orig.
import { mergeTrees, type TreePair } from '../../git/merge.ts';
import type { TreeId } from '../../git/object.ts';
import { diffTrees } from '../../git/tree-diff.ts';
import { sameEntry } from '../../git/tree-object.ts';
import { Tree } from '../../git/tree.ts';
import { freePatchName } from '../../quilt/editing/new-patch.ts';
import { joinPatch, splitPatch } from '../../quilt/editing/patch-text.ts';
import type { Patcher } from '../../quilt/patch.ts';
import type { SeriesStep } from '../../quilt/patched-tree.ts';
import { PATCH_DIRECTORY } from '../../quilt/series.ts';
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

async function pathsOf({ repository }: Patcher, { before, after }: TreePair): Promise<string[]> {
  return (await diffTrees(repository.objects, before, after)).map(({ path }) => path);
}

async function brings(patcher: Patcher, { before, after }: TreePair, change: TreePair): Promise<boolean> {
  return before !== after && (await hasChange(patcher, after, change)) && !(await hasChange(patcher, before, change));
}

/** Looks at the place where the frame got the change, as a later patch of its own may have changed those lines again. */
async function whatTook(
  patcher: Patcher,
  { frame, carried }: SeriesSides,
  candidates: readonly SeriesStep[],
  change: TreePair,
): Promise<string | undefined> {
  if (change.before === change.after) return undefined;
  if (await brings(patcher, { before: carried.unpatched, after: frame.unpatched }, change)) return 'upstream';
  const paths = new Set(await pathsOf(patcher, change));
  for (const step of candidates) {
    const overlaps = (await pathsOf(patcher, step)).some((path) => paths.has(path));
    if (overlaps && (await brings(patcher, step, change))) return step.name;
  }
  return undefined;
}

/** Without a series, a side's changes to upstream files are carried as one patch. */
function patchesOf({ base, carried }: SeriesSides): readonly SeriesStep[] {
  if (carried.orig !== undefined || carried.patched === base.patched) return carried.steps;
  const content = encodeBytes(`Description: The changes to upstream files in ${carried.version}\n\n`);
  return [{ name: 'local-changes.patch', content, before: base.patched, after: carried.patched }];
}

/** A plan in the making. */
interface Planning extends SeriesSides {
  readonly patcher: Patcher;
  /** By the patch of the base. */
  readonly inFrame: ReadonlyMap<SeriesStep, SeriesStep>;
  readonly inCarried: ReadonlyMap<SeriesStep, SeriesStep>;
  /** The patches that the frame has added or changed. */
  readonly framesOwn: readonly SeriesStep[];
  readonly names: Set<string>;
  readonly steps: MergeStep[];
  readonly changes: CarriedPatch[];
}

function oldOf(pairs: Planning['inFrame'], patch: SeriesStep): SeriesStep | undefined {
  return [...pairs].find(([, now]) => now === patch)?.[0];
}

/** What the frame has added to a patch is a change of its own, which the removal of the old patch must not take along. */
async function planRemoval({ patcher, steps, changes }: Planning, old: SeriesStep, patch: SeriesStep): Promise<void> {
  const edit = changedLines(old) === changedLines(patch) ? undefined : await editOf(patcher, old, patch);
  const step = edit && { ...patch, ...edit };
  if (step) steps.push(step);
  changes.push({ action: 'removed', original: old, name: patch.name, step });
}

async function planFramesPatch(planning: Planning, patch: SeriesStep): Promise<void> {
  const { patcher, inFrame, inCarried, names, steps, changes } = planning;
  const old = oldOf(inFrame, patch);
  if (!old) return void steps.push(patch);
  const original = inCarried.get(old);
  if (!original) return planRemoval(planning, old, patch);
  const edit = await editOf(patcher, old, original);
  const name = patch.name === old.name && !names.has(original.name) ? original.name : patch.name;
  const merged = { ...patch, name, content: mergedText(old, patch, original, edit !== undefined) };
  const step = edit && { ...merged, ...edit, name: `the edit of ${name}`, amends: merged };
  names.add(name);
  steps.push(merged, ...(step ? [step] : []));
  if (step || name !== patch.name || !merged.content.equals(patch.content))
    changes.push({ action: 'edited', original, name, step });
}

/** Both sides lack the patch, but the frame may only have moved its change into another. It is then taken out of that. */
async function planSharedRemoval(planning: Planning, old: SeriesStep): Promise<void> {
  const { patcher, carried, framesOwn, steps, changes } = planning;
  const removal = { action: 'removed', original: old, name: old.name } as const;
  const holder = (await hasChange(patcher, carried.patched, old))
    ? undefined
    : await whatTook(patcher, planning, framesOwn, old);
  const amends = steps.find(({ name }) => name === holder);
  if (!amends) return void changes.push({ ...removal, takenBy: holder === 'upstream' ? holder : '' });
  const step = { ...amends, name: `the removal of ${old.name}`, before: old.after, after: old.before, amends };
  steps.splice(steps.findLastIndex((each) => each === amends || each.amends === amends) + 1, 0, step);
  changes.push({ ...removal, step });
}

/** A patch that the series does not list has its file all the same. One that is put back in takes that name again. */
async function nameFor({ patcher, base, frame, names }: Planning, { name }: SeriesStep): Promise<string> {
  const open = ({ tree }: Side): Tree => new Tree(patcher.repository.objects, tree);
  const [old, now] = await Promise.all([base, frame].map((side) => open(side).entry(`${PATCH_DIRECTORY}/${name}`)));
  const wasListed = base.steps.some((step) => step.name === name);
  return !names.has(name) && !wasListed && sameEntry(old, now) ? name : freePatchName(open(frame), name, names);
}

/** A change that was moved out of one of the frame's patches is no longer there, once those are altered. */
async function survives(
  patcher: Patcher,
  change: TreePair,
  files: TreeId,
  alterations: readonly TreePair[],
): Promise<boolean> {
  let altered = files;
  for (const each of alterations) altered = (await mergeTrees(patcher.repository, altered, each, 'all')).tree;
  return altered === files || hasChange(patcher, altered, change);
}

/** `alterations` are what the carried side has done to the frame's patches. */
async function planCarriedPatch(
  planning: Planning,
  original: SeriesStep,
  alterations: readonly TreePair[],
): Promise<void> {
  const { patcher, inFrame, inCarried, framesOwn, names, steps, changes } = planning;
  const old = oldOf(inCarried, original);
  // Of a patch that the frame has dropped, only the edit is left to carry.
  const change = old ? !inFrame.has(old) && (await editOf(patcher, old, original)) : original;
  if (!change) return;
  const holder = await whatTook(patcher, planning, framesOwn, change);
  const held = framesOwn.find(({ name }) => name === holder);
  const takenBy = !held || (await survives(patcher, change, held.after, alterations)) ? holder : undefined;
  const name = takenBy ? original.name : await nameFor(planning, original);
  const step = takenBy ? undefined : { ...original, ...change, name };
  names.add(name);
  changes.push({ action: old ? 'edited' : 'added', original, name, step, takenBy });
  if (step) steps.push(step);
}

export async function planSeriesMerge(patcher: Patcher, sides: SeriesSides): Promise<SeriesPlan> {
  const { base, frame } = sides;
  const [inFrame, inCarried] = [counterparts(base, frame), counterparts(base, sides.carried)];
  const framesOwn = frame.steps.filter((patch) => !oldOf(inFrame, patch)?.content.equals(patch.content));
  const names = new Set(frame.steps.map(({ name }) => name));
  const planning: Planning = { ...sides, patcher, inFrame, inCarried, framesOwn, names, steps: [], changes: [] };
  const { steps, changes } = planning;

  for (const patch of frame.steps) await planFramesPatch(planning, patch);
  for (const old of base.steps) if (!inFrame.has(old) && !inCarried.has(old)) await planSharedRemoval(planning, old);
  const alterations = changes.flatMap(({ action, original, step, takenBy }): TreePair | TreePair[] =>
    action === 'removed' && takenBy === undefined ? { before: original.after, after: original.before } : (step ?? []),
  );
  for (const original of patchesOf(sides)) await planCarriedPatch(planning, original, alterations);
  return { steps, carried: changes };
}
