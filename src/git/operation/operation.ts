// The one way to change the index, the files, HEAD and the refs together:
//
//   check ──> record ──> index and files ──> HEAD and refs ──> state files ──> forget the record
//
// The check finds that the user has nothing at the paths that will change. So while the record is there, whatever is
// at those paths and belongs to either side can be replaced, and recover.ts can reach either side from any point.
import { relative, resolve } from 'node:path';
import { DgitError, explain } from '../../system/error.ts';
import { readFileIfExists } from '../../system/files.ts';
import type { CommandIdentity } from '../../system/lock.ts';
import { sideBySide } from '../../system/promises.ts';
import { onExit } from '../../system/scratch.ts';
import { readCommit } from '../commit.ts';
import { commitId, EMPTY_TREE, isCommitId, type CommitId } from '../object.ts';
import { HEAD, readTip, type RefUpdate } from '../refs.ts';
import type { Repository, RepositoryLocation } from '../repository.ts';
import type { TreeChange } from '../tree-diff.ts';
import type { HeadPosition, RefMove } from '../undo-journal.ts';
import { headPosition, readRefs, snapshotRefs } from '../undo-recorder.ts';
import {
  checkFiles,
  diffTreeMove,
  type FileSurvey,
  refuseObstacles,
  surveyFiles,
  type TreeMove,
} from './check-files.ts';
import { mendFiles, refreshIndex } from './mend-files.ts';
import {
  forgetRecord,
  type GitStepRecord,
  type OperationRecord,
  type StateChange,
  type TemporaryChanges,
  writeRecord,
} from './record.ts';
import {
  failWith,
  isMerging,
  moveRefsAndHead,
  namingFullDisk,
  rollBackGitStep,
  settle,
  wasCutShort,
  writeState,
} from './recover.ts';
import { keepLaterEdits, takeBack } from './temporary-changes.ts';
import { duringTurn } from './turn.ts';

interface Described {
  /** For the reflogs, such as `dgit patches drop`. */
  readonly reason: string;
  /** Text files to write, or with undefined to remove. A relative name is in the work tree's own `dgit-ts/`. */
  readonly state?: Readonly<Record<string, string | undefined>>;
  /** What a later run prints when it has finished this operation. */
  readonly closing?: string;
  /** Whether that later run must still carry out the command, as more steps follow. By default the command decides. */
  readonly goesOn?: boolean;
  /** What puts everything back, where `dgit undo` would reverse only this step. */
  readonly abortCommand?: string;
}

export interface Operation extends Described {
  /** `from` is what the index holds: HEAD, unless staged changes are being consumed. A first checkout has EMPTY_TREE. */
  readonly files?: TreeMove;
  /** The branch that HEAD goes to, or the commit at which it is detached. `dgit undo` does not switch back. */
  readonly head?: HeadPosition;
  /** Ref updates that go into the undo journal. `HEAD` stands for what is checked out afterwards. */
  readonly refs?: readonly RefUpdate[];
  /** Ref updates that stay out of the undo journal. */
  readonly unjournalledRefs?: readonly RefUpdate[];
}

export interface GitStep extends Described {
  readonly command: GitStepRecord['command'];
  /** What is checked out, merged or picked. A pick must be made with --no-commit. */
  readonly commit: CommitId;
  /** The refs that git may make, besides moving HEAD and its branch. */
  readonly refs?: readonly string[];
}

function stateChanges({ gitDirectory }: RepositoryLocation, state: Described['state'] = {}): StateChange[] {
  return Object.entries(state).map(([name, after]) => {
    const path = resolve(gitDirectory, 'dgit-ts', name);
    return { path: relative(gitDirectory, path), before: readFileIfExists(path)?.toString(), after };
  });
}

function heading(
  { recorder }: Repository,
  command: CommandIdentity,
  { reason, closing, goesOn, abortCommand }: Described,
): Omit<OperationRecord, 'files' | 'head' | 'refs' | 'state'> {
  return {
    command,
    reason,
    closing,
    goesOn,
    abortCommand,
    published: recorder?.published ?? false,
    earlierStep: recorder?.savedStep,
  };
}

/** Resolves each update's `HEAD` to its branch, unless HEAD is detached, and its `any` to the ref's present value. */
async function asMoves(repository: Repository, updates: readonly RefUpdate[], head: HeadPosition): Promise<RefMove[]> {
  const named = updates.map((update) => (update.ref === HEAD && !isCommitId(head) ? { ...update, ref: head } : update));
  const unknown = named.filter(({ from }) => from === 'any').map(({ ref }) => ref);
  const values = await readRefs(repository, unknown);
  return named.map(({ ref, from, to }) => ({ ref, from: from === 'any' ? values.get(ref) : from, to }));
}

