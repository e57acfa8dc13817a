// Merges packages, not histories: the result is theirs, with our changes since the base.
//
// First the files are merged, and then the series. Either can stop at a conflict. Each run does it all afresh, and takes
// what the user has settled in the place of the merges that had failed.
import type { ThreeSides } from '../../debian/changelog-merge.ts';
import { compareVersions, splitVersion, withoutRevision } from '../../debian/version.ts';
import type { TreeId } from '../../git/object.ts';
import { sameEntry } from '../../git/tree-object.ts';
import { Tree } from '../../git/tree.ts';
import { overlay, shippedFiles } from '../../quilt/binaries.ts';
import { patchedTreeOf, type PlannedPatch } from '../../quilt/editing/stack.ts';
import type { Patcher } from '../../quilt/patch.ts';
import { PATCH_DIRECTORY } from '../../quilt/series.ts';
import { type Conflict, rebaseSeries, type Resolutions } from '../rebase/series.ts';
import { type FileMerge, mergeFiles } from './files.ts';
import { type CarriedPatch, type MergeStep, planSeriesMerge } from './series.ts';
import { appliedTree, packagingOf, seriesPaths, type Side } from './side.ts';
import { writeSeries } from './write-series.ts';

export interface Settled {
  /** In the place of the merge of the files. */
  readonly files?: TreeId;
  readonly patches: Resolutions;
}

/** What has become of a change. One is `dropped` if the user has resolved its conflict to nothing, or upstream has undone it. */
export interface MergedChange {
  readonly status: 'kept' | 'refreshed' | 'taken' | 'conflicting' | 'dropped';
  readonly side: 'ours' | 'theirs';
  readonly kind: 'file' | CarriedPatch['action'];
  /** A path, or a name in the series. */
  readonly name: string;
  /** The patch of the other side's that has taken it, or `upstream`. */
  readonly takenBy?: string;
  /** The name of the step that carries it, by which a conflict is known. */
  readonly step?: string;
  /** Its new name, if the old one is in use. */
  readonly renamedTo?: string;
}

export interface PackageMerge {
  /** The result as dpkg-source would unpack it, with whatever conflicts settled anyhow. */
  readonly tree: TreeId;
  /** The side whose origs the result has. */
  readonly frame: 'ours' | 'theirs';
  /** What the result's series applies to. Undefined if its format has none. */
  readonly unpatched?: TreeId;
  readonly changes: readonly MergedChange[];
  readonly files: FileMerge;
  /** The paths that are merged as a series. */
  readonly seriesPaths: readonly string[];
  /** The first patch that conflicts. */
  readonly conflict?: Conflict & { readonly step: MergeStep };
}

async function mergedFiles(
  patcher: Patcher,
  sides: ThreeSides<Side>,
  settled: Settled,
  part: (side: Side) => Promise<TreeId>,
): Promise<FileMerge> {
  const [base, ours, theirs] = [await part(sides.base), await part(sides.ours), await part(sides.theirs)];
  const merge = await mergeFiles(patcher.repository, { base, ours, theirs });
  if (!settled.files) return merge;
  const [result, other] = [
    new Tree(patcher.repository.objects, settled.files),
    new Tree(patcher.repository.objects, theirs),
  ];
  const given = [];
  for (const { path, isTaken } of merge.ours) {
    const isGivenUp = merge.conflicts.includes(path) && sameEntry(await result.entry(path), await other.entry(path));
    given.push({ path, isTaken, isGivenUp });
  }
  return { ...merge, tree: settled.files, conflicts: [], ours: given };
}

function fileChanges({ ours, conflicts }: FileMerge): MergedChange[] {
  const rest = conflicts.filter((path) => !ours.some((change) => change.path === path));
  return [...ours, ...rest.map((path) => ({ path, isTaken: false, isGivenUp: false }))].map(
    ({ path, isTaken, isGivenUp }) => {
      const status = conflicts.includes(path) ? 'conflicting' : isGivenUp ? 'dropped' : isTaken ? 'taken' : 'kept';
      return { status, side: 'ours', kind: 'file', name: path };
    },
  );
}

/** Rebases the steps, and looks past each conflict by leaving its step out. */
async function rebasePastConflicts(
  patcher: Patcher,
  steps: readonly MergeStep[],
  onto: TreeId,
  settled: Resolutions,
): Promise<{ patches: PlannedPatch[]; conflicts: Conflict[] }> {
  const [resolutions, conflicts] = [new Map(settled), [] as Conflict[]];
  for (;;) {
    const rebased = await rebaseSeries({ patcher, steps }, onto, resolutions);
    if (rebased.kind === 'done') return { patches: rebased.patches, conflicts };
    conflicts.push(rebased);
    resolutions.set(rebased.step.name, patchedTreeOf(onto, rebased.patches));
  }
}

