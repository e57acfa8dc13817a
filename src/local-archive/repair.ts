// Mends what a reprepro that was killed, or ran out of room, leaves behind.
import { readdirSync, readFileSync, readlinkSync, realpathSync, rmSync, statSync } from 'node:fs';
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

/** One change to an archive at a time. Its scripts take the same lock, so none may run inside `work`. */
export function withArchiveLock<T>(
  programs: Programs,
  reporter: Reporter,
  archive: LocalArchive,
  work: () => Promise<T>,
): Promise<T> {
  const onBusy = (): void => reporter.info(`waiting for another change to the archive in ${archive.directory}`);
  return withLock(programs, pathIn(archive, 'lock'), onBusy, async () => {
    await clearDeadLock(reporter, archive);
    return work();
  });
}

/** Call it before the archive's scripts run reprepro. */
export async function unlockIfAbandoned(programs: Programs, reporter: Reporter, archive: LocalArchive): Promise<void> {
  if (!statSync(pathIn(archive, 'database', 'lockfile'), { throwIfNoEntry: false })) return;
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
  const exportAgain = async (): Promise<void> => {
    const args = ['--basedir', archive.directory, 'export', wanted.suite];
    await programs.run('reprepro', args).catch((error: unknown) => {
      const hint = `If the disk is full, make room, and run the command again. By hand: ${command`reprepro ${args}`}`;
      throw explain(
        error,
        `cannot publish the indexes in ${pathIn(archive, 'mirror', join('dists', wanted.suite))}`,
        hint,
      );
    });
  };
  return withArchiveLock(programs, reporter, archive, async () => {
    const paths = (await look()) ?? (await exportAgain().then(look));
    if (paths) mendDgitIndex(archive, wanted, paths);
    return paths !== undefined;
  });
}

export function notPublished(archive: LocalArchive, { source, version, suite }: Publication): DgitError {
  return new DgitError(`the published index of the suite ${suite} does not list these files of ${source} ${version}`, {
    hint: `See what the archive holds: ${command`reprepro -b ${archive.directory} list ${suite} ${source}`}`,
  });
}
