import { applyServerClone, describeServerClone, findServerSource } from '../workflows/fetch/servers.ts';
import type { Invocation } from './invocation.ts';
import { hostOf, isDryRun } from './requests.ts';

/** Prints the URL of the git server's own source code or, given a directory, clones it there. */
export async function run(invocation: Invocation): Promise<void> {
  const source = await findServerSource(hostOf(invocation));
  const [directory] = invocation.operands;
  if (directory === undefined) return invocation.print(`${source.url}\n`);
  return (isDryRun(invocation) ? describeServerClone : applyServerClone)(source, directory);
}
