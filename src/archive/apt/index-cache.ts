// Verified indexes, unpacked, so that a later run need neither download nor decompress them.
import { closeSync, fsyncSync, openSync, renameSync, rmSync, statSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { listDirectory, uniqueSuffix, writeFully } from '../../system/files.ts';
import { onExit } from '../../system/scratch.ts';
import { makeDirectories, share } from '../../system/sharing.ts';
import { type CacheContext, ifCacheWorks } from './cache.ts';

/** The number is the format's version. */
const CACHE = 'sources-1';
const UNUSED_FOR_MS = 30 * 24 * 3600 * 1000;

export interface CacheKey {
  /** Stands for the index's URL. Only the newest index of a place is kept. */
  readonly place: string;
  readonly digest: string;
}

/** A descriptor, which stays good though another run replaces the entry. */
export function openCached(
  { reporter, cacheDirectory }: CacheContext,
  { place, digest }: CacheKey,
): number | undefined {
  const path = join(cacheDirectory, CACHE, `${place}-${digest}`);
  const file = ifCacheWorks(reporter, () => (statSync(path).isFile() ? openSync(path, 'r') : undefined));
  if (file !== undefined) ifCacheWorks(reporter, () => utimesSync(path, new Date(), new Date()));
  return file;
}

function removeOld(directory: string, place: string): void {
  for (const old of listDirectory(directory)) {
    const used = statSync(join(directory, old), { throwIfNoEntry: false })?.mtimeMs ?? Date.now();
    if (Date.now() - used > UNUSED_FOR_MS || old.startsWith(place)) rmSync(join(directory, old), { force: true });
  }
}

/** Passes an index on, and keeps it if its reader takes all of it and it has no more than `mostBytes`. */
export async function* whileCaching(
  { reporter, cacheDirectory }: CacheContext,
  { place, digest }: CacheKey,
  index: AsyncIterable<Buffer, void>,
  mostBytes: number,
): AsyncGenerator<Buffer, void> {
  const directory = join(cacheDirectory, CACHE);
  const temporary = join(directory, `tmp_${uniqueSuffix()}`);
  const discard = (): void => ifCacheWorks(reporter, () => rmSync(temporary, { force: true }));
  const file = ifCacheWorks(reporter, () => {
    makeDirectories(directory);
    return openSync(temporary, 'wx');
  });
  if (file === undefined) return yield* index;
  const cancel = onExit(discard);
  let [size, isWhole] = [0, true];
  const append = (chunk: Buffer): boolean => {
    writeFully(file, chunk, size);
    size += chunk.length;
    return true;
  };
  try {
    for await (const chunk of index) {
      isWhole &&= size + chunk.length <= mostBytes && ifCacheWorks(reporter, () => append(chunk)) === true;
      yield chunk;
    }
    if (!isWhole) return;
    ifCacheWorks(reporter, () => {
      share(temporary);
      fsyncSync(file);
      removeOld(directory, place);
      renameSync(temporary, join(directory, `${place}-${digest}`));
    });
  } finally {
    cancel();
    closeSync(file);
    discard();
  }
}
