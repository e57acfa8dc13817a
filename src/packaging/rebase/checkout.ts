// `patches edit` and a conflict take the work tree away from the user's branch, and later bring it back. Leaving and
// returning are each one operation, which also writes or removes the record in state.ts. Only returning moves the
// branch.
import { createHash } from 'node:crypto';
import { UNRELEASED } from '../../debian/changelog.ts';
import { readBranchState } from '../../git/branch-state.ts';
import { operationInProgress } from '../../git/checkout/operation-in-progress.ts';
import { readCommit, userSignature } from '../../git/commit.ts';
import { shortId, treeId, type CommitId, type TreeId } from '../../git/object.ts';
import { type Operation, runOperation } from '../../git/operation/operation.ts';
import { readTip, refName, type RefName } from '../../git/refs.ts';
import type { Repository } from '../../git/repository.ts';
import { Mode } from '../../git/tree-object.ts';
import { Tree } from '../../git/tree.ts';
import type { RefMove } from '../../git/undo-journal.ts';
import { workTreeName } from '../../git/undo-recorder.ts';
import { withDebian } from '../../quilt/package-tree.ts';
import { commitTree } from '../../quilt/quilt-package.ts';
import { PATCH_DIRECTORY } from '../../quilt/series.ts';
import { DgitError } from '../../system/error.ts';
import { abbreviateList } from '../../system/reporter.ts';
import { command } from '../../system/shell.ts';
import type { Host } from '../host.ts';
import { requireHead } from '../revision.ts';
import { findCheckout, openWorkspace, type Workspace } from '../workspace.ts';
import { branchName, editBranches, type EditingState, objectsOf, stateFile } from './state.ts';

/** Opens the workspace without the work tree's changelog, which may be in any state while the work is unfinished. */
export async function reopenWorkspace(host: Host): Promise<Workspace> {
  return openWorkspace(host, await findCheckout(host), UNRELEASED);
}

/** The tree that the user works on while off the branch. It has no debian/patches, which would be out of date there. */
export async function workingTree(upstreamTree: TreeId, packaging: Tree): Promise<Tree> {
  const tree = await withDebian(upstreamTree, packaging);
  await tree.remove(PATCH_DIRECTORY);
  return tree;
}

/** The debian/ of a tree from `workingTree`, put back into the branch's tree `start`. */
export async function packagingFrom(working: Tree, start: TreeId): Promise<Tree> {
  if (await working.entry(PATCH_DIRECTORY)) {
    throw new DgitError(`${PATCH_DIRECTORY} has been added here, but it is about to be written afresh`, {
      hint: 'Make those changes in the upstream files themselves, and take the directory out again.',
    });
  }
  const patches = await new Tree(working.objects, start).entry(PATCH_DIRECTORY);
  const tree = await withDebian(start, working);
  if (patches) await tree.set(PATCH_DIRECTORY, patches);
  return tree;
}

/** The index as a tree. */
export async function stagedTree(repository: Repository): Promise<TreeId> {
  const unmerged = await repository.gitText(['diff-files', '--name-only', '-z', '--diff-filter=U']);
  if (unmerged === '') return treeId(await repository.gitText(['write-tree']));
  throw new DgitError(`there are unresolved conflicts in ${abbreviateList(unmerged.split('\0').filter(Boolean))}`, {
    hint: 'Edit each file, and then: git add FILE (or git rm FILE)',
  });
}

export function refuseGitOperation(repository: Repository): void {
  const operation = operationInProgress(repository);
  if (!operation) return;
  throw new DgitError(`git ${operation} has stopped half way`, {
    hint: `Finish it with "git ${operation} --continue", or give it up with "git ${operation} --abort".`,
  });
}

/** Makes git forget a merge or cherry-pick in progress, and leaves the index and the files alone. */
export async function endMerge(repository: Repository): Promise<void> {
  await repository.git(['cherry-pick', '--quit']);
}

/** The tip of a branch that is about to be moved or deleted, and so must not be in use in another work tree. */
async function tipOfFreeBranch(repository: Repository, branch: RefName): Promise<CommitId | undefined> {
  const { tip, workTree = repository.location.top } = await readBranchState(repository, branch);
  if (workTree === repository.location.top) return tip;
  throw new DgitError(`the branch ${branchName(branch)} is checked out in ${workTree}`, {
    hint: 'Switch to another one there.',
  });
}

