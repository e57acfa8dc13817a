import { applyMove, describeMove, planMove } from '../workflows/archive/move.ts';
import type { Invocation } from './invocation.ts';
import { hostOf } from './requests.ts';

interface Own {
  readonly suite?: string;
  readonly force: boolean;
}

export async function run(invocation: Invocation<Own>): Promise<void> {
  const [directory = '', ...names] = invocation.operands;
  const { suite, force } = invocation.own;
  const plan = planMove(hostOf(invocation), { kind: 'remove', directory, names, suite, force });
  await (invocation.options.run === 'real' ? applyMove : describeMove)(plan);
}
