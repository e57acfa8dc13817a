// Commands that change a work tree take turns, and none begins on top of an operation that was interrupted.
//
// The lock is flock(2) on the work tree's git directory, so it needs no room on the disk and is never stale. The gits
// of an operation inherit it: one that outlives us keeps the next command waiting until it has ended.
import { existsSync } from 'node:fs';
import { DgitError, explain } from '../../system/error.ts';
import { DirectoryLock, isAlive, type CommandIdentity, type Upkeep } from '../../system/lock.ts';
import type { Programs } from '../../system/programs.ts';
import { runAutoMaintenance } from '../maintenance.ts';
import { locateRepository, rememberLocation, Repository, type RepositoryLocation } from '../repository.ts';
import { refuseUnfinishedDirectory } from './new-directory.ts';
import { describeRecord, pendingError, readRecord, recordPath, type OperationRecord } from './record.ts';

/** The variable that tells the programs we start which locks we hold: a line `PID GIT-DIRECTORY` for each. */
const HELD_LOCKS = 'DGIT_TS_LOCKS';

/** Options for all commands, such as -D or -k, do not make it another command, so only its own count. */
export function commandKey(name: string, operands: readonly string[], ownOptions: object): string {
  return JSON.stringify([name, operands, Object.entries(ownOptions).sort(([a], [b]) => (a < b ? -1 : 1))]);
}

export interface ChangingCommand extends CommandIdentity {
  /** Whether the command still has work to do once its interrupted operation is finished, as a build has. */
  readonly goesOn?: boolean;
  readonly dryRun?: boolean;
  /** For `undo` and `--abort`, which roll back the interrupted operation of another command. */
  readonly reverses?: 'undo' | 'abort';
  /** For `--abort`: whether there is still something to give up after that. */
  readonly hasMoreToAbort?: (location: RepositoryLocation) => boolean;
}

/**
 * Whether the lock's holder started us, through a hook or a builder. We then share its lock, or would wait for ever.
 */
function isHeldByAncestor({ env }: Programs, { gitDirectory }: RepositoryLocation): boolean {
  return (env[HELD_LOCKS] ?? '').split('\n').some((line) => {
    const [, pid, directory] = /^(\d+) (.*)$/.exec(line) ?? [];
    return directory === gitDirectory && isAlive(Number(pid));
  });
}

async function withTurn<T>(
  programs: Programs,
  location: RepositoryLocation,
  command: CommandIdentity,
  work: (programs: Programs, lock: DirectoryLock) => Promise<T>,
  upkeep: Upkeep = { hasNewObjects: false },
): Promise<T> {
  const lock = new DirectoryLock(programs, location.gitDirectory);
  try {
    if (!(await lock.tryToTake()) && !isHeldByAncestor(programs, location)) {
      programs.reporter.info('waiting for another dgit command in this work tree to end');
      await lock.take();
    }
    const held = [programs.env[HELD_LOCKS], `${process.pid} ${location.gitDirectory}`].filter(Boolean).join('\n');
    const env = { ...programs.env, [HELD_LOCKS]: held };
    return await work(programs.with({ env, turn: { command, lock, upkeep }, fallbackCwd: location.top }), lock);
  } finally {
    await lock.close();
  }
}

/**
 * The record that blocks this command. That of a git step or build by the dgit that started us does not, as hooks may
 * run dgit.
 */
function obstructingRecord(location: RepositoryLocation, lock: DirectoryLock): OperationRecord | undefined {
  const record = readRecord(location);
  return (record?.git || record?.temporary) && !lock.isHeld ? undefined : record;
}

