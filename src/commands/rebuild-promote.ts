import { resolve } from 'node:path';
import { applyPromotion, describePromotion, planPromotion } from '../workflows/rebuild/promote.ts';
import type { Invocation } from './invocation.ts';
import { required } from './rebuild-options.ts';
import { hostOf } from './requests.ts';

interface Own {
  readonly to: string | undefined;
  readonly suite: string | undefined;
  readonly group: string | undefined;
}

export async function run(invocation: Invocation<Own>): Promise<void> {
  const { own, options, programs } = invocation;
  const [directory = '', ...names] = invocation.operands;
  const plan = await planPromotion(hostOf(invocation), {
    directory: resolve(programs.cwd, directory),
    archiveDirectory: resolve(programs.cwd, required(invocation, '--to', own.to)),
    suite: own.suite,
    group: own.group,
    names,
  });
  await (options.run === 'real' ? applyPromotion : describePromotion)(plan);
}
