import { UNRELEASED } from '../../debian/changelog.ts';
import { shortId } from '../../git/object.ts';
import { type Workspace, findCheckout, openWorkspace } from '../../packaging/workspace.ts';
import { editBranches, removeEditBranches } from '../../quilt/editing/edit-branches.ts';
import { branchName, forgetState, giveUp } from '../../quilt/editing/excursion.ts';
import { requireState, type EditingState } from '../../quilt/editing/state.ts';
import type { Invocation } from '../invocation.ts';
import { hostOf } from '../requests.ts';

/** It does not read the work tree's changelog, which may be in any state while the work is unfinished. */
export async function reopenWorkspace(invocation: Invocation): Promise<Workspace> {
  return openWorkspace(hostOf(invocation), await findCheckout(hostOf(invocation)), UNRELEASED);
}

export async function abortEditing(invocation: Invocation, kind: EditingState['kind']): Promise<void> {
  const { options, reporter } = invocation;
  const { repository } = await reopenWorkspace(invocation);
  const state = requireState(repository.location, kind);
  const name = branchName(state.branch);
  if (options.run === 'dry') return reporter.info(`would give up, and return to ${name}`);
  const left = await giveUp(repository, state, kind === 'edit' ? editBranches(state.branch).work : undefined);
  if (kind === 'edit') await removeEditBranches(repository, state.branch);
  await forgetState(repository);
  if (left) reporter.info(`what you leave behind is the commit ${shortId(left)}`);
  reporter.info(`dgit ok: gave up; ${name} is as it was`);
}
