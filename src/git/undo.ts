// Reverses one step of the undo journal: a plan that refuses wherever something would be lost, then the moves.
import { existsSync } from 'node:fs';
import { DgitError, explain } from '../system/error.ts';
import { shellQuote, command } from '../system/shell.ts';
import { readBranchState } from './branch-state.ts';
import { listCommits } from './checkout/porcelain.ts';
import { readCommit } from './commit.ts';
import { commitId, EMPTY_TREE, isCommitId, shortId, type CommitId, type ObjectId, type TreeId } from './object.ts';
import { checkFiles } from './operation/check-files.ts';
import { runOperation } from './operation/operation.ts';
import { HEAD, readRef, readTip, type RefName } from './refs.ts';
import type { Repository } from './repository.ts';
import { keepingUpdates, stepPath, type HeadPosition, type RefMove, type UndoStep } from './undo-journal.ts';
import { headPosition, readRefs, workTreeName } from './undo-recorder.ts';

export interface UndoPlan {
  readonly moves: readonly RefMove[];
  readonly switched?: { readonly from: HeadPosition; readonly to: HeadPosition };
  /** The trees between which the index and the files move. */
  readonly files?: { readonly from: TreeId; readonly to: TreeId };
  readonly restoresStaged: boolean;
}

/** A ref as people write it. */
export function shortName(position: HeadPosition): string {
  return isCommitId(position) ? shortId(position) : position.replace(/^refs\/(?:heads|remotes|tags)\//, '');
}

export function cannotUndo({ command }: UndoStep, reason: string, hint: string): DgitError {
  return new DgitError(`cannot undo "dgit ${command}": ${reason}`, { hint });
}

/** What changed after the kill may be the program's doing or the user's, and nothing tells which. */
async function refuseUnknownChanges(repository: Repository, step: UndoStep): Promise<void> {
  if (!step.watch) return;
  const { patterns, refs: before } = step.watch;
  for (const [ref, id] of await readRefs(repository, patterns)) {
    const old = before[ref];
    if (old === id) continue;
    throw cannotUndo(
      step,
      `it was interrupted, or is still running, and ${ref} ${old ? `has moved from ${old}` : 'has appeared'} since it began`,
      `See whether that was its doing, and if so move it back yourself: ${command`git reflog ${ref}`}`,
    );
  }
}

async function laterWork(repository: Repository, step: UndoStep, left: RefMove, now?: ObjectId): Promise<DgitError> {
  const name = shortName(left.ref);
  if (!now || !left.to) {
    const hint = left.to ? command`git update-ref ${left.ref} ${left.to}` : command`git update-ref -d ${left.ref}`;
    return cannotUndo(
      step,
      `${name} has been ${now ? 'made anew' : 'deleted'} since`,
      `To undo anyway, first: ${hint}`,
    );
  }
  // The commit that the command left may have been collected since.
  const later = (await repository.objects.find(left.to))
    ? await listCommits(repository, { after: left.to, upTo: now, limit: 9 })
    : [];
  const commits = later.map((line, i) => `\n  ${i < 8 ? line : '...'}`).join('');
  return cannotUndo(
    step,
    `${name} has moved since, from ${shortId(left.to)} to ${shortId(now)}` +
      (commits && `, and this later work would be lost:${commits}`),
    `See what the command did, to revert it by hand: git diff ${left.from ?? EMPTY_TREE} ${left.to}`,
  );
}

/**
 * The ref updates that reverse a step. A ref may be back already, or at a value in between if the command was killed.
 */
async function planMoves(repository: Repository, step: UndoStep): Promise<RefMove[]> {
  const histories = new Map<RefName, RefMove[]>();
  for (const move of step.moves) histories.set(move.ref, [...(histories.get(move.ref) ?? []), move]);
  const current = await readRefs(repository, [...histories.keys()]);
  const moves: RefMove[] = [];
  for (const [ref, history] of histories) {
    const [now, original] = [current.get(ref), history[0]?.from];
    if (now === original) continue;
    if (!history.some(({ to }) => to === now))
      throw await laterWork(repository, step, { ref, from: original, to: history.at(-1)?.to }, now);
    moves.push({ ref, from: now, to: original });
  }
  return moves;
}

/** Branches that other work trees are rebasing or editing, each with the top of that work tree. */
export type BusyBranches = ReadonlyMap<RefName, string>;

async function otherUser(repository: Repository, busy: BusyBranches, ref: RefName): Promise<string | undefined> {
  if (!ref.startsWith('refs/heads/')) return undefined;
  const workTree = busy.get(ref) ?? (await readBranchState(repository, ref)).workTree;
  return workTree === repository.location.top ? undefined : workTree;
}

/** Whether another work tree ran the command on what is still its own branch, or on its own HEAD. */
export async function belongsElsewhere(repository: Repository, busy: BusyBranches, step: UndoStep): Promise<boolean> {
  if (step.workTree === workTreeName(repository) || step.published) return false;
  const { switched, checkedOut } = step;
  if (switched || checkedOut === HEAD) return true;
  return checkedOut !== undefined && (await otherUser(repository, busy, checkedOut)) !== undefined;
}

async function refuseOtherWorkTrees(
  repository: Repository,
  busy: BusyBranches,
  step: UndoStep,
  refs: readonly RefName[],
): Promise<void> {
  for (const ref of refs) {
    const workTree = await otherUser(repository, busy, ref);
    if (workTree === undefined) continue;
    const there = shellQuote(['cd', workTree]);
    const [state, hint] = busy.has(ref)
      ? ['being rebased or edited', `Finish or abort that first: ${there} && dgit status`]
      : ['checked out', `Undo it there: ${there} && dgit undo`];
    const gone = 'That work tree is gone. Tell git: git worktree prune';
    throw cannotUndo(step, `${shortName(ref)} is ${state} in ${workTree}`, existsSync(workTree) ? hint : gone);
  }
}

async function planFiles(repository: Repository, step: UndoStep, from: TreeId, to: TreeId): Promise<UndoPlan['files']> {
  if (from === to || repository.location.bare) return undefined;
  try {
    await checkFiles(repository, { from, to });
    return { from, to };
  } catch (error) {
    if (!(error instanceof DgitError)) throw error;
    throw cannotUndo(step, `uncommitted work would be lost: ${error.message}`, 'Put it aside first: git stash --all');
  }
}

/** The switch back, if HEAD is still where the command put it. */
async function planSwitch(
  repository: Repository,
  step: UndoStep,
  position: HeadPosition,
): Promise<UndoPlan['switched']> {
  const { switched } = step;
  if (switched?.to !== position) return undefined;
  const { from: old, unborn } = switched;
  if (isCommitId(old) || unborn || (await readRef(repository, old))) return { from: position, to: old };
  throw cannotUndo(
    step,
    `the branch that it left, ${shortName(old)}, is gone`,
    'Go to another branch first: git switch BRANCH',
  );
}

/** Changes nothing. The step must not belong elsewhere. */
export async function planUndo(repository: Repository, busy: BusyBranches, step: UndoStep): Promise<UndoPlan> {
  await refuseUnknownChanges(repository, step);
  const [position, head] = await Promise.all([headPosition(repository), readTip(repository, HEAD)]);
  const detached = step.moves.findLast(({ ref }) => ref === HEAD)?.to;
  if (detached && !isCommitId(position)) {
    const hint = `Go back there: git switch --detach ${detached}`;
    throw cannotUndo(step, 'it moved a detached HEAD, which is not the one here', hint);
  }
  const [moves, switched] = [await planMoves(repository, step), await planSwitch(repository, step, position)];
  const destination = switched?.to ?? position;
  const ref = isCommitId(destination) ? HEAD : destination;
  await refuseOtherWorkTrees(repository, busy, step, [...moves.map((move) => move.ref), ...(switched ? [ref] : [])]);

  const own = moves.find((move) => move.ref === ref);
  if (own && !own.to && step.checkedOut !== ref && !repository.location.bare) {
    const reason = `that would delete the branch ${shortName(ref)}, which is checked out`;
    throw cannotUndo(step, reason, 'Leave it first: git switch --detach');
  }
  const consumer = step.staged && moves.find((move) => move.ref === step.checkedOut);
  if (consumer && consumer !== own) {
    const name = shortName(consumer.ref);
    const reason = `the staged changes that it consumed belong on ${name}`;
    throw cannotUndo(step, reason, `Go there first: ${command`git switch ${name}`}`);
  }

  const treeOf = async (commit: CommitId | undefined): Promise<TreeId> =>
    commit ? (await readCommit(repository.objects, commit)).tree : EMPTY_TREE;
  const target = own
    ? own.to && commitId(own.to)
    : isCommitId(destination)
      ? destination
      : await readTip(repository, destination);
  const staged = consumer ? step.staged : undefined;
  const files = await planFiles(repository, step, await treeOf(head), staged ?? (await treeOf(target)));
  return { moves, switched, files, restoresStaged: staged !== undefined };
}

export async function applyUndo(repository: Repository, name: string, step: UndoStep, plan: UndoPlan): Promise<void> {
  await runOperation(repository, {
    reason: `dgit undo: ${step.command}`,
    files: plan.files,
    head: plan.switched?.to,
    unjournalledRefs: [...plan.moves, ...keepingUpdates(name, step.kept, 'release')],
    state: { [stepPath(repository, name)]: undefined },
    closing: `dgit ok: undid "dgit ${step.command}"`,
  }).catch((error: unknown) => {
    throw explain(error, `cannot undo "dgit ${step.command}"`);
  });
}
