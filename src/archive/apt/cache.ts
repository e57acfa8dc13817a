import { errorMessage } from '../../system/error.ts';
import type { Reporter } from '../../system/reporter.ts';
import type { QueryContext } from '../query.ts';

export type CacheContext = Pick<QueryContext, 'reporter' | 'cacheDirectory'>;

/** We can do without the cache, so a read-only or full home directory is no error. */
export function ifCacheWorks<T>(reporter: Reporter, use: () => T): T | undefined {
  try {
    return use();
  } catch (error) {
    reporter.debug(`doing without the cache: ${errorMessage(error)}`);
    return undefined;
  }
}
