import { checkWorkTree } from '../build/preconditions.ts';
import { readCommit } from '../git/commit.ts';
import { shortId, type ObjectId } from '../git/object.ts';
import { currentBranch, readRef } from '../git/refs.ts';
import { userSignature } from '../git/user-identity.ts';
import { readFromCommits } from '../quilt/editing/as-commits.ts';
import { refuseMarkers } from '../quilt/editing/conflict.ts';
import { editBranches, removeEditBranches } from '../quilt/editing/edit-branches.ts';
import {
  branchName,
  comeBack,
  forgetState,
  refuseGitOperation,
  requireBranchUnmoved,
  saveState,
  undoHalfReturn,
} from '../quilt/editing/excursion.ts';
import { rewriteSeries } from '../quilt/editing/rewrite.ts';
import { effectOf, readStack } from '../quilt/editing/stack.ts';
import { requireState, type EditState } from '../quilt/editing/state.ts';
import { DgitError } from '../system/error.ts';
import type { Invocation } from './invocation.ts';
import type { Workspace } from '../packaging/workspace.ts';
import { abortEditing, reopenWorkspace } from './steps/abort-editing.ts';
import { commitRewritten } from './steps/editing.ts';

export async function run(invocation: Invocation): Promise<void> {
  const { ownOptions, options, reporter } = invocation;
  if (ownOptions.has('--abort')) return abortEditing(invocation, 'edit');
  const workspace = await reopenWorkspace(invocation);
  const { repository } = workspace;
  const state = requireState(repository.location, 'edit');
  const { branch, head } = state;
  const wasCommitted = state.result !== head && state.result === (await readRef(repository, branch));
  const result = (wasCommitted && state.result) || (await writeBack(invocation, workspace, state));
  const outcome = result === head ? 'nothing has changed' : `committed as ${shortId(result)}`;
  if (options.run === 'dry')
    return reporter.info(`would return to ${branchName(branch)}${result === head ? '' : ', and commit that'}`);

  await saveState(repository, { ...state, result });
  await comeBack(repository, state, result, 'dgit patches finish');
  await removeEditBranches(repository, branch);
  await forgetState(repository);
  reporter.info(`dgit ok: back on ${branchName(branch)}; ${outcome}`);
}

async function writeBack(invocation: Invocation, workspace: Workspace, state: EditState): Promise<ObjectId> {
  const { repository, importer } = workspace;
  const { objects } = repository;
  const { work } = editBranches(state.branch);
  refuseGitOperation(repository);
  const tip = await readRef(repository, work);
  if (!tip && state.result === state.head) return state.head;
  const current = await currentBranch(repository);
  if (!tip || (current !== work && current !== state.branch)) {
    throw new DgitError(`the patches are to be read from the branch ${branchName(work)}, which is not checked out`, {
      hint: `Go back: git switch ${branchName(work)}\nOr, to take the commits that are here: git switch -C ${branchName(work)}`,
    });
  }
  if (invocation.options.run !== 'dry') await undoHalfReturn(repository, state);
  await checkWorkTree(repository, invocation.reporter, false);
  await requireBranchUnmoved(repository, state);

  const stack = await readStack(importer, await readCommit(objects, state.start), state.layout, state.base);
  const { patches, packaging } = await readFromCommits(
    stack,
    state.tip,
    tip,
    (await userSignature(repository)).committer,
  );
  await refuseMarkers(repository, effectOf(stack.base, stack.steps), effectOf(stack.base, patches));
  const rewritten = await rewriteSeries(stack, patches, { packaging: (await readCommit(objects, packaging)).tree });
  return commitRewritten(invocation, workspace, packaging, rewritten, 'Edit the patches');
}
