import { setTimeout as pause } from 'node:timers/promises';
import { withLock } from '../system/lock.ts';
import type { CheckContext } from './check.ts';

/** Runs `work` while no other run uses the cache entry at `path`. The time limit also ends the wait. */
export async function withCacheEntry<T>(
  { programs, reporter, signal }: Pick<CheckContext, 'programs' | 'reporter'> & { readonly signal?: AbortSignal },
  path: string,
  work: () => Promise<T>,
): Promise<T> {
  const busy = new Error(`waiting for another run that is using ${path}`);
  const giveUp = (): never => {
    throw busy;
  };
  for (let tries = 0; ; tries++) {
    try {
      return await withLock(programs, `${path}.lock`, giveUp, work);
    } catch (error) {
      if (error !== busy) throw error;
    }
    if (tries === 0) reporter.info(busy.message);
    await pause(1000);
    signal?.throwIfAborted();
  }
}
