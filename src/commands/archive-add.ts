import { applyAdd, describeAdd, planAdd } from '../workflows/archive/add.ts';
import type { Invocation } from './invocation.ts';
import { hostOf } from './requests.ts';

interface Own {
  readonly suite: readonly string[];
}

export async function run(invocation: Invocation<Own>): Promise<void> {
  const [directory = '', ...files] = invocation.operands;
  const host = hostOf(invocation);
  const plan = await planAdd(host, { directory, files, suites: invocation.own.suite });
  await (invocation.options.run === 'real' ? applyAdd : describeAdd)(host, plan);
}
