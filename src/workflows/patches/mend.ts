// The commit that mends a series which does not apply. The patch commands that can mend one start from it.
import { ownCommitMark } from '../../debian/dgit-marks.ts';
import { userSignature } from '../../git/commit.ts';
import { mergeTrees, withConflictMarkers } from '../../git/merge.ts';
import type { Tree } from '../../git/tree.ts';
import { readRevision } from '../../packaging/revision.ts';
import { overlay, shippedFiles } from '../../quilt/binaries.ts';
import { firstConflict, type Mend, planMend } from '../../quilt/editing/mend.ts';
import { removePatches, rewriteSeries } from '../../quilt/editing/rewrite.ts';
import { withSeriesNames } from '../../quilt/editing/series-text.ts';
import type { Stack } from '../../quilt/editing/stack.ts';
import { QUILT_FORMAT } from '../../quilt/mode.ts';
import { editText } from '../../quilt/package-tree.ts';
import { type SeriesStep, seriesSteps } from '../../quilt/patched-tree.ts';
import { commitTree, treeOf } from '../../quilt/quilt-package.ts';
import { conflictError, MendableSeriesError } from '../../quilt/series-fault.ts';
import { formatSeries, parseSeries, readSeries, SERIES_PATH } from '../../quilt/series.ts';
import { type OpenedBranch, openSeries } from './open-series.ts';

export interface MendedBranch {
  /** The branch as it is after the mend. It is the same one if there was nothing to mend, or no way to. */
  readonly branch: OpenedBranch;
  /** A line for each patch that changes. */
  readonly changes: readonly string[];
  readonly mend?: Mend;
}

export interface MendRequest {
  /** Patches that are about to be dropped. */
  readonly unwanted?: readonly string[];
  /** Whether a conflict may be settled in the later patch's favour, because the user is to resolve it next. */
  readonly allowConflicts?: boolean;
}

function listOnce(tree: Tree, order: readonly string[]): Promise<void> {
  return editText(tree, SERIES_PATH, (text) => {
    const seen = new Set<string>();
    const lines = parseSeries(text).filter(({ name }) => name === undefined || (!seen.has(name) && seen.add(name)));
    return withSeriesNames(formatSeries(lines), order);
  });
}

function describeOrder(listed: readonly string[], order: readonly string[]): string[] {
  const hasMovedBack = (name: string, index: number): boolean =>
    order.slice(0, index).some((earlier) => listed.indexOf(earlier) > listed.indexOf(name));
  return order.flatMap((name, index) => {
    if (listed.indexOf(name) !== listed.lastIndexOf(name)) return `unlisted  ${name}, which was listed twice`;
    return hasMovedBack(name, index) ? `moved     ${name}` : [];
  });
}

/** Writes objects only. The upstream files stay as they are. */
export async function mendBranch(
  branch: OpenedBranch,
  { unwanted = [], allowConflicts = false }: MendRequest = {},
): Promise<MendedBranch> {
  const { workspace, quiltPackage, layout, layoutName } = branch;
  const { repository } = workspace;
  const { patcher, head } = quiltPackage;
  const unchanged = { branch, changes: [] };
  if (layout.format !== QUILT_FORMAT) return unchanged;
  const packaging = treeOf(quiltPackage);
  const base = await overlay(repository.objects, quiltPackage.orig, await shippedFiles(packaging));
  const listed = await readSeries(packaging, patcher.limits);
  const isSound =
    new Set(listed).size === listed.length && (await seriesSteps(patcher, base, packaging)).length === listed.length;
  const mend = isSound
    ? undefined
    : await planMend({ patcher, head, base, isApplied: layoutName === 'applied' }, unwanted);
  if (!mend) return unchanged;
  const conflict = firstConflict(mend);
  if (conflict && !allowConflicts) {
    if (unwanted.includes(conflict.name)) return unchanged;
    throw conflictError(conflict);
  }

  const order = mend.patches.map(({ name }) => name);
  await listOnce(packaging, [...order, ...mend.spent]);
  await removePatches(packaging, mend.spent);
  const steps = mend.patches.map(({ written }) => written);
  // As a bare branch's stack, it has no upstream files to bring in step.
  const stack: Stack = { patcher, start: head, layout: 'bare', base, steps, isDiff: false };
  const { tree, outcomes } = await rewriteSeries(stack, mend.patches, { packaging: await packaging.write() });
  const changes = [
    ...describeOrder(listed, order),
    ...outcomes.flatMap(({ name, status }) => (status === 'kept' ? [] : `${status.padEnd(9)} ${name}`)),
    ...mend.spent.map((name) => `dropped   ${name}, which has nothing left to change`),
  ];
  const message = ['Mend the series', changes.join('\n'), 'Gbp-Dch: Ignore', ownCommitMark('mend-series')].join('\n\n');
  const tip = await commitTree(tree, [head.id], await userSignature(repository), message);
  await repository.objects.flush();
  const revision = { ...(await readRevision(workspace, tip)), isHead: branch.revision.isHead };
  return { branch: { ...branch, revision, quiltPackage: { ...quiltPackage, head: revision.commit } }, changes, mend };
}

/** As `openSeries`, but a series that does not apply is mended first. */
export async function openMendedSeries(
  opened: OpenedBranch,
  request: MendRequest = {},
): Promise<Omit<MendedBranch, 'branch'> & { readonly stack: Stack }> {
  try {
    return { stack: await openSeries(opened), changes: [] };
  } catch (error) {
    if (!(error instanceof MendableSeriesError)) throw error;
    const { branch, ...mended } = await mendBranch(opened, request);
    return { ...mended, stack: await openSeries(branch) };
  }
}

/** The stack's patches, with git's markers at the conflicts that the mend has settled for the time being. */
export async function withConflictsShown({ patcher, base, steps }: Stack, mend: Mend): Promise<SeriesStep[]> {
  const { repository } = patcher;
  const shown: SeriesStep[] = [];
  for (const step of steps) {
    const before = shown.at(-1)?.after ?? base;
    const conflicting = mend.patches.find(({ name, conflicts }) => name === step.name && conflicts.length > 0);
    const after = conflicting
      ? await withConflictMarkers(repository, before, conflicting.written, [
          'HEAD, with the earlier patches',
          step.name,
        ])
      : (await mergeTrees(repository, before, step, 'all')).tree;
    shown.push({ ...step, before, after });
  }
  return shown;
}
