import { applyVcsPush, describeVcsPush, planVcsPush } from '../workflows/vcs/push.ts';
import type { Invocation } from './invocation.ts';
import { hostOf } from './requests.ts';

export async function run(invocation: Invocation): Promise<void> {
  const plan = await planVcsPush(hostOf(invocation), { remote: invocation.operands[0] });
  // A damp run publishes nothing either, and this command has no other work.
  return invocation.options.run === 'real' ? applyVcsPush(plan) : describeVcsPush(plan);
}
