// Plans `patches drop`, `move`, `amend` and `apply`.
import { checkWorkTree } from '../../build/preconditions.ts';
import { readCommit, userSignature } from '../../git/commit.ts';
import { diffTrees } from '../../git/tree-diff.ts';
import { detectLayout } from '../../packaging/layout/detect.ts';
import { openQuiltPackage } from '../../packaging/origs/quilt-package.ts';
import { stagedTree } from '../../packaging/rebase/checkout.ts';
import { refuseUnfinishedEditing } from '../../packaging/rebase/state.ts';
import { readRevision } from '../../packaging/revision.ts';
import { toDgitView } from '../../packaging/view/dgit-view.ts';
import type { Workspace } from '../../packaging/workspace.ts';
import { removePatches, rewriteSeries } from '../../quilt/editing/rewrite.ts';
import { findStep, resolvePatchName, type Stack } from '../../quilt/editing/stack.ts';
import { describeFollowing, followSeries } from '../../quilt/follow-series.ts';
import { isUnappliedMode, QUILT_FORMAT } from '../../quilt/mode.ts';
import { PatchError } from '../../quilt/patch.ts';
import { treeOf } from '../../quilt/quilt-package.ts';
import { MendableSeriesError } from '../../quilt/series-fault.ts';
import { PATCH_DIRECTORY, readSeries } from '../../quilt/series.ts';
import { DgitError } from '../../system/error.ts';
import { command } from '../../system/shell.ts';
import { droppedItem } from './changelog-item.ts';
import { commitSeriesChange, joinCommits, type PatchesPlan, type SeriesCommit } from './commit.ts';
import { mendBranch, openMendedSeries } from './mend.ts';
import { NO_SERIES_HINT, openBranch, type OpenedBranch, openSeries, type SeriesRequest } from './open-series.ts';
import { amendPatch, dropPatches, findPlace, movePatch, type NamedPlace } from './rearrange.ts';

export interface DropRequest extends SeriesRequest {
  readonly patches: readonly string[];
}

export async function planDrop(workspace: Workspace, request: DropRequest): Promise<PatchesPlan> {
  const opened = await openBranch(workspace, request);
  const head = opened.revision.commit.id;
  const resolve = (listed: readonly string[]): string[] => [
    ...new Set(request.patches.map((typed) => resolvePatchName(listed, typed))),
  ];
  const drop = async (stack: Stack, names: readonly string[]): Promise<SeriesCommit> => {
    const rewritten = await rewriteSeries(stack, await dropPatches(stack, names));
    return commitSeriesChange(workspace, stack.start.id, rewritten, droppedItem(names));
  };
  let stack;
  try {
    stack = await openSeries(opened);
  } catch (error) {
    const broken = error instanceof DgitError && error.cause instanceof PatchError ? error.cause.patch : undefined;
    if (broken === undefined && !(error instanceof MendableSeriesError)) throw error;
    const names = resolve(await readSeries(opened.revision.tree));
    const { branch, changes, mend } = await mendBranch(opened, { unwanted: names });
    if (mend) return { ...joinCommits({ tip: head, changes }, await drop(await openSeries(branch), names)), head };
    if (!(error instanceof MendableSeriesError) && !names.some((name) => name === broken)) throw error;
    return { ...(await dropBroken(opened, names)), head };
  }
  return { ...(await drop(stack, resolve(stack.steps.map(({ name }) => name)))), head };
}

/** A patch that does not apply has no change to take back, but for what the tree has of an earlier form of it. */
async function dropBroken(
  { workspace, quiltPackage, layoutName }: OpenedBranch,
  names: readonly string[],
): Promise<SeriesCommit> {
  const { repository, reporter } = workspace;
  const tree = treeOf(quiltPackage);
  await removePatches(tree, names);
  const outcomes = names.map((name) => ({ name, status: 'dropped' as const }));
  const commit = await commitSeriesChange(workspace, quiltPackage.head.id, { tree, outcomes }, droppedItem(names));
  if (layoutName !== 'applied') return commit;
  try {
    const head = await readCommit(repository.objects, commit.tip);
    return { ...commit, tip: (await followSeries({ ...quiltPackage, head }, () => userSignature(repository))).tip };
  } catch (error) {
    if (!(error instanceof DgitError)) throw error;
    reporter.warn(`${error.message}\nThe upstream files are unchanged. When that is mended: dgit patches apply`);
    return commit;
  }
}

