import { applyPull, describePull, planPull } from '../workflows/fetch/pull.ts';
import type { Invocation } from './invocation.ts';
import { fetchRequest, hostOf, isDryRun, layoutRequest } from './requests.ts';

export async function run(invocation: Invocation): Promise<void> {
  const { operands, options } = invocation;
  const plan = await planPull(hostOf(invocation), {
    ...fetchRequest(invocation),
    source: options.package,
    suites: operands[0],
    layout: layoutRequest(invocation),
    allowUnrelatedHistories: options.allowUnrelatedHistories,
  });
  await (isDryRun(invocation) ? describePull : applyPull)(plan);
}
