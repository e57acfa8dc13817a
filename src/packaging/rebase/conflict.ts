// A rebase of the series that stops at each conflict, hands it to the user as an ordinary git conflict, and goes on.
//
//   planRebase ──> no conflict ──> the workflow commits the tree ──> finishRebase
//       ^    └───> stopAtConflict ──> the user resolves it ──┐
//       └──────────────── planContinuation <─────────────────┘
//
// Every run rebases the whole series afresh, taking the recorded resolution in place of each merge that had failed.
import { readCommit, userSignature } from '../../git/commit.ts';
import { isAncestor } from '../../git/history.ts';
import type { CommitId, TreeId } from '../../git/object.ts';
import { checkFiles } from '../../git/operation/check-files.ts';
import { type Operation, runGitStep } from '../../git/operation/operation.ts';
import { currentBranch } from '../../git/refs.ts';
import type { Repository } from '../../git/repository.ts';
import { diffTrees } from '../../git/tree-diff.ts';
import { isRegularFile, type TreeEntry } from '../../git/tree-object.ts';
import { Tree } from '../../git/tree.ts';
import { rewriteSeries } from '../../quilt/editing/rewrite.ts';
import { patchedTreeOf, readStack, type Stack } from '../../quilt/editing/stack.ts';
import { upstreamTreeOf } from '../../quilt/package-tree.ts';
import { commitTree } from '../../quilt/quilt-package.ts';
import { DgitError } from '../../system/error.ts';
import { abbreviateList } from '../../system/reporter.ts';
import { requireHead } from '../revision.ts';
import type { Workspace } from '../workspace.ts';
import {
  endMerge,
  interruptedReturn,
  leaveBranch,
  packagingFrom,
  requireBranchUnmoved,
  returnToBranch,
  stagedTree,
  workingTree,
} from './checkout.ts';
import { type Conflict, describeRebasedPatch, type RebasedPatch, rebasedPatches, rebaseSeries } from './series.ts';
import { KINDS, readState, type RebaseState, stateFile } from './state.ts';

export interface RebasePlan<State extends RebaseState = RebaseState> {
  readonly stack: Stack;
  readonly state: State;
  /** What the index holds. */
  readonly checkedOut: CommitId | TreeId;
  /** The package with the new series, as far as the conflict if there is one. */
  readonly tree: TreeId;
  readonly patches: readonly RebasedPatch[];
  readonly conflict?: Conflict;
  /** The commit that an interrupted run has made of `tree` already. */
  readonly result?: CommitId;
}

export async function planRebase<State extends RebaseState>(
  stack: Stack,
  state: State,
  checkedOut: CommitId | TreeId = state.head,
): Promise<RebasePlan<State>> {
  const resolutions = new Map(state.resolutions);
  const rebased = await rebaseSeries(stack, state.newBase, resolutions);
  // The series is written even at a conflict, to refuse a resolution that no patch can hold while it can be mended.
  const rewritten = await rewriteSeries(stack, rebased.patches, { base: state.newBase, packaging: state.packaging });
  const patches = rebasedPatches(stack, rewritten, resolutions);
  const plan = { stack, state, checkedOut, tree: await rewritten.tree.write(), patches };
  if (rebased.kind === 'done') return plan;
  const { step } = rebased;
  const earlier = patches.slice(0, stack.steps.indexOf(step));
  return { ...plan, patches: [...earlier, { name: step.name, status: 'conflicting' }], conflict: rebased };
}

/** Looks past each conflict by leaving its patch out, so a later patch that builds on that one conflicts too. */
export async function forecastRebase({
  stack,
  state,
  patches,
  conflict,
}: RebasePlan): Promise<readonly RebasedPatch[]> {
  if (!conflict) return patches;
  const { name } = conflict.step;
  const resolutions = [...state.resolutions, [name, patchedTreeOf(state.newBase, conflict.patches)] as const];
  const rest = await forecastRebase(await planRebase(stack, { ...state, resolutions }));
  return rest.map((patch) => (patch.name === name ? { name, status: 'conflicting' } : patch));
}

