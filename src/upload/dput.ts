// Runs dput, and finds its logs. dput writes its output straight into a file of the journal, which we show the user as
// it grows. So the output is there for the next run to judge, even if we are killed and dput goes on without us.
import { closeSync, existsSync, fsyncSync, openSync, readFileSync, readSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { decodeBytes } from '../system/bytes.ts';
import { DgitError } from '../system/error.ts';
import { listDirectory, writeFileAtomically, writeFully } from '../system/files.ts';
import type { Programs } from '../system/programs.ts';
import type { Reporter } from '../system/reporter.ts';
import type { DputRun } from './dput-outcome.ts';
import type { PushRecord } from './journal.ts';

/** Filled with NULs beforehand, so that a disk which fills up later loses none of the output. */
const RESERVED_BYTES = 64 * 1024;
const ENDING = /\n\[exit status (\d+)\]\n$/;
const POLL_MS = 50;
const POLLS_BEFORE_PROMPT = 10;

export type Transcript = Omit<DputRun, 'logs'>;

function parseTranscript(content: Buffer): Transcript {
  const text = decodeBytes(content).replaceAll('\0', '');
  const status = ENDING.exec(text)?.[1];
  return { output: text.replace(ENDING, ''), status: status === undefined ? undefined : Number(status) };
}

/** The lock belongs to the open file, so dput holds it for as long as that is its output. */
async function lock(programs: Programs, descriptor: number, options: readonly string[] = []): Promise<boolean> {
  const { finished } = programs.start('flock', [...options, '3'], ['ignore', 'ignore', 'pipe', descriptor], {
    allow: [1],
  });
  return (await finished).status === 0;
}

/** What the last run printed, once it has ended. It is empty if dput was never started. */
export async function readTranscript(programs: Programs, reporter: Reporter, path: string): Promise<Transcript> {
  if (!existsSync(path)) return { output: '', status: undefined };
  const descriptor = openSync(path, 'r');
  try {
    const hasEnded = parseTranscript(readFileSync(path)).status !== undefined;
    if (!hasEnded && !(await lock(programs, descriptor, ['--nonblock']))) {
      reporter.info('waiting for the dput of an earlier run to end');
      await lock(programs, descriptor);
    }
    return parseTranscript(readFileSync(path));
  } finally {
    closeSync(descriptor);
  }
}

/** Shows the file line by line as it grows, until the returned function is called. */
function follow(descriptor: number, reporter: Reporter): () => void {
  let [position, unshown, idlePolls] = [0, '', 0];
  const showNewOutput = (isLast: boolean): void => {
    const buffer = Buffer.allocUnsafe(RESERVED_BYTES);
    for (idlePolls++; ; idlePolls = 0) {
      const read = buffer.subarray(0, readSync(descriptor, buffer, 0, buffer.length, position));
      const length = read.includes(0) ? read.indexOf(0) : read.length;
      if (length === 0) break;
      unshown += decodeBytes(read.subarray(0, length));
      position += length;
    }
    const lines = unshown.split('\n');
    // A question to the user has no newline.
    unshown = isLast || idlePolls >= POLLS_BEFORE_PROMPT ? '' : (lines.pop() ?? '');
    for (const line of lines.filter(Boolean)) reporter.info(line.replace(/.[\b]|.*\r(?=.)/g, ''));
  };
  const timer = setInterval(showNewOutput, POLL_MS, false);
  return () => {
    clearInterval(timer);
    showNewOutput(true);
  };
}

/** Runs dput. `failure` says how it ended, unless that was with status 0. */
export async function runWithTranscript(
  programs: Programs,
  reporter: Reporter,
  args: readonly string[],
  path: string,
): Promise<Transcript & { readonly failure: DgitError | undefined }> {
  writeFileAtomically(path, Buffer.alloc(RESERVED_BYTES));
  const descriptor = openSync(path, 'r+');
  try {
    await lock(programs, descriptor);
    const { child, finished } = programs.start('dput', args, [programs.terminalInput, descriptor, descriptor], {
      env: { PYTHONUNBUFFERED: '1' },
    });
    const failure = await finished.finally(follow(descriptor, reporter)).then(
      () => undefined,
      (error: unknown) => {
        if (error instanceof DgitError) return error;
        throw error;
      },
    );
    if (child.exitCode !== null && child.exitCode >= 0) {
      const end = readFileSync(path).findLastIndex((byte) => byte !== 0) + 1;
      writeFully(descriptor, Buffer.from(`\n[exit status ${child.exitCode}]\n`), end);
    }
    fsyncSync(descriptor);
    return { ...parseTranscript(readFileSync(path)), failure };
  } finally {
    closeSync(descriptor);
  }
}

/** dput's records of uploads of this .changes, `NAME.HOST.upload`, with their modification times. */
export function dputLogs(directory: string, changesName: string): Record<string, number> {
  const prefix = changesName.replace(/changes$/, '');
  const names = listDirectory(directory).filter((name) => name.startsWith(prefix) && name.endsWith('.upload'));
  return Object.fromEntries(names.map((name) => [name, statSync(join(directory, name)).mtimeMs]));
}

/** The text of the logs that have been written since the journal last started dput. */
export function newDputLogs(
  { changesName, dputLogs: before }: PushRecord,
  directory: string,
  isWanted = (_time: number): boolean => true,
): string {
  return Object.entries(before ? dputLogs(directory, changesName) : {})
    .filter(([name, time]) => time !== before?.[name] && isWanted(time))
    .map(([name]) => readFileSync(join(directory, name), 'latin1'))
    .join('\n');
}

export function dputArguments(record: PushRecord, directory: string, host: string | undefined): string[] {
  // On finding an old log, dput sends nothing and yet reports success.
  const hasLog = Object.keys(dputLogs(directory, record.changesName)).length > 0;
  return [
    ...(hasLog ? ['--force'] : []),
    ...(record.signedWithoutGpg ? ['--unchecked'] : []),
    ...(record.delayedDays === undefined ? [] : [`--delayed=${record.delayedDays}`]),
    ...(host ? [host] : []),
    join(directory, record.changesName),
  ];
}
