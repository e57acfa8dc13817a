// A new repository is made under a hidden name beside its place, and renamed when it is whole. So a kill leaves nothing
// that a command could build on, and the same command starts afresh.
import { existsSync, mkdirSync, realpathSync, renameSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { DgitError, explain } from '../../system/error.ts';
import { listDirectory, uniqueSuffix } from '../../system/files.ts';
import { isAlive } from '../../system/lock.ts';
import { onExit, removeTree } from '../../system/scratch.ts';

export function refuseUnfinishedDirectory(top: string): void {
  if (!/^\..*\.dgit-unfinished-\d+-[0-9a-f]{8}$/s.test(basename(top))) return;
  throw new DgitError(`${top} is a repository that "dgit clone" or "dgit new" has not finished making`, {
    hint: 'Leave this directory, and run that command again.',
  });
}

function discard(path: string): void {
  try {
    removeTree(path);
  } catch {
    // A git may still be writing there. The next attempt removes it.
  }
}

export interface NewDirectoryOptions {
  /** Whether to rename the directory into place even if filling it fails. */
  readonly keepOnError?: boolean;
  /** Asked about each directory that a killed run has left. */
  readonly mayRemove?: (leftover: string) => Promise<boolean>;
}

/**
 * Makes the directory at the absolute `path`. `populate` fills a temporary directory beside it, and must not store that
 * directory's name anywhere.
 */
export async function populateNewDirectory<T>(
  path: string,
  populate: (top: string) => Promise<T>,
  { keepOnError = false, mayRemove = async () => true }: NewDirectoryOptions = {},
): Promise<T> {
  const [parent, prefix] = [dirname(path), `.${basename(path).slice(0, 50)}.dgit-unfinished-`];
  for (const name of listDirectory(parent)) {
    const pid = name.startsWith(prefix) && /^(\d+)-[0-9a-f]{8}$/.exec(name.slice(prefix.length))?.[1];
    if (pid && !isAlive(Number(pid)) && (await mayRemove(join(parent, name)))) discard(join(parent, name));
  }
  const unfinished = join(parent, prefix + uniqueSuffix());
  try {
    mkdirSync(unfinished);
  } catch (error) {
    throw explain(error, `cannot create ${path}`, 'The directory above it must exist.');
  }
  const giveUp = (): void => (keepOnError && !existsSync(path) ? renameSync(unfinished, path) : discard(unfinished));
  const cancel = onExit(giveUp);
  try {
    const result = await populate(realpathSync(unfinished));
    try {
      renameSync(unfinished, path);
    } catch (error) {
      throw explain(error, `cannot create ${path}`, 'Something else has made it meanwhile. Name another directory.');
    }
    return result;
  } catch (error) {
    giveUp();
    throw error;
  } finally {
    cancel();
  }
}
