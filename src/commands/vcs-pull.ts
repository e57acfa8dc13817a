import { applyVcsPull, describeVcsPull, planVcsPull } from '../workflows/vcs/pull.ts';
import type { Invocation } from './invocation.ts';
import { hostOf, isDryRun } from './requests.ts';

export async function run(invocation: Invocation): Promise<void> {
  const plan = await planVcsPull(hostOf(invocation), { remote: invocation.operands[0] });
  return isDryRun(invocation) ? describeVcsPull(plan) : applyVcsPull(plan);
}
