// `patches edit` and a conflict in `new-upstream` take the work tree away from the user's branch, and bring it back.
// The branch moves only at the very end, and each step here can be repeated after an interruption.
import { createHash } from 'node:crypto';
import { readBranchState } from '../../git/branch-state.ts';
import { operationInProgress } from '../../git/checkout/operation-in-progress.ts';
import { advanceHead, switchFiles } from '../../git/checkout/work-tree.ts';
import { readCommit, writeCommit } from '../../git/commit.ts';
import { isAncestor } from '../../git/history.ts';
import { objectId, shortId, type ObjectId } from '../../git/object.ts';
import { currentBranch, HEAD, readRef, refName, updateRefs, type RefName, type RefUpdate } from '../../git/refs.ts';
import type { Repository } from '../../git/repository.ts';
import { Mode } from '../../git/tree-object.ts';
import { Tree } from '../../git/tree.ts';
import { workTreeName } from '../../git/undo-recorder.ts';
import { userSignature } from '../../git/user-identity.ts';
import { DgitError, explain } from '../../system/error.ts';
import { abbreviateList } from '../../system/reporter.ts';
import { withDebian } from '../package-tree.ts';
import { PATCH_DIRECTORY } from '../series.ts';
import { commitTree } from '../quilt-package.ts';
import { removeState, writeState, type EditingState } from './state.ts';

