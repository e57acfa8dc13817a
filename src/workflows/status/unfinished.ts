// Work that was begun in a work tree, and must be finished or given up.
import { join } from 'node:path';
import { isPullMerge } from '../../debian/dgit-marks.ts';
import { operationInProgress } from '../../git/checkout/operation-in-progress.ts';
import { pendingOperation } from '../../git/operation/record.ts';
import type { Repository, RepositoryLocation } from '../../git/repository.ts';
import { unfinishedEditing } from '../../packaging/rebase/state.ts';
import { readFileIfExists } from '../../system/files.ts';
import { DirectoryLock } from '../../system/lock.ts';
import type { Programs } from '../../system/programs.ts';
import { command } from '../../system/shell.ts';
import { publication, type PushRecord } from '../../upload/journal.ts';
import type { NextStep, Unfinished } from './report.ts';

const PUSH_STATE = {
  nothing: 'is signed, but nothing is published',
  unknown: 'may have reached the git server',
  git: 'is on the git server, but its upload is not complete',
};

export interface RecordedOperation {
  readonly unfinished: Unfinished;
  /** This comes before all other advice, as what looks like uncommitted work is the operation's half-made change. */
  readonly next: NextStep;
}

async function isLocked(programs: Programs, { gitDirectory }: RepositoryLocation): Promise<boolean> {
  const lock = new DirectoryLock(programs, gitDirectory);
  try {
    return !(await lock.tryToTake());
  } finally {
    await lock.close();
  }
}

/** The operation that a dgit command was interrupted in, or is still carrying out. */
export async function recordedOperation(
  programs: Programs,
  location: RepositoryLocation,
): Promise<RecordedOperation | undefined> {
  if (!pendingOperation(location)) return undefined;
  const isRunning = await isLocked(programs, location);
  // It may have ended meanwhile.
  const pending = pendingOperation(location);
  if (!pending) return undefined;
  if (!isRunning) {
    const next = { command: pending.continueCommand, reason: 'it finishes what was interrupted' };
    return { unfinished: { kind: 'operation', ...pending }, next };
  }
  return {
    unfinished: { kind: 'operation', ...pending, description: `${pending.description}, and is still running` },
    next: { command: 'dgit status', reason: 'once that command has ended' },
  };
}

/** Whether the merge that is under way is one that `dgit pull` left to git. */
function isPulling({ location }: Repository): boolean {
  return isPullMerge(readFileIfExists(join(location.gitDirectory, 'MERGE_MSG'))?.toString() ?? '');
}

/** The innermost first: a rebase must end before the edit that it is part of. */
export function unfinishedWork(repository: Repository, pushes: readonly PushRecord[]): Unfinished[] {
  const found: Unfinished[] = [];
  const [operation, editing] = [operationInProgress(repository), unfinishedEditing(repository.location)];
  if (operation) {
    const git = operation === 'merge' && isPulling(repository) ? 'dgit pull' : `git ${operation}`;
    found.push({
      kind: 'git',
      description: `a ${git} is under way`,
      continueCommand: `${git} --continue`,
      abortCommand: `${git} --abort`,
    });
  }
  if (editing) {
    const { kind, description, continueCommand, abortCommand } = editing;
    found.push({ kind, description, continueCommand, abortCommand });
  }
  for (const push of pushes) {
    const description = `the push of ${push.version} to ${push.canonicalSuite} ${PUSH_STATE[publication(push)]}`;
    found.push({ kind: 'push', description, continueCommand: command`dgit ${push.command}`, abortCommand: null });
  }
  return found;
}
