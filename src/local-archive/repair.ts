// Mends what a reprepro that was killed, or ran out of room, leaves behind.
import { existsSync, readdirSync, readFileSync, readlinkSync, realpathSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { DgitError, errorCode, explain } from '../system/error.ts';
import { listDirectory, readFileIfExists, writeFileAtomically } from '../system/files.ts';
import { withLock } from '../system/lock.ts';
import type { Programs } from '../system/programs.ts';
import type { Reporter } from '../system/reporter.ts';
import { command } from '../system/shell.ts';
import { type LocalArchive, pathIn } from './layout.ts';
import { type IndexedFile, publishedPaths } from './published.ts';
import { REFUSED_STATUS } from './shell/holdings.ts';
import { hasOldScripts, writeScripts } from './upgrade.ts';

/** reprepro opens its database a moment after it takes the lock. */
const SECOND_LOOK_MS = 200;

function mayBeUsing(pid: string, database: string): boolean {
  try {
    if (readFileSync(`/proc/${pid}/comm`, 'latin1') !== 'reprepro\n') return false;
    const files = readdirSync(`/proc/${pid}/fd`).map((name) => readlinkSync(`/proc/${pid}/fd/${name}`));
    return files.some((path) => path.startsWith(`${database}/`));
  } catch (error) {
    // Another user's reprepro cannot be looked into.
    return errorCode(error) === 'EACCES';
  }
}

/** reprepro's lock is an empty file, so its owner has to be sought among the processes. Hold the archive's own lock. */
export async function clearDeadLock(reporter: Reporter, archive: LocalArchive): Promise<void> {
  const path = pathIn(archive, 'database', 'lockfile');
  const takenAt = (): number | undefined => statSync(path, { throwIfNoEntry: false })?.ctimeMs;
  const first = takenAt();
  if (first === undefined) return;
  const database = realpathSync(pathIn(archive, 'database'));
  const findOwner = (): string | undefined =>
    listDirectory('/proc').find((name) => /^\d+$/.test(name) && mayBeUsing(name, database));
  const owner = findOwner() ?? (await sleep(SECOND_LOOK_MS).then(findOwner));
  if (owner !== undefined) {
    throw new DgitError(`reprepro (process ${owner}) is at work on the archive in ${archive.directory}`, {
      hint: 'Run the command again when it has ended.',
    });
  }
  if (takenAt() !== first) return;
  rmSync(path, { force: true });
  reporter.info(`removed ${path}, which a reprepro that is no longer running had left`);
}

export async function exportSuite(programs: Programs, archive: LocalArchive, suite = ''): Promise<void> {
  const args = ['--basedir', archive.directory, 'export', ...(suite ? [suite] : [])];
  await programs.run('reprepro', args).catch((error: unknown) => {
    const hint = `If the disk is full, make room, and run the command again. By hand: ${command`reprepro ${args}`}`;
    throw explain(error, `cannot publish the indexes in ${pathIn(archive, 'mirror', join('dists', suite))}`, hint);
  });
}

/** Completes the change in pending/. If reprepro refuses that, it is undone, and this gives the reason. */
async function finishPending(programs: Programs, archive: LocalArchive, lock: number): Promise<string | undefined> {
  const script = pathIn(archive, 'scripts', 'finish-change');
  const { status, stderr } = await programs.with({ inherited: lock }).run(script, [], { allow: 'any' });
  if (status === 0 || status === REFUSED_STATUS) return status === 0 ? undefined : stderr.trim();
  throw new DgitError(`cannot finish a change to the archive in ${archive.directory}:\n${stderr.trim()}`, {
    hint: 'If the disk is full, make room. The next command that changes the archive then completes or undoes it.',
  });
}

/**
 * One change to an archive at a time, after any that was cut short. Its scripts take the same lock, so none may run
 * inside `work`, but for the one that `work` is given.
 */
export function withArchiveLock<T>(
  programs: Programs,
  reporter: Reporter,
  archive: LocalArchive,
  work: (finishPending: () => Promise<string | undefined>) => Promise<T>,
): Promise<T> {
  const onBusy = (): void => reporter.info(`waiting for another change to the archive in ${archive.directory}`);
  return withLock(programs, pathIn(archive, 'lock'), onBusy, async (lock) => {
    await clearDeadLock(reporter, archive);
    if (hasOldScripts(archive)) await writeScripts(archive, () => exportSuite(programs, archive));
    if (existsSync(pathIn(archive, 'pending'))) {
      const refusal = await finishPending(programs, archive, lock);
      reporter.info(`${refusal === undefined ? 'completed' : 'undid'} a change to the archive that had been cut short`);
    }
    return work(() => finishPending(programs, archive, lock));
  });
}

/** Call it before the archive's scripts run reprepro. */
export async function unlockIfAbandoned(programs: Programs, reporter: Reporter, archive: LocalArchive): Promise<void> {
  if (existsSync(pathIn(archive, 'database', 'lockfile')) || hasOldScripts(archive))
    await withArchiveLock(programs, reporter, archive, async () => {});
}

/** What is to be found in a suite. */
export interface Publication {
  readonly suite: string;
  readonly source: string;
  readonly version: string;
  readonly files: readonly IndexedFile[];
}

/** The script that keeps the index which dgit reads may have been cut short too. */
function mendDgitIndex(archive: LocalArchive, { suite, source, version }: Publication, paths: readonly string[]): void {
  const dsc = paths.find((path) => path.endsWith('.dsc'));
  const [entry, line] = [pathIn(archive, 'index', `package.${suite}.${source}`), `${version} /${dsc}\n`];
  if (dsc !== undefined && readFileIfExists(entry)?.toString() !== line) writeFileAtomically(entry, line);
}

/** Whether the suite publishes the files, after exporting its indexes again if they lack them. */
export function finishPublishing(
  programs: Programs,
  reporter: Reporter,
  archive: LocalArchive,
  wanted: Publication,
): Promise<boolean> {
  const look = (): Promise<string[] | undefined> => publishedPaths(programs, archive, wanted.suite, wanted.files);
  return withArchiveLock(programs, reporter, archive, async () => {
    const paths = (await look()) ?? (await exportSuite(programs, archive, wanted.suite).then(look));
    if (paths) mendDgitIndex(archive, wanted, paths);
    return paths !== undefined;
  });
}

export function notPublished(archive: LocalArchive, { source, version, suite }: Publication): DgitError {
  return new DgitError(`the published index of the suite ${suite} does not list these files of ${source} ${version}`, {
    hint: `See what the archive holds: ${command`dgit archive list ${archive.directory} ${source}`}`,
  });
}
