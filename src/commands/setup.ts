import { SETUP_STEPS } from '../archive/tree-setup.ts';
import { applySetup, describeSetup, planSetup } from '../workflows/setup.ts';
import type { Invocation } from './invocation.ts';
import { hostOf, isDryRun } from './requests.ts';

/** `setup-new-tree`, and the commands that each do one of its steps. */
export async function run(invocation: Invocation): Promise<void> {
  const step = SETUP_STEPS.find((name) => invocation.command === `setup-${name}`);
  return (isDryRun(invocation) ? describeSetup : applySetup)(await planSetup(hostOf(invocation), step));
}
