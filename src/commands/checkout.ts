import { applyCheckout, describeCheckout, planCheckout } from '../workflows/fetch/checkout.ts';
import type { Invocation } from './invocation.ts';
import { fetchRequest, hostOf, isDryRun } from './requests.ts';

export async function run(invocation: Invocation): Promise<void> {
  const [suites = ''] = invocation.operands;
  const request = { ...fetchRequest(invocation), source: invocation.options.package, suites };
  const plan = await planCheckout(hostOf(invocation), request);
  await (isDryRun(invocation) ? describeCheckout : applyCheckout)(plan);
}
