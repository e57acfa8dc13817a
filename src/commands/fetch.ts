import { findCheckout } from '../packaging/workspace.ts';
import { applySuites, describeSuites, planSuites } from '../workflows/fetch/fetch.ts';
import type { Invocation } from './invocation.ts';
import { fetchRequest, hostOf, isDryRun } from './requests.ts';

export async function run(invocation: Invocation): Promise<void> {
  const { operands, options, reporter } = invocation;
  const host = hostOf(invocation);
  const request = { ...fetchRequest(invocation), source: options.package, suites: operands[0] };
  const plan = await planSuites(host, await findCheckout(host), request);
  if (isDryRun(invocation)) {
    await describeSuites(plan);
    return reporter.info('dry run: nothing was changed');
  }
  await applySuites(plan);
  reporter.info(`dgit ok: fetched into ${plan.trackingRef}`);
}
