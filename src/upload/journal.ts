// A push is written down once it is signed, before anything is published, and forgotten once it is uploaded. The
// journal keeps the bytes; what has been published is always asked of the server. The format is in docs/formats.md.
import { closeSync, constants, copyFileSync, fsyncSync, mkdirSync, openSync, renameSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { Version } from '../debian/version.ts';
import { isObjectId, type CommitId, type ObjectId } from '../git/object.ts';
import type { RefName, RefUpdate } from '../git/refs.ts';
import type { Repository } from '../git/repository.ts';
import { DgitError } from '../system/error.ts';
import { listDirectory, readFileIfExists, writeFileAtomically } from '../system/files.ts';
import { withLock } from '../system/lock.ts';
import type { Reporter } from '../system/reporter.ts';
import { removeTreeAtomically, withScratchDirectory } from '../system/scratch.ts';
import { share } from '../system/sharing.ts';
import { command } from '../system/shell.ts';
import { inSigningOrder, type ControlFiles } from './control-files.ts';

const FORMAT_VERSION = 1;

/**
 * - `signed`: git push had not been started.
 * - `pushing`: it had, and only the server knows what came of it.
 * - `pushed`: the server has the commit and tags.
 * - `uploading`: the local refs have moved too, and dput was started.
 * - `upload-failed`: dput failed, or left files out.
 */
export type Stage = 'signed' | 'pushing' | 'pushed' | 'uploading' | 'upload-failed';

export interface RecordedTag {
  readonly name: string;
  readonly id: ObjectId;
  readonly base64: string;
}

/** How the user's branch changes once the push is published. */
export interface BranchMove {
  /** Undefined if HEAD is detached. */
  readonly branch: RefName | undefined;
  readonly from: CommitId;
  readonly to: CommitId;
  /** Files that `to` commits as they already are in the work tree. */
  readonly addsPaths: readonly string[];
  /** Refs that describe the branch, and so move only with it. */
  readonly companions: readonly RefUpdate[];
}

export interface PushRecord {
  readonly stage: Stage;
  readonly command: string;
  /** A digest of what, besides HEAD, decided the signed bytes. */
  readonly inputs: string;
  readonly distro: string;
  readonly source: string;
  readonly version: Version;
  readonly canonicalSuite: string;
  /** The archive's commit that the push was checked against. */
  readonly basis: CommitId | undefined;
  /** The archive's highest version at that time. It is below the basis's while an earlier upload is stuck. */
  readonly listedVersion?: Version;
  readonly commit: CommitId;
  readonly forced: boolean;
  readonly archiveTag: RecordedTag;
  readonly dep14Tag: RecordedTag | undefined;
  /** gbp.conf's, which is made here and not sent to the git server. */
  readonly debianTag?: RecordedTag;
  readonly move: BranchMove;
  readonly savesViewIn: RefName | undefined;
  readonly dscName: string;
  readonly changesName: string;
  /** All that the upload consists of except origs, each after the files that it lists. */
  readonly files: readonly string[];
  readonly delayedDays: string | undefined;
  /** Whether gpg may lack the key, so that dput cannot check the signature. */
  readonly signedWithoutGpg: boolean;
  /** dput's logs as they were before it was started: modification times by name. */
  readonly dputLogs?: Readonly<Record<string, number>>;
}

function journalDirectory(repository: Repository, { archiveTag }: PushRecord): string {
  return repository.statePath('push', archiveTag.id);
}

/** Where the journal keeps its own copies of the upload's files. */
export function keptFilesDirectory(repository: Repository, record: PushRecord): string {
  return join(journalDirectory(repository, record), 'files');
}

/** Where the journal keeps what the last run of dput printed. */
export function transcriptPath(repository: Repository, record: PushRecord): string {
  return join(journalDirectory(repository, record), 'dput-output');
}

function writeRecord(directory: string, record: PushRecord): void {
  const text = JSON.stringify({ ...record, format: FORMAT_VERSION }, undefined, 2);
  writeFileAtomically(join(directory, 'journal.json'), `${text}\n`);
}

function parseRecord(content: Buffer): PushRecord | undefined {
  try {
    const record = JSON.parse(content.toString()) as PushRecord & { format: unknown };
    const isSound =
      [record.commit, record.archiveTag.id, record.move.from].every(isObjectId) && record.files.length > 0;
    return record.format === FORMAT_VERSION && isSound ? record : undefined;
  } catch {
    return undefined;
  }
}

/** The pushes that were signed here but not completed, the latest first. It reads a few small files and runs nothing. */
export function unfinishedPushes(repository: Repository): PushRecord[] {
  const found = listDirectory(repository.statePath('push'))
    .filter(isObjectId)
    .flatMap((name) => {
      const directory = repository.statePath('push', name);
      const path = join(directory, 'journal.json');
      const [time, content] = [statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0, readFileIfExists(path)];
      if (!content) return [];
      const record = parseRecord(content);
      if (record) return [{ record, time }];
      throw new DgitError(`the push journal ${path} is damaged, or was written by a later version of dgit-ts`, {
        hint: `Finish that push with the version that began it, or abandon it: ${command`rm -r ${directory}`}`,
      });
    });
  return found.sort((a, b) => b.time - a.time).map(({ record }) => record);
}

/** Whether the git server has the push, as far as can be told without asking it. */
export function publication({ stage }: PushRecord): 'nothing' | 'unknown' | 'git' {
  return stage === 'signed' ? 'nothing' : stage === 'pushing' ? 'unknown' : 'git';
}

function sync(path: string): void {
  const descriptor = openSync(path, 'r');
  try {
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

/** Gathers the upload in `directory`: the signed files, and copies of the others from `builtDirectory`. */
export function gatherFiles(record: PushRecord, signed: ControlFiles, builtDirectory: string, directory: string): void {
  mkdirSync(directory, { recursive: true });
  for (const name of record.files) {
    const [path, file] = [join(directory, name), inSigningOrder(signed).find((each) => each.name === name)];
    if (file) {
      writeFileAtomically(path, file.content);
    } else {
      copyFileSync(join(builtDirectory, name), path, constants.COPYFILE_FICLONE);
      share(path);
      sync(path);
    }
  }
}

/** The journal appears whole or not at all. */
export function beginJournal(
  repository: Repository,
  record: PushRecord,
  signed: ControlFiles,
  builtDirectory: string,
): Promise<void> {
  return withScratchDirectory(repository.scratchParent, async (scratch) => {
    const draft = join(scratch, 'journal');
    gatherFiles(record, signed, builtDirectory, join(draft, 'files'));
    writeRecord(draft, record);
    forgetPush(repository, record);
    renameSync(draft, journalDirectory(repository, record));
    sync(repository.statePath('push'));
  });
}

export function noteProgress(repository: Repository, record: PushRecord, changes: Partial<PushRecord>): PushRecord {
  const updated = { ...record, ...changes };
  writeRecord(journalDirectory(repository, record), updated);
  return updated;
}

/** Call it under `withPushLock`. */
export function forgetPush(repository: Repository, record: PushRecord): void {
  const directory = journalDirectory(repository, record);
  if (listDirectory(directory).length === 0) return;
  // A kill half way through must not leave a journal without its files.
  removeTreeAtomically(directory, repository.scratchParent);
}

/** One push at a time in a repository and all its work trees. */
export function withPushLock<T>(repository: Repository, reporter: Reporter, work: () => Promise<T>): Promise<T> {
  const onBusy = (): void => reporter.info('waiting for another push from this repository to end');
  return withLock(repository.programs, repository.statePath('push', 'lock'), onBusy, work);
}
