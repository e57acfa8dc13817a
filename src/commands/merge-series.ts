import { readFileSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { mergeSeries } from '../quilt/editing/series-merge.ts';
import { decodeBytes, encodeBytes } from '../system/bytes.ts';
import type { Invocation } from './invocation.ts';

/** git's merge driver for debian/patches/series. The result replaces `ours`; status 1 is a conflict. */
export async function run({ operands, programs, reporter }: Invocation): Promise<number> {
  const [base = '', ours = '', theirs = ''] = operands.map((path) => resolve(programs.cwd, path));
  const read = (path: string): string => decodeBytes(readFileSync(path));
  const merged = mergeSeries(read(base), read(ours), read(theirs));
  if (merged !== undefined) {
    writeFileSync(ours, encodeBytes(merged));
    return 0;
  }
  // Even where git sees no conflict there is one: it would list a patch twice that both sides moved.
  const labels = ['ours', 'base', 'theirs'].flatMap((label) => ['-L', label]);
  await programs.run('git', ['merge-file', ...labels, ours, base, theirs], { allow: 'any' });
  reporter.warn(
    'both sides have changed the order of debian/patches/series, or the same line; check it, even if it has no conflict markers',
  );
  return 1;
}