interface ShownConflict {
  readonly name: string;
  readonly checkedOut: CommitId | TreeId;
  /** HEAD is detached here, and git picks `pick` onto it. */
  readonly onto: CommitId;
  readonly pick: CommitId;
  /** About what that will leave, to find the files that are in its way. */
  readonly expected: TreeId;
}

export async function showConflict(
  repository: Repository,
  state: RebaseState,
  { name, checkedOut, onto, pick, expected }: ShownConflict,
): Promise<void> {
  const { command: reason, continueCommand, abortCommand } = KINDS[state.kind];
  // A file in the way is refused before HEAD has moved.
  await checkFiles(repository, { from: checkedOut, to: expected });
  if (readState(repository.location)) await endMerge(repository);
  await leaveBranch(repository, state, { reason, files: { from: checkedOut, to: onto }, head: onto, goesOn: true });
  // The conflict is recorded last: until git has made it, an unchanged index must not pass for a resolution.
  const stopped = stateFile({ ...state, conflict: { patch: name, onto } });
  const step = { reason, abortCommand, command: 'cherry-pick', commit: pick, state: stopped } as const;
  await runGitStep(repository, step, (locked) =>
    locked.git(['-c', 'merge.directoryRenames=false', 'cherry-pick', '--no-commit', pick], {
      allow: [1],
      hint: `Mend that, and then: ${continueCommand}`,
    }),
  );
}

/**
 * Detaches HEAD at the new upstream files with the earlier patches, and has git merge the patch into them. `droppable`
 * is what the user may give up instead, if it is theirs to give up.
 */
export async function stopAtConflict(
  { repository, reporter }: Workspace,
  { state, checkedOut, patches }: Pick<RebasePlan, 'state' | 'checkedOut' | 'patches'>,
  conflict: Conflict,
  droppable: string | undefined,
): Promise<never> {
  const { continueCommand, abortCommand, target, sides } = KINDS[state.kind];
  const { name, before, after } = conflict.step;
  const packaging = new Tree(repository.objects, state.packaging);
  const signature = await userSignature(repository);
  const commit = async (upstreamTree: TreeId, parents: CommitId[], message: string): Promise<CommitId> =>
    commitTree(await workingTree(upstreamTree, packaging), parents, signature, `${message}\n`);
  const reached = patchedTreeOf(state.newBase, conflict.patches);
  const onto = await commit(reached, [state.upstream], `${sides.new}, with the patches before ${name}`);
  const pick = await commit(after, [await commit(before, [], sides.old)], name);
  const expected = await (await workingTree(conflict.tree, packaging)).write();
  await showConflict(repository, state, { name, checkedOut, onto, pick, expected });

  for (const each of patches) reporter.info(describeRebasedPatch(each));
  throw new DgitError(`${name} conflicts with ${target} in ${abbreviateList(conflict.paths)}`, {
    hint:
      `Resolve that, stage it with "git add", and then: ${continueCommand}\n` +
      (droppable ? `To drop ${droppable} instead: git reset --hard && ${continueCommand}\n` : '') +
      `To give up: ${abortCommand}`,
  });
}

/** Puts the user's branch at `result`, and the work tree on it, whether or not the rebase ever stopped. */
export async function finishRebase(
  repository: Repository,
  { state, checkedOut }: Pick<RebasePlan, 'state' | 'checkedOut'>,
  result: CommitId,
  extras: Pick<Operation, 'closing' | 'refs'>,
): Promise<void> {
  if (readState(repository.location)) await endMerge(repository);
  await returnToBranch(repository, state, { checkedOut, result }, { reason: KINDS[state.kind].command, ...extras });
}

export interface Resolution {
  /** What the index holds. */
  readonly checkedOut: CommitId | TreeId;
  /** Undefined if the conflict was never shown, or the user has left it, so that it is to be made again. */
  readonly conflict?: { readonly patch: string; readonly onto: CommitId; readonly staged: TreeId };
}

