import { usageError } from '../system/error.ts';
import { applyMove, describeMove, planMove } from '../workflows/archive/move.ts';
import type { Invocation } from './invocation.ts';
import { hostOf } from './requests.ts';

interface Own {
  readonly from?: string;
  readonly to?: string;
  readonly force: boolean;
}

export async function run(invocation: Invocation<Own>): Promise<void> {
  const [directory = '', ...names] = invocation.operands;
  const { from, to, force } = invocation.own;
  if (from === undefined || to === undefined) throw usageError(invocation, 'archive copy needs both --from and --to');
  const plan = planMove(hostOf(invocation), { kind: 'copy', directory, names, from, suite: to, force });
  await (invocation.options.run === 'real' ? applyMove : describeMove)(plan);
}
