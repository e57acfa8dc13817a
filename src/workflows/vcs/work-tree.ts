// Where `vcs pull` and `vcs push` start from. The upstream branch may be checked out, so there need be no changelog.
import { UNRELEASED } from '../../debian/changelog.ts';
import { operationInProgress } from '../../git/checkout/operation-in-progress.ts';
import { currentBranch } from '../../git/refs.ts';
import type { Repository } from '../../git/repository.ts';
import { packagingEntry, withoutPatchQueue } from '../../packaging/forge/branches.ts';
import { branchName, type BranchTips, localBranches } from '../../packaging/forge/remote.ts';
import type { Host } from '../../packaging/host.ts';
import { unfinishedEditing } from '../../packaging/rebase/state.ts';
import { type Checkout, findCheckout, openWorkspace } from '../../packaging/workspace.ts';
import { DgitError } from '../../system/error.ts';

export interface VcsRequest {
  /** By default the branch's forge. */
  readonly remote?: string;
}

export interface WorkTree {
  readonly checkout: Checkout;
  readonly repository: Repository;
  readonly local: BranchTips;
  readonly checkedOut: string | undefined;
  /** The checked-out branch, or the one whose patch queue that is, if it has packaging. */
  readonly packagingBranch: string | undefined;
}

function refuseUnfinishedWork({ command }: Host, repository: Repository): void {
  const [editing, operation] = [unfinishedEditing(repository.location), operationInProgress(repository)];
  if (editing) {
    throw new DgitError(`"dgit ${command}" must wait: ${editing.description}`, {
      hint: `Finish that with "${editing.continueCommand}", or give it up: ${editing.abortCommand}`,
    });
  }
  if (operation) {
    throw new DgitError(`"dgit ${command}" must wait: a git ${operation} is under way`, {
      hint: `Finish it with "git ${operation} --continue", or give it up: git ${operation} --abort`,
    });
  }
}

export async function openWorkTree(host: Host): Promise<WorkTree> {
  const checkout = await findCheckout(host);
  if (checkout.location.bare) {
    throw new DgitError(`${checkout.location.top} is a git directory, not a work tree`, {
      hint: "Change to the package's work tree.",
    });
  }
  const { repository } = openWorkspace(host, checkout, UNRELEASED);
  refuseUnfinishedWork(host, repository);
  const [local, current] = await Promise.all([localBranches(repository), currentBranch(repository)]);
  const checkedOut = current && branchName(current);
  const branch = checkedOut && withoutPatchQueue(checkedOut);
  const tip = branch === undefined ? undefined : local.get(branch);
  const packagingBranch = tip && (await packagingEntry(repository, tip)) ? branch : undefined;
  return { checkout, repository, local, checkedOut, packagingBranch };
}
