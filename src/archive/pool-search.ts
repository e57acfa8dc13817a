import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { digestFile, unlessMissing } from '../system/files.ts';

/** The files anywhere below a local directory whose names pass `wanted`. */
function findFiles(directory: string, wanted: (name: string) => boolean): string[] {
  return (unlessMissing(() => readdirSync(directory, { withFileTypes: true })) ?? []).flatMap((entry) => {
    const path = join(directory, entry.name);
    return entry.isDirectory() ? findFiles(path, wanted) : wanted(entry.name) ? [path] : [];
  });
}

export function checksumsBelow(directories: readonly string[], name: string): Promise<string[]> {
  const paths = directories.flatMap((directory) => findFiles(directory, (found) => found === name));
  return Promise.all(paths.map(async (path) => (await digestFile(path, ['sha256'])).sha256));
}

export function hasDscBelow(directories: readonly string[], source: string): boolean {
  const isDsc = (name: string): boolean => name.startsWith(`${source}_`) && name.endsWith('.dsc');
  return directories.some((directory) => findFiles(directory, isDsc).length > 0);
}
