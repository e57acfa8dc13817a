import { readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { isOrigOf } from '../debian/names.ts';
import { digestFile } from '../system/digests.ts';
import { listDirectory, unlessMissing } from '../system/files.ts';
import { curlDownloader } from './curl.ts';
import type { ArchiveQuery, QueryContext } from './query.ts';
import { joinUrl, localPath, poolDirectory } from './url.ts';

export type FileQueries = Pick<ArchiveQuery, 'checksumsOfFile' | 'origsInAllSuites' | 'isWhollyNew'>;

export const CANNOT_TELL: FileQueries = {
  checksumsOfFile: async () => undefined,
  origsInAllSuites: async () => undefined,
  isWhollyNew: async () => undefined,
};

function findFiles(directory: string, wanted: (name: string) => boolean): string[] {
  return (unlessMissing(() => readdirSync(directory, { withFileTypes: true })) ?? []).flatMap((entry) => {
    const path = join(directory, entry.name);
    return entry.isDirectory() ? findFiles(path, wanted) : wanted(entry.name) ? [path] : [];
  });
}

/** Answers by looking at the files anywhere below local directories. */
export function searchDirectories(directories: readonly string[], context: QueryContext): FileQueries {
  const { source } = context;
  const find = (wanted: (name: string) => boolean): string[] => directories.flatMap((top) => findFiles(top, wanted));
  return {
    checksumsOfFile: (name) =>
      Promise.all(find((found) => found === name).map(async (path) => (await digestFile(path, ['sha256'])).sha256)),
    origsInAllSuites: (upstreamVersion) =>
      Promise.all(
        find((name) => isOrigOf(name, source, upstreamVersion)).map(async (path) => ({
          name: basename(path),
          checksums: { sha256: (await digestFile(path, ['sha256'])).sha256 },
          locations: [{ url: pathToFileURL(path).href, downloader: curlDownloader(context) }],
        })),
      ),
    isWhollyNew: async () => find((name) => name.startsWith(`${source}_`) && name.endsWith('.dsc')).length === 0,
  };
}

/** A local mirror's pool shows what all of its suites have. */
export function searchPool(context: QueryContext): FileQueries {
  const pool = localPath(joinUrl(context.distro.require('mirror'), 'pool'));
  if (pool === undefined) return CANNOT_TELL;
  const directories = listDirectory(pool).map((component) => join(pool, component, poolDirectory(context.source)));
  return searchDirectories(directories, context);
}