/** Takes what the user has staged or committed as the resolution. */
export async function readResolution(repository: Repository, state: RebaseState): Promise<Resolution> {
  const { conflict } = state;
  await requireBranchUnmoved(repository, state);
  const head = await requireHead(repository);
  if (!conflict || (await currentBranch(repository)) === state.branch) {
    await refuseUncommitted(repository);
    return { checkedOut: head };
  }

  await refuseUnstaged(repository);
  if (!(await isAncestor(repository, conflict.onto, head))) {
    throw new DgitError(`HEAD has left the commit on which ${conflict.patch} was to be resolved`, {
      hint: `Go back to your resolution, which "git reflog" lists. Or start again: ${KINDS[state.kind].abortCommand}`,
    });
  }
  const staged = await stagedTree(repository);
  await refuseMarkers(repository, (await readCommit(repository.objects, conflict.onto)).tree, staged);
  return { checkedOut: staged, conflict: { ...conflict, staged } };
}

/** The record, with a patch's resolution and any changes that were made in debian/ along with it. */
export async function withResolvedPatch<State extends RebaseState>(
  { objects }: Repository,
  state: State,
  { patch, staged }: NonNullable<Resolution['conflict']>,
): Promise<State> {
  const packaging = await (await packagingFrom(new Tree(objects, staged), state.packaging)).write();
  return { ...state, packaging, resolutions: [...state.resolutions, [patch, await upstreamTreeOf(objects, staged)]] };
}

export async function planContinuation<State extends RebaseState>(
  { repository, importer }: Workspace,
  stopped: State,
): Promise<RebasePlan<State>> {
  const state = { ...stopped, conflict: undefined };
  const stack = await readStack(importer, await readCommit(repository.objects, state.start), state.layout, state.base);
  const returning = await interruptedReturn(repository, state);
  if (returning) return { ...(await planRebase(stack, state)), ...returning };
  const { checkedOut, conflict } = await readResolution(repository, stopped);
  return planRebase(stack, conflict ? await withResolvedPatch(repository, state, conflict) : state, checkedOut);
}

/** The tracked files whose two letters in `git status --porcelain` match. */
async function pathsWithStatus(repository: Repository, letters: RegExp): Promise<string[]> {
  const listing = await repository.gitText(['status', '--porcelain', '-z', '--no-renames', '--untracked-files=no']);
  return listing.split('\0').flatMap((line) => (letters.test(line.slice(0, 2)) ? [line.slice(3)] : []));
}

export async function refuseUncommitted(repository: Repository): Promise<void> {
  const paths = await pathsWithStatus(repository, /../);
  if (paths.length === 0) return;
  throw new DgitError(`working tree is dirty (does not match HEAD): ${abbreviateList(paths)}`, {
    hint: 'Put the changes aside with "git stash".',
  });
}

async function refuseUnstaged(repository: Repository): Promise<void> {
  const paths = await pathsWithStatus(repository, /[^U][MDT]/);
  if (paths.length === 0) return;
  throw new DgitError(`there are changes that are not staged, in ${abbreviateList(paths)}`, {
    hint: 'Stage them with "git add -u", or discard them with "git restore .".',
  });
}

export async function refuseMarkers({ objects }: Repository, from: TreeId, to: TreeId): Promise<void> {
  const markers = async (entry: TreeEntry | undefined): Promise<number> => {
    const text = entry && isRegularFile(entry) ? (await objects.read(entry.id, 'blob')).toString('latin1') : '';
    return text.match(/^(?:<{7} HEAD|>{7} [0-9a-f]{7,} \()/gm)?.length ?? 0;
  };
  for (const { path, before, after } of await diffTrees(objects, from, to)) {
    if ((await markers(after)) > (await markers(before)))
      throw new DgitError(`${path} still has conflict markers`, { hint: 'Edit it, and then stage it with git add.' });
  }
}