export async function requireBranchUnmoved(repository: Repository, { branch, head }: EditingState): Promise<void> {
  if ((await tipOfFreeBranch(repository, branch)) === head) return;
  const name = branchName(branch);
  const putAside = command`git branch -m ${name} ${name}-aside; git branch ${name} ${head}`;
  throw new DgitError(`the branch ${name} has moved from ${shortId(head)}, where it was when this began`, {
    hint: `Put its new commits aside, to be merged afterwards: ${putAside}`,
  });
}

/** The ref that protects from `git gc` the objects that the record names. */
function keepingRef(repository: Repository): RefName {
  return refName(`refs/dgit-ts/editing/${createHash('sha1').update(workTreeName(repository)).digest('hex')}`);
}

/** Carries out `operation`, which checks out what the user is to work on, and writes the record with it. */
export async function leaveBranch(repository: Repository, state: EditingState, operation: Operation): Promise<void> {
  const { commits, trees } = objectsOf(state);
  const holder = new Tree(repository.objects);
  for (const id of trees) await holder.set(id, { mode: Mode.directory, id });
  const signature = await userSignature(repository);
  const keeper = await commitTree(holder, [...new Set(commits)], signature, 'Unfinished dgit editing\n');
  await runOperation(repository, {
    ...operation,
    unjournalledRefs: [...(operation.unjournalledRefs ?? []), { ref: keepingRef(repository), from: 'any', to: keeper }],
    state: stateFile(state),
  });
}

/** The deletion of the branches that exist only for the unfinished work. */
export async function temporaryBranches(repository: Repository, state: EditingState): Promise<RefMove[]> {
  const refs = state.kind === 'edit' ? Object.values(editBranches(state.branch)) : [];
  return Promise.all(refs.map(async (ref) => ({ ref, from: await tipOfFreeBranch(repository, ref), to: undefined })));
}

/** Carries out `operation`, and removes the record and the temporary branches with it. */
export async function endEditing(repository: Repository, state: EditingState, operation: Operation): Promise<void> {
  const branches = await temporaryBranches(repository, state);
  await runOperation(repository, {
    ...operation,
    unjournalledRefs: [...branches, { ref: keepingRef(repository), from: 'any', to: undefined }],
    state: stateFile(undefined),
  });
  if (state.kind !== 'edit') return;
  const section = `branch.${branchName(editBranches(state.branch).work)}`;
  await repository.git(['config', '--local', '--remove-section', section], { allow: 'any' });
}

export interface Return {
  /** What the index holds. */
  readonly checkedOut: CommitId | TreeId;
  /** What the branch becomes. */
  readonly result: CommitId;
}

/** Checks the user's branch out again and fast-forwards it, along with any other `refs`. */
export async function returnToBranch(
  repository: Repository,
  state: EditingState,
  { checkedOut, result }: Return,
  { reason, closing, refs = [] }: Pick<Operation, 'reason' | 'closing' | 'refs'>,
): Promise<void> {
  const { branch, head } = state;
  const isThere = result === head || (result === state.result && (await readTip(repository, branch)) === result);
  await endEditing(repository, state, {
    reason,
    closing,
    files: { from: checkedOut, to: result },
    head: branch,
    refs: isThere ? [] : [{ ref: branch, from: head, to: result }, ...refs],
  });
}

/**
 * The first release of dgit-ts returned to the branch in several steps. If it was stopped among them, this gives the
 * return that it had begun.
 */
export async function interruptedReturn(repository: Repository, state: EditingState): Promise<Return | undefined> {
  const { branch, head, result } = state;
  if (!result) return undefined;
  const staged = await stagedTree(repository);
  const isStaged = async (id: CommitId): Promise<boolean> => (await readCommit(repository.objects, id)).tree === staged;
  const hasSwitchedFiles =
    !(await isStaged(await requireHead(repository))) && ((await isStaged(head)) || (await isStaged(result)));
  if (hasSwitchedFiles) return { checkedOut: staged, result };
  const hasMoved = result !== head && (await readTip(repository, branch)) === result;
  return hasMoved ? { checkedOut: await requireHead(repository), result } : undefined;
}
