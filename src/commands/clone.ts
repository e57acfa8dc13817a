import { usageError } from '../system/error.ts';
import { applyClone, describeClone, planClone } from '../workflows/fetch/clone.ts';
import type { Invocation } from './invocation.ts';
import { fetchRequest, hostOf, isDryRun } from './requests.ts';

export async function run(invocation: Invocation): Promise<void> {
  const { operands, options } = invocation;
  const [source = '', second, third] = operands;
  if ((options.package ?? source) !== source) throw usageError(invocation, `-p names another package than ${source}`);
  // ./ is a flat archive's suite, and never a new directory.
  const isDirectory = third === undefined && second !== './' && /^[./]/.test(second ?? '');
  const [suites, directory = source] = isDirectory ? [undefined, second] : [second, third];
  const request = { ...fetchRequest(invocation), source, suites, directory, keepOnError: !options.removeOnError };
  const plan = await planClone(hostOf(invocation), request);
  await (isDryRun(invocation) ? describeClone : applyClone)(plan);
}
