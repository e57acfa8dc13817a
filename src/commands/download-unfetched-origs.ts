import { closeSync, openSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { explain, usageError } from '../system/error.ts';
import { applyOrigDownload, describeOrigDownload, planOrigDownload, type OrigsPlan } from '../workflows/fetch/origs.ts';
import type { Invocation } from './invocation.ts';
import { hostOf, isDryRun } from './requests.ts';

interface Own {
  readonly writeSha256sums?: string;
}

const SUMS_OPTION = '--write-sha256sums';

function openSumsFile({ programs }: Invocation, path: string): number {
  try {
    return openSync(resolve(programs.cwd, path), 'w');
  } catch (error) {
    throw explain(error, `cannot write ${path}`, `Give ${SUMS_OPTION} a file in a directory that you can write to.`);
  }
}

export async function run(invocation: Invocation<Own>): Promise<void> {
  const path = invocation.own.writeSha256sums;
  if (path === '') throw usageError(invocation, `${SUMS_OPTION} needs the name of a file`);
  const plan = (): Promise<OrigsPlan> => planOrigDownload(hostOf(invocation), invocation.options.package);
  if (isDryRun(invocation)) return describeOrigDownload(await plan());
  if (path === undefined) return applyOrigDownload(await plan());

  // The file is emptied before anything is asked, so that no failure leaves an earlier run's checksums in it.
  const sums = openSumsFile(invocation, path);
  try {
    await applyOrigDownload(await plan(), (sha256, name) => writeFileSync(sums, `${sha256}  ${name}\n`));
  } finally {
    closeSync(sums);
  }
}
