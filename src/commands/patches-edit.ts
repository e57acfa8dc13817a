import { switchFiles } from '../git/checkout/work-tree.ts';
import { userSignature } from '../git/user-identity.ts';
import { presentAsCommits } from '../quilt/editing/as-commits.ts';
import { editBranches, makeEditBranches, refuseOldEditBranches } from '../quilt/editing/edit-branches.ts';
import { branchName, goTo, saveState } from '../quilt/editing/excursion.ts';
import { explain } from '../system/error.ts';
import type { Invocation } from './invocation.ts';
import { abortEditing } from './steps/abort-editing.ts';
import { openStack, refuseSinglePatch, requireBranch, startEditing } from './steps/editing.ts';

export async function run(invocation: Invocation): Promise<void> {
  const { ownOptions, options, reporter } = invocation;
  if (ownOptions.has('--abort')) return abortEditing(invocation, 'edit');
  const editing = await startEditing(invocation);
  const { repository } = editing.workspace;
  const head = editing.subject.head.id;
  await refuseSinglePatch(editing);
  const branch = await requireBranch(editing.workspace, invocation.command);
  await refuseOldEditBranches(repository, branch);
  const stack = await openStack(invocation, editing);
  const { first, tip } = await presentAsCommits(stack, await userSignature(repository));
  await switchFiles(repository, head, tip, { dryRun: true }).catch((error: unknown) => {
    throw explain(error, 'cannot check out the patches', 'Move the files named above away, and try again.');
  });

  const { work } = editBranches(branch);
  const { start, layout, base, steps } = stack;
  const where = `the branch ${branchName(work)}, which has ${steps.length === 1 ? 'the patch as a commit' : `the ${steps.length} patches as commits`}`;
  if (options.run === 'dry') return reporter.info(`would switch to ${where}`);
  await saveState(repository, { kind: 'edit', branch, head, start: start.id, layout, base, tip });
  await makeEditBranches(repository, branch, first, tip);
  await goTo(repository, tip, work);
  reporter.info(`you are on ${where}`);
  reporter.info('change them with "git commit" and "git rebase -i", and then run "dgit patches finish"');
}