async function moveFiles(repository: Repository, { from, to }: TreeMove, survey: FileSurvey): Promise<void> {
  if (survey.changes.some(({ adopted }) => adopted)) return mendFiles(repository, survey.changes, 'after');
  if (survey.isStale) await refreshIndex(repository);
  await repository.git(['read-tree', '-m', '-u', from, to]);
}

/** What is staged already as it is to be, if the move starts from the index and not from a commit. */
async function stagedAsWanted(repository: Repository, { from, to }: TreeMove): Promise<TreeChange[] | undefined> {
  if (from === EMPTY_TREE || (await repository.objects.find(from))?.type !== 'tree') return undefined;
  const head = (await readTip(repository, HEAD)) ?? EMPTY_TREE;
  const moved = new Set((await diffTreeMove(repository, { from, to })).map(({ path }) => path));
  return (await diffTreeMove(repository, { from: head, to: from })).filter(({ path }) => !moved.has(path));
}

function record(location: RepositoryLocation, intent: OperationRecord): void {
  try {
    writeRecord(location, intent);
  } catch (error) {
    throw namingFullDisk(location, error);
  }
}

async function carryOut(repository: Repository, command: CommandIdentity, operation: Operation): Promise<void> {
  const { location, recorder } = repository;
  const { files, reason } = operation;
  const planRefs = async () => {
    const position = await headPosition(repository);
    const destination = operation.head ?? position;
    const journalled = await asMoves(repository, operation.refs ?? [], destination);
    const others = await asMoves(repository, operation.unjournalledRefs ?? [], destination);
    const journal = await recorder?.planMoves(repository, journalled, isCommitId(destination) ? HEAD : destination);
    return { position, destination, moves: [...journalled, ...others], journal };
  };
  const [survey, { position, destination, moves, journal }] = await sideBySide([
    files &&
      checkFiles(repository, files).catch((error: unknown) => {
        throw explain(namingFullDisk(location, error), 'cannot update the work tree');
      }),
    planRefs(),
  ]);
  const detached = moves.find(({ ref }) => ref === HEAD);
  if (detached && operation.head === undefined && detached.from !== position)
    throw new DgitError('HEAD has moved since this command began', { hint: 'Run the command again.' });
  const refs = moves.filter((move) => move !== detached);
  const intent: OperationRecord = {
    ...heading(repository, command, operation),
    files: survey?.changes ?? [],
    staged: files && (await stagedAsWanted(repository, files)),
    head: { before: position, after: detached?.to ? commitId(detached.to) : destination },
    refs: [...refs, ...(await asMoves(repository, journal?.housekeeping ?? [], destination))],
    state: stateChanges(location, { ...journal?.files, ...operation.state }),
  };

  await repository.objects.flush(JSON.stringify([intent, files]));
  const moved: RefUpdate[] = [];
  record(location, intent);
  try {
    if (files && survey && survey.changes.length > 0) {
      await moveFiles(repository, files, survey).catch((error: unknown) => {
        throw explain(error, 'cannot update the work tree');
      });
    }
    const { after } = intent.head;
    await moveRefsAndHead(repository, intent.refs, after === position ? undefined : after, reason, (done) =>
      moved.push(...done),
    );
    writeState(location, intent, 'after');
  } catch (caught) {
    const error = namingFullDisk(location, caught);
    // Where git refused, a ref that has its new value got it from someone else.
    const ours = wasCutShort(error) ? intent : { ...intent, refs: intent.refs.filter((move) => moved.includes(move)) };
    await failWith(repository, intent, error, () => settle(repository, ours, 'before', !wasCutShort(error)));
  }
  journal?.adopt();
  forgetRecord(location);
}

/**
 * Makes all of a change or none of it. It refuses, changing nothing, where that would overwrite uncommitted work or an
 * untracked or ignored file. If it is killed, the next command finds its record.
 */
export function runOperation(repository: Repository, operation: Operation): Promise<void> {
  return duringTurn(repository, operation.reason, (locked, command) => carryOut(locked, command, operation));
}

