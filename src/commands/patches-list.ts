import { openPackageWorkspace } from '../packaging/workspace.ts';
import { printable } from '../system/bytes.ts';
import { listPatches, type PatchSummary } from '../workflows/patches/show.ts';
import type { Invocation } from './invocation.ts';
import { hostOf } from './requests.ts';

const JSON_VERSION = 1;

interface Own {
  readonly json: boolean;
}

export async function run(invocation: Invocation<Own>): Promise<void> {
  const { own, print, reporter } = invocation;
  const patches = await listPatches(await openPackageWorkspace(hostOf(invocation)));
  if (own.json) print(`${JSON.stringify({ version: JSON_VERSION, patches }, undefined, 2)}\n`);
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
  return `${lines.map((line) => printable(line.replace(/\p{Cc}+/gu, ' '))).join('\n    ')}\n`;
}
