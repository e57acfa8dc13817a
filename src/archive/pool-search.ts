import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { digestFile } from '../system/digests.ts';
import { listDirectory, unlessMissing } from '../system/files.ts';
import type { ArchiveQuery } from './query.ts';
import { joinUrl, localPath, poolDirectory } from './url.ts';

export type FileQueries = Pick<ArchiveQuery, 'checksumsOfFile' | 'isWhollyNew'>;

export const CANNOT_TELL: FileQueries = { checksumsOfFile: async () => undefined, isWhollyNew: async () => undefined };

function findFiles(directory: string, wanted: (name: string) => boolean): string[] {
  return (unlessMissing(() => readdirSync(directory, { withFileTypes: true })) ?? []).flatMap((entry) => {
    const path = join(directory, entry.name);
    return entry.isDirectory() ? findFiles(path, wanted) : wanted(entry.name) ? [path] : [];
  });
}

/** Answers by looking at the files anywhere below local directories. */
export function searchDirectories(directories: readonly string[], source: string): FileQueries {
  const find = (wanted: (name: string) => boolean): string[] => directories.flatMap((top) => findFiles(top, wanted));
  return {
    checksumsOfFile: (name) =>
      Promise.all(find((found) => found === name).map(async (path) => (await digestFile(path, ['sha256'])).sha256)),
    isWhollyNew: async () => find((name) => name.startsWith(`${source}_`) && name.endsWith('.dsc')).length === 0,
  };
}

/** A local mirror's pool shows what all of its suites have. */
export function searchPool(mirror: string, source: string): FileQueries {
  const pool = localPath(joinUrl(mirror, 'pool'));
  if (pool === undefined) return CANNOT_TELL;
  const directories = listDirectory(pool).map((component) => join(pool, component, poolDirectory(source)));
  return searchDirectories(directories, source);
}