/** git refuses to overwrite an untracked file, but overwrites an ignored one without a word. */
async function refuseBlockedPaths(
  repository: Repository,
  { command, commit }: GitStep,
  head: CommitId | undefined,
  { blocked }: FileSurvey,
): Promise<void> {
  if (blocked.size === 0) return;
  let base: string | undefined = head;
  if (command === 'cherry-pick') [base] = (await readCommit(repository.objects, commit)).parents;
  if (command === 'merge' && head) base = await repository.gitText(['merge-base', head, commit], { allow: 'any' });
  const brought = await diffTreeMove(repository, { from: base && isCommitId(base) ? base : EMPTY_TREE, to: commit });
  refuseObstacles(brought.flatMap(({ path }) => blocked.get(path) ?? []));
}

/**
 * Like `runOperation`, for a step in which git itself changes the work tree. `run` must run git in the repository that
 * it is given. A merge that stops for the user is left as git leaves it; any other failure is rolled back. After a
 * kill, the step is rolled back and the command runs again, unless git had already moved HEAD.
 */
export function runGitStep<T>(
  repository: Repository,
  step: GitStep,
  run: (locked: Repository) => Promise<T>,
): Promise<T> {
  const { location, recorder } = repository;
  const work = async (locked: Repository, identity: CommandIdentity): Promise<T> => {
    if (isMerging(location)) {
      throw new DgitError('git merge has stopped half way', {
        hint: 'Finish it with "git merge --continue", or give it up with "git merge --abort".',
      });
    }
    const { command, commit } = step;
    const head = await readTip(locked, HEAD);
    const [snapshot, survey] = await Promise.all([
      snapshotRefs(locked, [HEAD, ...(step.refs ?? [])]),
      surveyFiles(locked, { from: head ?? EMPTY_TREE, to: commit }),
    ]);
    await refuseBlockedPaths(locked, step, head, survey);
    const position = snapshot.head ?? (await headPosition(locked));
    const git = { command, commit, snapshot, step: recorder?.stepName(locked) };
    const intent: OperationRecord = {
      ...heading(locked, identity, step),
      files: survey.changes,
      head: { before: position, after: position },
      refs: [],
      state: stateChanges(location, step.state),
      git,
    };
    const conclude = async (): Promise<void> => {
      await recorder?.recordSince(locked, snapshot);
      writeState(location, intent, 'after');
      forgetRecord(location);
    };

    record(location, intent);
    const result = await run(locked).catch(async (caught: unknown) => {
      const error = namingFullDisk(location, caught);
      // A hook may fail after git has done its work.
      const hasMoved = (await headPosition(locked)) !== position || (await readTip(locked, HEAD)) !== head;
      const stands = hasMoved || (isMerging(location) && !wasCutShort(error));
      return failWith(locked, intent, error, () =>
        stands ? conclude() : rollBackGitStep(locked, intent, git, !wasCutShort(error)),
      );
    });
    await conclude();
    return result;
  };
  return duringTurn(repository, step.reason, work);
}

/**
 * Like `runOperation`, for a build that changes files only while it runs. After a kill they are put back, and the build
 * runs again.
 */
export function runWithTemporaryChanges(
  repository: Repository,
  temporary: TemporaryChanges,
  run: (locked: Repository) => Promise<void>,
): Promise<void> {
  const { location } = repository;
  const reason = 'dgit build';
  return duringTurn(repository, reason, async (locked, identity) => {
    const [position, commit] = await Promise.all([headPosition(locked), readTip(locked, HEAD)]);
    const intent: OperationRecord = {
      ...heading(locked, identity, { reason }),
      files: [],
      head: { before: position, after: position },
      // The branch does not move. Naming it tells recovery which commit the backups in .pc belong to.
      refs: isCommitId(position) ? [] : [{ ref: position, from: commit, to: commit }],
      state: [],
      temporary,
    };
    const conclude = (): void => {
      keepLaterEdits(locked, temporary);
      takeBack(locked, temporary);
      forgetRecord(location);
    };
    record(location, intent);
    // Long builds are often stopped with Ctrl-C.
    const cancel = onExit(() => {
      try {
        conclude();
      } catch {
        // The record stays, for the next command.
      }
    });
    await run(locked)
      .finally(cancel)
      .catch((error: unknown) => failWith(locked, intent, namingFullDisk(location, error), async () => conclude()));
    conclude();
  });
}

/** Moves the checked-out branch, the index and the files from one commit to another, along with any other refs. */
export function advanceHead(
  repository: Repository,
  from: CommitId | undefined,
  to: CommitId,
  reason: string,
  otherRefs: readonly RefUpdate[] = [],
): Promise<void> {
  const refs = [{ ref: HEAD, from, to }, ...otherRefs];
  return runOperation(repository, { reason, files: { from: from ?? EMPTY_TREE, to }, refs });
}
