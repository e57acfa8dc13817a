// Gives up unfinished work of any kind, and returns to the user's branch as it is. Nothing that was done is lost.
import { readBranchState } from '../../git/branch-state.ts';
import { operationInProgress } from '../../git/checkout/operation-in-progress.ts';
import { readCommit, userSignature, writeCommit } from '../../git/commit.ts';
import { isAncestor } from '../../git/history.ts';
import { commitId, shortId, type CommitId } from '../../git/object.ts';
import { runOperation } from '../../git/operation/operation.ts';
import { currentBranch } from '../../git/refs.ts';
import type { Repository } from '../../git/repository.ts';
import type { RefMove } from '../../git/undo-journal.ts';
import { requireHead } from '../revision.ts';
import type { Workspace } from '../workspace.ts';
import { endEditing, endMerge, stagedTree, temporaryBranches } from './checkout.ts';
import { branchName, type EditingState, KINDS, requireState } from './state.ts';

export interface AbortPlan {
  readonly state: EditingState;
  /** The deletion of the branch that has the user's commits, if the work has one. */
  readonly workBranch: RefMove | undefined;
  /** Whether the user has switched to some other branch, so that HEAD and the files are to be left alone. */
  readonly hasLeft: boolean;
}

export async function planAbort({ repository }: Workspace, kind: EditingState['kind']): Promise<AbortPlan> {
  const state = requireState(repository.location, kind);
  const [current, temporary] = await Promise.all([currentBranch(repository), temporaryBranches(repository, state)]);
  const hasLeft = current !== undefined && !temporary.some(({ ref }) => ref === current);
  return { state, workBranch: temporary[0], hasLeft };
}

export async function describeAbort({ reporter }: Workspace, { state }: AbortPlan): Promise<void> {
  reporter.info(`would give up, and return to ${branchName(state.branch)}`);
}

/** Leaves HEAD, and so its reflog, at a commit that has all that was done, committed or not. It can be repeated. */
async function saveWork(repository: Repository, plan: AbortPlan, reason: string): Promise<CommitId> {
  const { objects } = repository;
  await repository.git(['add', '--update']);
  const head = await readCommit(objects, await requireHead(repository));
  const tree = await stagedTree(repository);
  const commit = async (parents: CommitId[], message: string): Promise<CommitId> =>
    writeCommit(objects, { tree, parents, ...(await userSignature(repository)), message });
  let saved = tree === head.tree ? head.id : await commit([head.id], 'Uncommitted changes, saved by dgit --abort\n');
  // In mid-rebase, the commits that are yet to be picked are only on the branch, which is about to be deleted.
  const [branch, tip] = [plan.workBranch?.ref, plan.workBranch?.from && commitId(plan.workBranch.from)];
  if (branch && tip && !(await isAncestor(repository, tip, saved)))
    saved = await commit([saved, tip], `Saved by dgit --abort\n\nThe second parent is ${branchName(branch)}.\n`);
  if (saved !== head.id) await runOperation(repository, { reason, head: saved, goesOn: true });
  const operation = operationInProgress(repository);
  if (operation) await repository.git([operation, '--quit']);
  await endMerge(repository);
  return saved;
}

export async function applyAbort({ repository, reporter }: Workspace, plan: AbortPlan): Promise<void> {
  const { state, hasLeft } = plan;
  const reason = KINDS[state.kind].abortCommand;
  const saved = hasLeft ? undefined : await saveWork(repository, plan, reason);
  const left = saved ?? plan.workBranch?.from;
  const lines = [
    ...(left ? [`what you leave behind is the commit ${shortId(left)}`] : []),
    `dgit ok: gave up; ${branchName(state.branch)} is as it was`,
  ];
  const { tip, workTree } = await readBranchState(repository, state.branch);
  const to = tip ?? state.head;
  // A branch that has gone, or that another work tree has taken, cannot be checked out here.
  const back = saved && { files: { from: saved, to }, head: tip && workTree === undefined ? state.branch : to };
  await endEditing(repository, state, { reason, closing: lines.join('\n'), ...back });
  for (const line of lines) reporter.info(line);
}