export interface MoveRequest extends SeriesRequest {
  readonly patch: string;
  readonly place: NamedPlace;
}

export async function planMove(workspace: Workspace, request: MoveRequest): Promise<PatchesPlan> {
  const opened = await openBranch(workspace, request);
  const head = opened.revision.commit.id;
  const { stack, changes, mend } = await openMendedSeries(opened);
  if (mend) {
    const listed = await readSeries(opened.revision.tree);
    const names = [request.patch, request.place.patch].map((typed) => resolvePatchName(listed, typed));
    if (names.some((name) => mend.spent.includes(name))) return { head, tip: stack.start.id, changes };
  }
  const [step, place] = [findStep(stack, request.patch), findPlace(stack, request.place)];
  const rewritten = await rewriteSeries(stack, await movePatch(stack, step, place));
  const subject = `Move ${step.name} ${place.side} ${place.other.name}`;
  const commit = await commitSeriesChange(workspace, stack.start.id, rewritten, { subject });
  return { ...joinCommits({ tip: head, changes }, commit), head };
}

export interface AmendRequest extends SeriesRequest {
  readonly patch: string;
}

export async function planAmend(workspace: Workspace, request: AmendRequest): Promise<PatchesPlan> {
  const { repository } = workspace;
  const branch = await openBranch(workspace, request, { allowChanges: true });
  const head = branch.revision.commit;
  if (branch.layoutName === 'bare')
    throw new DgitError('this branch has no upstream files to stage changes in', { hint: 'Use: dgit patches edit' });
  const staged = await stagedTree(repository);
  const paths = (await diffTrees(repository.objects, head.tree, staged)).map(({ path }) => path);
  const ownFile = paths.find((path) => path.startsWith(`${PATCH_DIRECTORY}/`) || path.startsWith('.pc/'));
  if (ownFile !== undefined) {
    throw new DgitError(`a change to ${ownFile} is staged, and a patch cannot take that in`, {
      hint: `Commit it first, or unstage it: ${command`git restore --staged :/${ownFile}`}`,
    });
  }
  if (paths.every((path) => path.startsWith('debian/')))
    throw new DgitError('no change to an upstream file is staged', { hint: 'Stage one first: git add FILE' });

  const stack = await openSeries(branch);
  const step = findStep(stack, request.patch);
  const { patches, packaging } = await amendPatch(stack, step, head.tree, staged);
  const rewritten = await rewriteSeries(stack, patches, { packaging });
  const commit = await commitSeriesChange(workspace, stack.start.id, rewritten, { subject: `Update ${step.name}` });
  return { ...commit, head: head.id, staged };
}

export interface FollowRequest extends SeriesRequest {
  /** Whether uncommitted changes may stay in the work tree. */
  readonly allowChanges?: boolean;
}

/** `patches apply`: mends a series that does not apply, and makes the upstream files follow the changes that were committed in debian/patches. */
export async function planFollow(workspace: Workspace, request: FollowRequest): Promise<PatchesPlan> {
  const { repository } = workspace;
  refuseUnfinishedEditing(repository.location);
  const revision = await readRevision(workspace);
  const head = revision.commit.id;
  const layout = await detectLayout(workspace, revision, request.layout);
  if (layout.format !== QUILT_FORMAT)
    throw new DgitError(`dpkg-source applies no series in format ${layout.format}`, { hint: NO_SERIES_HINT });
  await checkWorkTree(repository, !layout.split && (request.allowChanges ?? false));
  const opened = await openQuiltPackage(workspace, revision, request.view);
  const layoutName = layout.name === 'unapplied' || layout.name === 'bare' ? layout.name : 'applied';
  const { branch, changes } = await mendBranch({
    ...opened,
    workspace,
    revision,
    layout,
    layoutName,
    view: request.view,
  });
  if (isUnappliedMode(layout.mode)) {
    await toDgitView(workspace, branch.revision, layout, request.view);
    const idleReason = `the series applies, and with --quilt=${layout.mode} it stays unapplied here`;
    return { head, tip: branch.revision.commit.id, changes, idleReason };
  }
  const { tip, patches } = await followSeries(branch.quiltPackage, () => userSignature(repository));
  const idleReason = `the upstream files follow ${PATCH_DIRECTORY}`;
  return { head, tip, changes: [...changes, ...patches.map(describeFollowing)], idleReason };
}
