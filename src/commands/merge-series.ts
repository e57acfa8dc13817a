import { resolve } from 'node:path';
import { mergeSeriesFiles } from '../workflows/patches/merge-series.ts';
import type { Invocation } from './invocation.ts';
import { hostOf } from './requests.ts';

/** git's merge driver for debian/patches/series. Status 1 is a conflict. */
export async function run(invocation: Invocation): Promise<number> {
  const [base = '', ours = '', theirs = ''] = invocation.operands.map((path) => resolve(invocation.programs.cwd, path));
  return (await mergeSeriesFiles(hostOf(invocation), { base, ours, theirs })) ? 0 : 1;
}
