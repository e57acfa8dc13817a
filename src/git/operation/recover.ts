// Finishes a recorded operation (its side `after`) or rolls it back (`before`). Each step looks at what is there first,
// so all can be repeated.
import { existsSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { DgitError, errorMessage, fullDiskCode } from '../../system/error.ts';
import { readFileIfExists, writeFileAtomically } from '../../system/files.ts';
import { explainFullDisk } from '../../system/full-disk.ts';
import { command as suggest } from '../../system/shell.ts';
import { readCommit } from '../commit.ts';
import { commitId, isCommitId, isObjectId, shortId, type CommitId } from '../object.ts';
import { HEAD, readTip, refName, resolveCommit, resolveTree, updateRefs, type RefUpdate } from '../refs.ts';
import type { Repository, RepositoryLocation } from '../repository.ts';
import { Mode } from '../tree-object.ts';
import { Tree } from '../tree.ts';
import type { HeadPosition } from '../undo-journal.ts';
import { headPosition, readRefs, UndoRecorder } from '../undo-recorder.ts';
import { diffTreeMove } from './check-files.ts';
import { isStagedAs, readIndex } from './inspect.ts';
import { blobsOf, mendFiles, missingObjects } from './mend-files.ts';
import {
  forgetRecord,
  howToGoOn,
  keepAsItIsHint,
  type GitStepRecord,
  type OperationRecord,
  type Side,
} from './record.ts';
import { removeStaleLocks } from './stale-locks.ts';
import { keepLaterEdits, patchedPaths, RULES, takeBack, warnOfChangesLeft } from './temporary-changes.ts';

export function writeState({ gitDirectory }: RepositoryLocation, { state }: OperationRecord, side: Side): void {
  for (const { path, [side]: content } of state) {
    const file = resolve(gitDirectory, path);
    if (content === undefined) rmSync(file, { force: true });
    else if (readFileIfExists(file)?.toString() !== content) writeFileAtomically(file, content, { durable: false });
  }
}

/** The order keeps HEAD off a branch that does not exist. */
export async function moveRefsAndHead(
  repository: Repository,
  updates: readonly RefUpdate[],
  head: HeadPosition | undefined,
  reason: string,
  onMoved: (moved: readonly RefUpdate[]) => void = () => {},
): Promise<void> {
  const early = updates.filter(({ ref, from, to }) => ref === head && to && !from);
  const plain = repository.withoutUndo();
  await updateRefs(plain, early, reason);
  onMoved(early);
  if (head) {
    const command = isCommitId(head) ? ['update-ref', '--no-deref'] : ['symbolic-ref'];
    await repository.git([...command, '-m', reason, HEAD, head]);
  }
  const rest = updates.filter((update) => !early.includes(update));
  await updateRefs(plain, rest, reason);
  onMoved(rest);
}

function movedError({ location }: Repository, name: string, moveBack: string): DgitError {
  return new DgitError(`${name} has been moved since`, {
    hint: `To go on, note where it is, put it back, and run this command again: ${moveBack}\n${keepAsItIsHint(location)}`,
  });
}

function headMovedError(repository: Repository, old: HeadPosition): DgitError {
  const target = isCommitId(old) ? ['--detach', shortId(old)] : [old.replace('refs/heads/', '')];
  return movedError(repository, 'HEAD', suggest`git switch ${target}`);
}

/** Brings the work tree and refs to one side. `aroundEdits` leaves others' changes as they are, instead of refusing. */
export async function settle(
  repository: Repository,
  record: OperationRecord,
  side: Side,
  aroundEdits = false,
): Promise<void> {
  const { head, refs, reason } = record;
  const names = refs.map(({ ref }) => ref);
  const [position, values] = await Promise.all([headPosition(repository), readRefs(repository, names)]);
  const isHeadOurs = position === head.before || position === head.after;
  if (!isHeadOurs && !aroundEdits) throw headMovedError(repository, head.before);
  const updates = refs.flatMap(({ ref, from, to }) => {
    const [now, wanted] = [values.get(ref), side === 'after' ? to : from];
    if (now === from || now === to) return now === wanted ? [] : [{ ref, from: now, to: wanted }];
    if (aroundEdits) return [];
    throw movedError(
      repository,
      ref,
      from ? suggest`git update-ref ${ref} ${from}` : suggest`git update-ref -d ${ref}`,
    );
  });
  await mendFiles(repository, record.files, side, { aroundEdits });
  if (record.temporary) {
    keepLaterEdits(repository, record.temporary);
    takeBack(repository, record.temporary);
    await warnOfChangesLeft(repository, record.temporary);
  }
  const destination = isHeadOurs && position !== head[side] ? head[side] : undefined;
  await moveRefsAndHead(repository, updates, destination, side === 'after' ? reason : `${reason}: rolled back`);
  writeState(repository.location, record, side);
  forgetRecord(repository.location);
}

/** `git gc` may have removed what only the record names. */
async function hasNewObjects(repository: Repository, { files, head, refs }: OperationRecord): Promise<boolean> {
  const tips = [...refs.map(({ to }) => to), head.after].filter((id) => id !== undefined && isObjectId(id));
  const input = tips.map((id) => `${id}\n`).join('');
  const walk = ['rev-list', '--objects', '--quiet', '--stdin', '--not', '--all'];
  const { status } = await repository.git(walk, { input, allow: 'any' });
  return status === 0 && (await missingObjects(repository, blobsOf(files, 'after'))).size === 0;
}

/** After `git stash` or `git reset`, going forward would leave the index holding the reverse of those changes. */
async function isStillStaged(repository: Repository, { staged = [] }: OperationRecord): Promise<boolean> {
  if (staged.length === 0) return true;
  const index = await readIndex(repository);
  return staged.every(({ path, after }) => isStagedAs(index.get(path), after));
}

/** A killed build's patches can be taken off at a later commit too, if that has left the patched files alone. */
async function movedToHead(repository: Repository, record: OperationRecord): Promise<OperationRecord> {
  const { temporary, head, refs } = record;
  const built = isCommitId(head.before) ? head.before : refs[0]?.from;
  const [position, now] = await Promise.all([headPosition(repository), readTip(repository, HEAD)]);
  if (!temporary || !built || !now) return record;
  const changes = await diffTreeMove(repository, { from: commitId(built), to: now });
  const patched = patchedPaths(repository, temporary);
  if (changes.some(({ path }) => patched.has(path))) return record;
  const isModeCommitted = changes.some(({ path, after }) => path === RULES && after?.mode === Mode.executable);
  return {
    ...record,
    head: { before: position, after: position },
    refs: [],
    temporary: isModeCommitted ? { ...temporary, rulesMode: undefined } : temporary,
  };
}

export function isMerging({ gitDirectory }: RepositoryLocation): boolean {
  return existsSync(join(gitDirectory, 'MERGE_HEAD'));
}

/** Whether an interrupted git step had ended. git moves HEAD last, so HEAD tells. Throws if HEAD has gone elsewhere. */
async function hasArrived(repository: Repository, { head }: OperationRecord, git: GitStepRecord): Promise<boolean> {
  const [position, now] = await Promise.all([headPosition(repository), readTip(repository, HEAD)]);
  const old = isCommitId(head.before) ? head.before : git.snapshot.refs[head.before];
  if (position === head.before && now === old) return false;
  if (now === git.commit) return true;
  const parents: readonly CommitId[] = now ? (await readCommit(repository.objects, now)).parents : [];
  if (git.command === 'merge' && parents[0] === old && parents[1] === git.commit) return true;
  if (position !== head.before || !old) throw headMovedError(repository, head.before);
  throw movedError(repository, position, suggest`git update-ref ${position} ${old}`);
}

/** With merge.autoStash, quitting moves the user's uncommitted changes to the stash. */
async function quit(repository: Repository, command: GitStepRecord['command']): Promise<void> {
  const stashed = command === 'merge' && (await resolveCommit(repository, 'MERGE_AUTOSTASH'));
  await repository.git([command, '--quit']);
  if (stashed)
    repository.programs.reporter.warn('git had put your uncommitted changes aside. To get them back: git stash pop');
}

export async function rollBackGitStep(
  repository: Repository,
  record: OperationRecord,
  { command, commit, snapshot }: GitStepRecord,
  aroundEdits = false,
): Promise<void> {
  const merged = command === 'checkout' ? undefined : await resolveTree(repository, 'AUTO_MERGE');
  const merge = command === 'checkout' ? undefined : { result: merged && new Tree(repository.objects, merged) };
  await mendFiles(repository, record.files, 'before', { aroundEdits, merge });
  if (merge) await quit(repository, command);
  const made = [...(await readRefs(repository, snapshot.patterns))]
    .filter(([ref, id]) => id === commit && !(ref in snapshot.refs))
    .map(([ref]) => ({ ref: refName(ref), from: commit, to: undefined }));
  await updateRefs(repository.withoutUndo(), made, `${record.reason}: rolled back`);
  writeState(repository.location, record, 'before');
  forgetRecord(repository.location);
}

/**
 * Takes an interrupted operation to the side that is wanted, where it can, and says which it has reached. What cannot
 * go forward goes back, for the command to do anew. A git step that had ended is left for `dgit undo` to reverse.
 */
export async function recover(repository: Repository, record: OperationRecord, wanted: Side): Promise<Side> {
  const { location } = repository;
  removeStaleLocks(location, record);
  const { git } = record;
  if (record.temporary) {
    await settle(repository, await movedToHead(repository, record), 'before');
    return 'before';
  }
  if (!git) {
    const canFinish = async (): Promise<boolean> =>
      (await hasNewObjects(repository, record)) && isStillStaged(repository, record);
    const side = wanted === 'after' && (await canFinish()) ? 'after' : 'before';
    await settle(repository, record, side);
    return side;
  }
  if (!(await hasArrived(repository, record, git))) {
    await rollBackGitStep(repository, record, git);
    return 'before';
  }
  if (isMerging(location)) await quit(repository, 'merge');
  if (git.step)
    await UndoRecorder.resume(repository, record.command.name, git.step).recordSince(repository, git.snapshot);
  writeState(location, record, 'after');
  forgetRecord(location);
  return 'after';
}

/**
 * Makes an error say so if a full disk caused it. Call this before cleaning up, while the disk is still full.
 * `elsewhere` may have been written to as well.
 */
export function namingFullDisk({ top, gitDirectory }: RepositoryLocation, error: unknown, elsewhere = top): unknown {
  return explainFullDisk(error, [top, gitDirectory, elsewhere]);
}

/** Whether a program was stopped in the middle, as against refusing of its own accord. */
export function wasCutShort(error: unknown): boolean {
  return fullDiskCode(error) !== undefined || / was killed by SIG/.test(errorMessage(error));
}

/** Rolls back after `error`, and throws `error` whether or not the roll-back works. */
export async function failWith(
  { location }: Repository,
  record: OperationRecord,
  error: unknown,
  rollBack: () => Promise<void>,
): Promise<never> {
  try {
    if (wasCutShort(error)) removeStaleLocks(location, record);
    await rollBack();
  } catch (second) {
    const known = error instanceof DgitError ? error : undefined;
    const [reason] = errorMessage(second).split('\n');
    throw new DgitError(
      `${errorMessage(error)}\nThe work tree is half changed, as rolling back failed too (${reason}).`,
      {
        hint: `${fullDiskCode(error) ? 'Free some disk space first.\n' : ''}${howToGoOn(record)}`,
        failedCommand: known?.failedCommand,
      },
    );
  }
  throw error;
}