function withEditsFolded(steps: readonly MergeStep[], rebased: readonly PlannedPatch[]): PlannedPatch[] {
  const edited = new Map(steps.map(({ name, amends }) => [name, amends]));
  const patches: PlannedPatch[] = [];
  for (const patch of rebased) {
    const { name, content } = edited.get(patch.name) ?? patch;
    if (patches.at(-1)?.name === name) patches.pop();
    patches.push({ name, content, after: patch.after });
  }
  return patches;
}

/** Whether we have gone on to a later upstream release than they have. A new epoch alone is none. */
function isAhead({ base, ours, theirs }: ThreeSides<Side>): boolean {
  if (splitVersion(ours.version).upstream === splitVersion(base.version).upstream) return false;
  return compareVersions(withoutRevision(ours.version), withoutRevision(theirs.version)) > 0;
}

async function mergeQuiltPackages(patcher: Patcher, sides: ThreeSides<Side>, settled: Settled): Promise<PackageMerge> {
  const { objects } = patcher.repository;
  const { base, ours, theirs } = sides;
  // Patches are rebased forwards, so the side with the later upstream release is the frame.
  const [frameSide, carriedSide] =
    theirs.orig === undefined || (isAhead(sides) && ours.orig !== undefined)
      ? (['ours', 'theirs'] as const)
      : (['theirs', 'ours'] as const);
  const roles = { base, frame: sides[frameSide], carried: sides[carriedSide] };
  const paths = await seriesPaths(patcher, [base, ours, theirs]);
  const files = await mergedFiles(patcher, sides, settled, ({ tree }) => packagingOf(new Tree(objects, tree), paths));
  const shipped = await shippedFiles(new Tree(objects, files.tree));
  const unpatched = await overlay(objects, roles.frame.orig ?? roles.frame.unpatched, shipped);

  const plan = await planSeriesMerge(patcher, roles);
  const rebased = await rebasePastConflicts(patcher, plan.steps, unpatched, settled.patches);
  const patches = withEditsFolded(plan.steps, rebased.patches);
  const { tree, setAside } = await writeSeries(patcher, roles, { files: files.tree, paths, unpatched }, patches);

  const conflicting = rebased.conflicts.map(({ step }) => step.name);
  const statusOf = async ({ action, original, name, step, takenBy }: CarriedPatch): Promise<MergedChange['status']> => {
    if (takenBy !== undefined) return action === 'removed' && takenBy === 'upstream' ? 'dropped' : 'taken';
    if (step && conflicting.includes(step.name)) return 'conflicting';
    if (action === 'removed') return patches.some((patch) => patch.name === step?.name) ? 'refreshed' : 'kept';
    if (step && !rebased.patches.some((patch) => patch.name === step.name))
      return settled.patches.has(step.name) ? 'dropped' : 'taken';
    if (!step) return 'kept';
    const before = await new Tree(objects, roles.carried.tree).entry(`${PATCH_DIRECTORY}/${original.name}`);
    return before?.id === (await tree.entry(`${PATCH_DIRECTORY}/${name}`))?.id ? 'kept' : 'refreshed';
  };
  const changes: MergedChange[] = [];
  for (const patch of plan.carried) {
    const { action: kind, original, name, takenBy } = patch;
    const renamedTo = kind === 'added' && name !== original.name ? name : undefined;
    changes.push({
      status: await statusOf(patch),
      side: carriedSide,
      kind,
      name: original.name,
      takenBy,
      renamedTo,
      step: patch.step?.name,
    });
  }
  for (const [name, renamedTo] of setAside)
    changes.push({ status: 'kept', side: carriedSide, kind: 'file', name: `${PATCH_DIRECTORY}/${name}`, renamedTo });
  // A patch of the frame's can conflict too, if it builds on one that the other side has edited or dropped.
  for (const name of conflicting.filter((each) => !plan.carried.some(({ step }) => step?.name === each)))
    changes.push({ status: 'conflicting', side: frameSide, kind: 'added', name });
  return {
    tree: await tree.write(),
    frame: frameSide,
    unpatched,
    changes: [...changes, ...fileChanges(files)],
    files,
    seriesPaths: paths,
    conflict: rebased.conflicts[0],
  };
}

/** Writes objects only. */
export async function mergePackages(
  patcher: Patcher,
  sides: ThreeSides<Side>,
  settled: Settled,
): Promise<PackageMerge> {
  const [base, ours, theirs] = [sides.base, sides.ours, sides.theirs].map(({ orig }) => orig !== undefined);
  if (ours === base ? theirs : ours) return mergeQuiltPackages(patcher, sides, settled);
  const files = await mergedFiles(patcher, sides, settled, (side) => appliedTree(patcher, side));
  return {
    tree: files.tree,
    frame: isAhead(sides) ? 'ours' : 'theirs',
    changes: fileChanges(files),
    files,
    seriesPaths: [],
  };
}
