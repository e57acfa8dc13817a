import { closeSync, openSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Programs } from './programs.ts';
import { makeDirectories, share } from './sharing.ts';

const BUSY = 75;

/**
 * Runs `work` under an exclusive lock on `path`, calling `onBusy` before waiting for another holder; it may throw.
 * This is a kernel lock on our own descriptor, so a killed process never leaves it stale.
 */
export async function withLock<T>(
  programs: Programs,
  path: string,
  onBusy: () => void,
  work: () => Promise<T>,
): Promise<T> {
  makeDirectories(dirname(path));
  const descriptor = openSync(path, 'a');
  const flock = async (args: readonly string[]): Promise<number> =>
    (
      await programs.start('flock', [...args, '3'], ['ignore', 'ignore', 'pipe', descriptor], { allow: [BUSY] })
        .finished
    ).status;
  try {
    share(path);
    if ((await flock(['--nonblock', `--conflict-exit-code=${BUSY}`])) === BUSY) {
      onBusy();
      await flock([]);
    }
    return await work();
  } finally {
    closeSync(descriptor);
  }
}
