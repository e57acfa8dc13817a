import { listPatches, type PatchSummary } from '../quilt/editing/list.ts';
import type { Invocation } from './invocation.ts';
import { committedSeries } from './steps/committed-series.ts';

const JSON_VERSION = 1;

export async function run(invocation: Invocation): Promise<void> {
  const { ownOptions, print, reporter } = invocation;
  const { patcher, tree } = await committedSeries(invocation);
  const patches = await listPatches(patcher, tree);
  if (ownOptions.has('--json')) print(`${JSON.stringify({ version: JSON_VERSION, patches }, undefined, 2)}\n`);
  else if (patches.length === 0) reporter.info('there are no patches');
  else print(patches.map(describe).join(''));
}

function describe({ name, subject, author, forwarded, size, problem }: PatchSummary): string {
  const facts = size && [
    author ?? 'no author',
    `forwarded: ${forwarded}`,
    `${size.files} ${size.files === 1 ? 'file' : 'files'}, +${size.insertions} -${size.deletions}`,
  ];
  const lines = [name, ...(facts ? [subject ?? '', facts.join('; ')] : [problem ?? ''])];
  // A header is someone else's text, and must not steer the terminal.
  return `${lines.map((line) => line.replace(/\p{Cc}+/gu, ' ')).join('\n    ')}\n`;
}
