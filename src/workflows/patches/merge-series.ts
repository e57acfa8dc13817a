// git's merge driver for debian/patches/series.
import { readFileSync, writeFileSync } from 'node:fs';
import type { Host } from '../../packaging/host.ts';
import { mergeSeries } from '../../quilt/editing/series-merge.ts';
import { SERIES_PATH } from '../../quilt/series.ts';
import { decodeBytes, encodeBytes } from '../../system/bytes.ts';

/** The work of git's merge driver: the result replaces the file `ours`. It says whether the merge was clean. */
export async function mergeSeriesFiles(
  { programs, reporter }: Host,
  { base, ours, theirs }: Readonly<Record<'base' | 'ours' | 'theirs', string>>,
): Promise<boolean> {
  const read = (path: string): string => decodeBytes(readFileSync(path));
  const merged = mergeSeries(read(base), read(ours), read(theirs));
  if (merged !== undefined) {
    writeFileSync(ours, encodeBytes(merged));
    return true;
  }
  // Even where git sees no conflict there is one: it would list a patch twice that both sides moved.
  const labels = ['ours', 'base', 'theirs'].flatMap((label) => ['-L', label]);
  await programs.run('git', ['merge-file', ...labels, ours, base, theirs], { allow: 'any' });
  reporter.warn(
    `both sides have changed the order of ${SERIES_PATH}, or the same line; check it, even if it has no conflict markers`,
  );
  return false;
}