/** Runs one operation under the lock, which it takes itself unless the command has it. */
export function duringTurn<T>(
  repository: Repository,
  reason: string,
  work: (locked: Repository, command: CommandIdentity) => Promise<T>,
): Promise<T> {
  const { programs, location } = repository;
  const { turn } = programs;
  const name = reason.replace(/^dgit /, '');
  const command = turn?.command ?? { name, key: name, words: name.split(' ') };
  const run = (inner: Programs, lock: DirectoryLock): Promise<T> => {
    const record = obstructingRecord(location, lock);
    if (record) return Promise.reject(pendingError(record));
    // git may leave "git gc" or a hook's job running behind it, which must not keep the lock once we are done.
    lock.unlockOnClose();
    return work(repository.using(inner.with({ inherited: lock.descriptor })), command);
  };
  const isOurs = turn?.lock.directory === location.gitDirectory && turn.lock.descriptor !== undefined;
  return isOurs ? run(programs, turn.lock) : withTurn(programs, location, command, run);
}

/** Lets other commands in, before long work that no longer needs the work tree. A later operation locks it again. */
export async function releaseWorkTree({ turn }: Programs): Promise<void> {
  await turn?.lock.close();
}

/** Deals with the record of an interrupted operation, and says whether the command is still to be run. */
async function resume(repository: Repository, command: ChangingCommand, record: OperationRecord): Promise<boolean> {
  const { programs, location } = repository;
  const name = `"dgit ${record.command.name}"`;
  const finishes = record.command.key === command.key;
  if (!finishes && !(command.reverses && describeRecord(record).abortCommand)) throw pendingError(record);
  if (!finishes && command.reverses === 'undo' && record.abortCommand) throw pendingError(record);
  const verb = finishes ? 'finish' : 'undo';
  if (command.dryRun) {
    programs.reporter.info(`dry run: nothing was changed; would ${verb} the interrupted ${name}`);
    return false;
  }
  const { namingFullDisk, recover } = await import('./recover.ts');
  const reached = await recover(repository, record, finishes ? 'after' : 'before').catch((error: unknown) => {
    throw explain(namingFullDisk(location, error), `cannot ${verb} the interrupted ${name}`);
  });

  const hasMore = finishes
    ? reached === 'before' || (record.goesOn ?? command.goesOn ?? false)
    : command.reverses === 'undo'
      ? reached === 'after' || record.earlierStep !== undefined
      : (command.hasMoreToAbort?.(location) ?? false);
  if (hasMore)
    programs.reporter.info(`${reached === 'after' ? 'finished' : 'rolled back'} an interrupted step of ${name}`);
  else if (finishes) programs.reporter.info(record.closing ?? `dgit ok: finished the interrupted ${name}`);
  else programs.reporter.info(`dgit ok: undid the interrupted ${name}`);
  return hasMore;
}

/**
 * Wraps a command that changes the repository around the directory of `programs`. `run` must use the programs that it
 * is given. The result is undefined where finishing or undoing an interrupted operation was all that there was to do.
 */
export async function runChangingCommand<T>(
  programs: Programs,
  command: ChangingCommand,
  run: (programs: Programs) => Promise<T>,
): Promise<T | undefined> {
  const location = await locateRepository(programs).catch((error: unknown) => {
    if (error instanceof DgitError) return undefined;
    throw error;
  });
  // The command knows best what to say where there is no repository.
  if (!location) return run(programs);
  refuseUnfinishedDirectory(location.top);
  if (command.dryRun && !existsSync(recordPath(location))) return run(rememberLocation(programs.with({}), location));

  const { name, key, words } = command;
  const upkeep: Upkeep = { hasNewObjects: false };
  const work = async (inner: Programs, lock: DirectoryLock): Promise<T | undefined> => {
    const record = obstructingRecord(location, lock);
    if (record && !lock.isHeld) throw pendingError(record);
    if (record) {
      const repository = new Repository(inner, location);
      const locked = repository.using(inner.with({ inherited: lock.descriptor }));
      if (!(await resume(locked, command, record).finally(() => repository.objects.close()))) return undefined;
    }
    return run(rememberLocation(inner, location));
  };
  const result = await withTurn(programs, location, { name, key, words }, work, upkeep);
  // Only now, as git's work in the background must not hold the lock.
  if (upkeep.hasNewObjects && !command.dryRun && !isHeldByAncestor(programs, location))
    await runAutoMaintenance(new Repository(programs, location), upkeep);
  return result;
}