export function branchName(ref: RefName): string {
  return ref.replace(/^refs\/heads\//, '');
}

/** What the user sees while away. It has no debian/patches, which would be out of date there. */
export async function workingTree(upstream: ObjectId, packaging: Tree): Promise<Tree> {
  const tree = await withDebian(upstream, packaging);
  await tree.remove(PATCH_DIRECTORY);
  return tree;
}

/** The debian/ of a tree from `workingTree`, put back into the branch's tree `start`. */
export async function packagingFrom(working: Tree, start: ObjectId): Promise<Tree> {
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

function keepingRef(repository: Repository): RefName {
  return refName(`refs/dgit-ts/editing/${createHash('sha1').update(workTreeName(repository)).digest('hex')}`);
}

/** Writes the record, and keeps all that it names from `git gc`. */
export async function saveState(repository: Repository, state: EditingState): Promise<void> {
  const trees = [state.base];
  const commits = [state.start, state.result, state.kind === 'edit' ? state.tip : state.upstream];
  if (state.kind === 'new-upstream')
    trees.push(state.newBase, state.packaging, ...state.resolutions.map(([, id]) => id));
  const holder = new Tree(repository.objects);
  for (const id of trees) await holder.set(id, { mode: Mode.directory, id });
  const parents = [...new Set(commits.filter((id) => id !== undefined))];
  const keeper = await commitTree(holder, parents, await userSignature(repository), 'Unfinished dgit editing\n');
  await updateRefs(repository.withoutUndo(), [{ ref: keepingRef(repository), from: 'any', to: keeper }], 'dgit');
  writeState(repository.location, state);
}

export async function forgetState(repository: Repository): Promise<void> {
  await updateRefs(repository.withoutUndo(), [{ ref: keepingRef(repository), from: 'any', to: undefined }], 'dgit');
  removeState(repository.location);
}

/** The index as a tree. */
export async function stagedTree(repository: Repository): Promise<ObjectId> {
  const unmerged = await repository.gitText(['diff-files', '--name-only', '-z', '--diff-filter=U']);
  if (unmerged === '') return objectId(await repository.gitText(['write-tree']));
  throw new DgitError(`there are unresolved conflicts in ${abbreviateList(unmerged.split('\0').filter(Boolean))}`, {
    hint: 'Edit each file, and then: git add FILE (or git rm FILE)',
  });
}

export async function headCommit(repository: Repository): Promise<ObjectId> {
  return objectId((await readRef(repository, HEAD)) ?? '');
}

/** Commits what is staged, if anything is, and leaves HEAD detached there. The repository's hooks have no say. */
export async function commitStaged(repository: Repository, message: string): Promise<ObjectId> {
  const head = await readCommit(repository.objects, await headCommit(repository));
  const tree = await stagedTree(repository);
  const signature = await userSignature(repository);
  const id =
    tree === head.tree ? head.id : writeCommit(repository.objects, { tree, parents: [head.id], ...signature, message });
  await goTo(repository, id);
  return id;
}

/** Checks out a branch, or a commit with HEAD detached. It never overwrites uncommitted work. */
export async function goTo(repository: Repository, commit: ObjectId, branch?: RefName): Promise<void> {
  await switchFiles(repository, await headCommit(repository), commit).catch((error: unknown) => {
    throw explain(error, 'cannot update the work tree', 'Move the files named above away, and try again.');
  });
  const reason = ['-m', `dgit: moving to ${branch ? branchName(branch) : commit}`];
  await repository.git(
    branch ? ['symbolic-ref', ...reason, HEAD, branch] : ['update-ref', ...reason, '--no-deref', HEAD, commit],
  );
}

export function refuseGitOperation(repository: Repository): void {
  const operation = operationInProgress(repository);
  if (!operation) return;
  throw new DgitError(`git ${operation} has stopped half way`, {
    hint: `Finish it with "git ${operation} --continue", or give it up with "git ${operation} --abort".`,
  });
}

export async function requireBranchUnmoved(repository: Repository, { branch, head }: EditingState): Promise<void> {
  const { tip, workTree = repository.location.top } = await readBranchState(repository, branch);
  const name = branchName(branch);
  if (workTree !== repository.location.top)
    throw new DgitError(`the branch ${name} is checked out in ${workTree}`, { hint: 'Switch to another one there.' });
  if (tip === head) return;
  throw new DgitError(`the branch ${name} has moved from ${shortId(head)}, where it was when this began`, {
    hint: `Put its new commits aside, to be merged afterwards: git branch -m ${name} ${name}-aside; git branch ${name} ${head}`,
  });
}

/** If `comeBack` was cut short between changing the files and moving HEAD, puts the files back. */
export async function undoHalfReturn(repository: Repository, { head, result }: EditingState): Promise<void> {
  if (!result) return;
  const ids = [await headCommit(repository), head, result];
  const [here, ...ahead] = await Promise.all(ids.map((id) => readCommit(repository.objects, id)));
  const staged = await stagedTree(repository);
  if (here && ahead.some(({ tree }) => tree === staged)) await switchFiles(repository, staged, here.id);
}

/** Returns to the user's branch, and fast-forwards it. */
export async function comeBack(
  repository: Repository,
  state: EditingState,
  result: ObjectId,
  reason: string,
  otherRefs: readonly RefUpdate[] = [],
): Promise<void> {
  const { branch, head } = state;
  if (result !== head && (await readRef(repository, branch)) === result) return;
  await requireBranchUnmoved(repository, state);
  if ((await currentBranch(repository)) !== branch) await goTo(repository, head, branch);
  if (result !== head) await advanceHead(repository, head, result, reason, otherRefs);
}

/**
 * Returns to the user's branch as it is. What was done while away, committed or not, is left in the commit that this
 * gives, and so in HEAD's reflog. If the user has already left for some branch other than `own`, nothing is touched.
 */
export async function giveUp(
  repository: Repository,
  state: EditingState,
  own?: RefName,
): Promise<ObjectId | undefined> {
  const current = await currentBranch(repository);
  if (current !== undefined && current !== own) return own && readRef(repository, own);
  await repository.git(['add', '--update']);
  let saved = await commitStaged(repository, 'Uncommitted changes, saved by dgit --abort\n');
  // In mid-rebase, the commits that are yet to be picked are only on the branch, which is about to be deleted.
  const ownTip = own && (await readRef(repository, own));
  if (ownTip && !(await isAncestor(repository, ownTip, saved))) {
    const { tree } = await readCommit(repository.objects, saved);
    const message = `Saved by dgit --abort\n\nThe second parent is ${branchName(own)}.\n`;
    saved = writeCommit(repository.objects, {
      tree,
      parents: [saved, ownTip],
      ...(await userSignature(repository)),
      message,
    });
    await goTo(repository, saved);
  }
  const operation = operationInProgress(repository);
  if (operation) await repository.git([operation, '--quit']);
  await endMerge(repository);
  const tip = await readRef(repository, state.branch);
  await goTo(repository, tip ?? state.head, tip && state.branch);
  return saved;
}

/** Makes git forget a merge or cherry-pick in progress, and leaves the index and the files alone. */
export async function endMerge(repository: Repository): Promise<void> {
  await repository.git(['cherry-pick', '--quit']);
}
