// `patches edit` switches to a branch that has a commit for each patch, and `patches finish` writes those back.
import { checkWorkTree } from '../../build/preconditions.ts';
import { readCommit, userSignature } from '../../git/commit.ts';
import { shortId, type CommitId } from '../../git/object.ts';
import { checkFiles } from '../../git/operation/check-files.ts';
import { currentBranch, listRefs, readTip, type RefName } from '../../git/refs.ts';
import type { Repository } from '../../git/repository.ts';
import {
  interruptedReturn,
  leaveBranch,
  refuseGitOperation,
  requireBranchUnmoved,
  type Return,
  returnToBranch,
} from '../../packaging/rebase/checkout.ts';
import { refuseMarkers } from '../../packaging/rebase/conflict.ts';
import { branchName, editBranches, type EditState, requireState } from '../../packaging/rebase/state.ts';
import { requireHead } from '../../packaging/revision.ts';
import type { Workspace } from '../../packaging/workspace.ts';
import { rewriteSeries } from '../../quilt/editing/rewrite.ts';
import { patchedTreeOf, readStack, type Stack } from '../../quilt/editing/stack.ts';
import { describeConflict } from '../../quilt/series-fault.ts';
import { DgitError } from '../../system/error.ts';
import { command } from '../../system/shell.ts';
import { type EditedSeries, presentAsCommits, readFromCommits } from './as-commits.ts';
import { addedItem, editedItem } from './changelog-item.ts';
import { commitSeriesChange, joinCommits, type SeriesCommit, stackAt } from './commit.ts';
import { openMendedSeries, withConflictsShown } from './mend.ts';
import { openBranch, refuseSinglePatch, requireBranch, type SeriesRequest } from './open-series.ts';
import { patchFormFor, warnOfRenumbering } from './patch-form.ts';

export interface EditPlan {
  readonly state: EditState;
  /** The commit of the source without its patches. */
  readonly unpatched: CommitId;
  readonly patchCount: number;
  /** What it took to make the series apply, and the conflicts that are left in the commits. */
  readonly changes: readonly string[];
  readonly conflicts: readonly string[];
}

async function refuseOldEditBranches(repository: Repository, branch: RefName): Promise<void> {
  const names = [...(await listRefs(repository, Object.values(editBranches(branch)))).keys()].map(branchName);
  if (names.length === 0) return;
  throw new DgitError(`the branch ${names[0]} exists already`, {
    hint: `Rename it if you need it. Otherwise: ${command`git branch -D ${names}`}`,
  });
}

export async function planEdit(workspace: Workspace, request: SeriesRequest): Promise<EditPlan> {
  const { repository } = workspace;
  const opened = await openBranch(workspace, request);
  const head = opened.revision.commit.id;
  await refuseSinglePatch(opened);
  const branch = await requireBranch(workspace);
  await refuseOldEditBranches(repository, branch);
  const { stack, changes, mend } = await openMendedSeries(opened, { allowConflicts: true });
  const conflicts = mend?.patches.filter((patch) => patch.conflicts.length > 0).map(describeConflict) ?? [];
  const shown = mend && conflicts.length > 0 ? await withConflictsShown(stack, mend) : stack.steps;
  // A bad value in gbp.conf is refused now, and not once the work is done.
  await patchFormFor(stack);
  const { first, tip } = await presentAsCommits({ ...stack, steps: shown }, await userSignature(repository));
  await checkFiles(repository, { from: head, to: tip });
  const { start, layout, base, steps } = stack;
  const state: EditState = { kind: 'edit', branch, head, start: start.id, layout, base, tip };
  return { state, unpatched: first, patchCount: steps.length, changes, conflicts };
}

function destination({ state, patchCount }: EditPlan): string {
  const contents = patchCount === 1 ? 'the patch as a commit' : `the ${patchCount} patches as commits`;
  return `the branch ${branchName(editBranches(state.branch).work)}, which has ${contents}`;
}

export async function describeEdit({ reporter }: Workspace, plan: EditPlan): Promise<void> {
  for (const line of [...plan.changes, ...plan.conflicts]) reporter.info(line);
  reporter.info(`would switch to ${destination(plan)}`);
}

