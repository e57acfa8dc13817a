import { usageError } from '../system/error.ts';
import { applyMove, describeMove, planMove } from '../workflows/archive/move.ts';
import type { Invocation } from './invocation.ts';
import { hostOf } from './requests.ts';

interface Own {
  readonly suite?: string;
  readonly to?: string;
}

export async function run(invocation: Invocation<Own>): Promise<void> {
  const [directory = '', ...names] = invocation.operands;
  const { suite, to: version } = invocation.own;
  if (version !== undefined && names.length > 1) throw usageError(invocation, '--to is for one package at a time');
  const plan = planMove(hostOf(invocation), { kind: 'rollback', directory, names, suite, version });
  await (invocation.options.run === 'real' ? applyMove : describeMove)(plan);
}
