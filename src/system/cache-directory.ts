import { homedir } from 'node:os';
import { join } from 'node:path';
import type { Programs } from './programs.ts';

/** For what belongs to no one repository. */
export function cacheDirectoryOf({ env }: Programs): string {
  return join(env.XDG_CACHE_HOME || join(env.HOME ?? homedir(), '.cache'), 'dgit-ts');
}