export async function applyEdit({ repository, reporter }: Workspace, plan: EditPlan): Promise<void> {
  const { state, unpatched } = plan;
  const { work, base } = editBranches(state.branch);
  const lines = [
    ...plan.changes,
    `you are on ${destination(plan)}`,
    ...plan.conflicts.map((conflict) => `${conflict}: resolve that in its commit`),
    'change them with "git commit" and "git rebase -i", and then run "dgit patches finish"',
  ];
  // The upstream is set first, as settings are no part of an operation, and mean nothing while there is no branch.
  for (const [key, value] of Object.entries({ remote: '.', merge: base }))
    await repository.git(['config', '--local', '--replace-all', `branch.${branchName(work)}.${key}`, value]);
  await leaveBranch(repository, state, {
    reason: 'dgit patches edit',
    files: { from: state.head, to: state.tip },
    head: work,
    unjournalledRefs: [
      { ref: base, from: undefined, to: unpatched },
      { ref: work, from: undefined, to: state.tip },
    ],
    closing: lines.join('\n'),
  });
  for (const line of lines) reporter.info(line);
}

export interface FinishPlan extends Return {
  readonly state: EditState;
  /** A line for each patch that changes. */
  readonly changes: readonly string[];
}

export async function planFinish(workspace: Workspace): Promise<FinishPlan> {
  const { repository, importer } = workspace;
  const { objects } = repository;
  const state = requireState(repository.location, 'edit');
  const { work } = editBranches(state.branch);
  refuseGitOperation(repository);
  const returning = await interruptedReturn(repository, state);
  if (returning) return { ...returning, state, changes: [] };
  const [tip, current, checkedOut] = await Promise.all([
    readTip(repository, work),
    currentBranch(repository),
    requireHead(repository),
  ]);
  if (!tip && state.result === state.head) return { state, checkedOut, result: state.head, changes: [] };
  if (!tip || (current !== work && current !== state.branch)) {
    const name = branchName(work);
    throw new DgitError(`the patches are to be read from the branch ${name}, which is not checked out`, {
      hint: `Go back: ${command`git switch ${name}`}\nOr, to take the commits that are here: ${command`git switch -C ${name}`}`,
    });
  }
  await checkWorkTree(repository, false);
  await requireBranchUnmoved(repository, state);

  const stack = await readStack(importer, await readCommit(objects, state.start), state.layout, state.base);
  const { committer } = await userSignature(repository);
  const edited = await readFromCommits(stack, state.tip, tip, committer);
  await refuseMarkers(repository, patchedTreeOf(stack.base, stack.steps), patchedTreeOf(stack.base, edited.patches));
  const { tip: result, changes } = await commitEdited(workspace, stack, edited);
  return { state, checkedOut, result, changes };
}

/** Each new patch at the end of the series gets a commit of its own, and so its own item in the changelog. */
async function commitEdited(workspace: Workspace, stack: Stack, edited: EditedSeries): Promise<SeriesCommit> {
  const { patches, oldNames, packaging } = edited;
  const { tree } = await readCommit(workspace.repository.objects, packaging);
  const end =
    patches.findLastIndex(({ name }) => oldNames.has(name) || stack.steps.some((step) => step.name === name)) + 1;
  const rewritten = await rewriteSeries(stack, patches.slice(0, end), { packaging: tree });
  let result = await commitSeriesChange(workspace, packaging, rewritten, await editedItem(stack, rewritten, oldNames));
  for (const patch of patches.slice(end)) {
    const reached = await stackAt(stack, result.tip);
    const extended = await rewriteSeries(reached, [...reached.steps, patch]);
    const item = await addedItem(stack.patcher, patch);
    result = joinCommits(result, await commitSeriesChange(workspace, result.tip, extended, item));
  }
  if (result.tip !== packaging) await warnOfRenumbering(stack, patches);
  return result;
}

export async function describeFinish({ reporter }: Workspace, { state, result, changes }: FinishPlan): Promise<void> {
  for (const line of changes) reporter.info(line);
  reporter.info(`would return to ${branchName(state.branch)}${result === state.head ? '' : ', and commit that'}`);
}

export async function applyFinish({ repository, reporter }: Workspace, plan: FinishPlan): Promise<void> {
  const { state, result, changes } = plan;
  const outcome = result === state.head ? 'nothing has changed' : `committed as ${shortId(result)}`;
  const closing = `dgit ok: back on ${branchName(state.branch)}; ${outcome}`;
  await returnToBranch(repository, state, plan, { reason: 'dgit patches finish', closing });
  for (const line of [...changes, closing]) reporter.info(line);
}
