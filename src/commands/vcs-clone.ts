import { usageError } from '../system/error.ts';
import { applyVcsClone, describeVcsClone, planVcsClone } from '../workflows/vcs/clone.ts';
import type { Invocation } from './invocation.ts';
import { hostOf, isDryRun } from './requests.ts';

interface Own {
  readonly suite?: string;
  readonly branch?: string;
}

export async function run(invocation: Invocation<Own>): Promise<void> {
  const { operands, options, own } = invocation;
  const [operand = '', directory] = operands;
  if (directory === '') throw usageError(invocation, 'the name of the directory is empty');
  const request = { operand, directory, suite: own.suite, branch: own.branch, keepOnError: !options.removeOnError };
  const plan = await planVcsClone(hostOf(invocation), request);
  return isDryRun(invocation) ? describeVcsClone(plan) : applyVcsClone(plan);
}
