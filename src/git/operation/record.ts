// The record of the operation that is under way in a work tree. It is there from before the first change until after
// the last, and says enough to go either way from any point between.
import { rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { DgitError } from '../../system/error.ts';
import { readFileIfExists, writeFileAtomically } from '../../system/files.ts';
import type { CommandIdentity } from '../../system/lock.ts';
import { command as suggest } from '../../system/shell.ts';
import { isObjectId, type CommitId } from '../object.ts';
import type { RefName } from '../refs.ts';
import type { RepositoryLocation } from '../repository.ts';
import { isSafeTreePath } from '../reserved-names.ts';
import type { TreeChange } from '../tree-diff.ts';
import type { HeadPosition, RefMove } from '../undo-journal.ts';
import type { RefSnapshot } from '../undo-recorder.ts';

const FORMAT_VERSION = 1;

/** `before` is how things were when the operation began, and `after` is how it means to leave them. */
export type Side = 'before' | 'after';

export interface FileChange extends TreeChange {
  /** The file was there already, untracked and with the right content, so rolling back leaves it. */
  readonly adopted?: boolean;
}

/** A side is undefined where the file does not exist. */
export interface StateChange {
  /** Relative to the work tree's git directory. */
  readonly path: string;
  readonly before?: string;
  readonly after?: string;
}

/** A git command that changes the work tree in ways that only it knows beforehand. */
export interface GitStepRecord {
  readonly command: 'checkout' | 'merge' | 'cherry-pick';
  readonly commit: CommitId;
  readonly snapshot: RefSnapshot;
  /** The name of the command's step in the undo journal, if it keeps one. */
  readonly step?: string;
}

/** What a build changes in the work tree only while it runs. Such an operation can only be rolled back. */
export interface TemporaryChanges {
  /** The patches that dpkg-source may apply. */
  readonly series?: readonly string[];
  /** The patches that quilt had applied already. Undefined if there was no .pc. */
  readonly appliedBefore?: readonly string[];
  /** The permissions of a debian/rules that was not executable. */
  readonly rulesMode?: number;
}

export interface OperationRecord {
  readonly command: CommandIdentity;
  /** For the reflogs. */
  readonly reason: string;
  readonly closing?: string;
  readonly goesOn?: boolean;
  /** Whether the operation follows a push that the git server has accepted. */
  readonly published: boolean;
  /** The command's step in the undo journal, if it had moved refs before this operation. */
  readonly earlierStep?: string;
  readonly files: readonly FileChange[];
  /** The staged changes that it takes in, where it leaves the index and the files as they are. */
  readonly staged?: readonly TreeChange[];
  /** What puts everything back, where `dgit undo` would reverse only this step. */
  readonly abortCommand?: string;
  /** The same on both sides where HEAD stays on its branch. */
  readonly head: Readonly<Record<Side, HeadPosition>>;
  readonly refs: readonly RefMove[];
  readonly state: readonly StateChange[];
  readonly git?: GitStepRecord;
  readonly temporary?: TemporaryChanges;
}

export function recordPath({ gitDirectory }: RepositoryLocation): string {
  return join(gitDirectory, 'dgit-ts', 'operation.json');
}

export function writeRecord(location: RepositoryLocation, record: OperationRecord): void {
  // Like git's own files, the record must outlive a kill, but need not be synced to the disk.
  writeFileAtomically(recordPath(location), `${JSON.stringify({ format: FORMAT_VERSION, ...record })}\n`, {
    durable: false,
  });
}

export function forgetRecord(location: RepositoryLocation): void {
  rmSync(recordPath(location), { force: true });
}

/** The hint for a record that can be neither finished nor rolled back. */
export function keepAsItIsHint(location: RepositoryLocation): string {
  return `To keep everything as it is now, and sort it out with git: ${suggest`rm ${recordPath(location)}`}`;
}

function isSound(location: RepositoryLocation, { command, files, head, refs, state }: OperationRecord): boolean {
  const ids = [
    ...files.flatMap(({ before, after }) => [before?.id, after?.id]),
    ...refs.flatMap(({ from, to }) => [from, to]),
  ];
  const isRef = (name: RefName): boolean => /^[A-Z_]+$|^refs\/(?!.*\.\.)\S+$/.test(name);
  return (
    [command.name, command.key, ...command.words].every((word) => typeof word === 'string') &&
    ids.every((id) => id === undefined || isObjectId(id)) &&
    files.every(({ path }) => isSafeTreePath(path)) &&
    [head.before, head.after].every((position) => isObjectId(position) || isRef(position)) &&
    refs.every(({ ref }) => isRef(ref)) &&
    state.every(({ path }) => resolve(location.gitDirectory, path).includes('/dgit-ts/'))
  );
}

export function readRecord(location: RepositoryLocation): OperationRecord | undefined {
  const path = recordPath(location);
  const content = readFileIfExists(path);
  if (!content) return undefined;
  try {
    const { format, ...record } = JSON.parse(content.toString()) as OperationRecord & { format: unknown };
    if (format === FORMAT_VERSION && isSound(location, record)) return record;
  } catch {
    // Not JSON, or not of our shape.
  }
  throw new DgitError(
    `${path}, the record of an interrupted command, is damaged or was written by a later version of dgit-ts`,
    { hint: `Run that command again with the version that began it.\n${keepAsItIsHint(location)}` },
  );
}

export interface PendingOperation {
  readonly description: string;
  readonly continueCommand: string;
  /** Null after a push, which cannot be taken back, and for an interrupted `dgit undo`. */
  readonly abortCommand: string | null;
}

export function describeRecord({ command, published, abortCommand }: OperationRecord): PendingOperation {
  return {
    description: `"dgit ${command.name}" has not finished changing this work tree`,
    continueCommand: suggest`dgit ${command.words}`,
    abortCommand: published || command.name === 'undo' ? null : (abortCommand ?? 'dgit undo'),
  };
}

/** Reads one file, and starts no program. */
export function pendingOperation(location: RepositoryLocation): PendingOperation | undefined {
  const record = readRecord(location);
  return record && describeRecord(record);
}

export function howToGoOn(record: OperationRecord): string {
  const { continueCommand, abortCommand } = describeRecord(record);
  return `To finish it: ${continueCommand}${abortCommand ? `\nTo put everything back: ${abortCommand}` : ''}`;
}

/** The error for a command that would build on a half-done operation. */
export function pendingError(record: OperationRecord): DgitError {
  return new DgitError(describeRecord(record).description, { hint: howToGoOn(record) });
}
