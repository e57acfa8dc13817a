import { SIZES } from '../qa/rebuild/ordering.ts';
import { splitLists } from '../workflows/check/settings.ts';
import { applyWorker, describeWorker, planWorker } from '../workflows/rebuild/worker.ts';
import { chosenRebuildChecks } from './check-options.ts';
import type { Invocation } from './invocation.ts';
import { choicesOf, required } from './rebuild-options.ts';
import { hostOf } from './requests.ts';

interface Own {
  readonly queue: string | undefined;
  readonly checks: readonly string[];
  readonly arch: readonly string[];
  readonly suite: readonly string[];
  readonly sizes: readonly string[];
  readonly jobs: string | undefined;
  readonly name: string | undefined;
}

export async function run(invocation: Invocation<Own>): Promise<void> {
  const { own, options } = invocation;
  const host = hostOf(invocation);
  const plan = await planWorker(host, {
    queueUrl: required(invocation, '--queue', own.queue),
    name: own.name,
    architectures: splitLists(own.arch),
    suites: splitLists(own.suite),
    sizes: choicesOf(invocation, '--sizes', own.sizes, SIZES),
    checks: chosenRebuildChecks(own),
    jobs: Number(own.jobs ?? 1),
  });
  await (options.run === 'real' ? applyWorker : describeWorker)(host, plan);
}
