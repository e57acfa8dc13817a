import { usageError } from '../system/error.ts';
import { applyInit, archiveTitle, describeInit, howToUseArchive, planInit } from '../workflows/local-archive.ts';
import type { Invocation } from './invocation.ts';
import { hostOf } from './requests.ts';

interface Own {
  readonly distro: string | undefined;
  readonly suite: readonly string[];
}

export async function run(invocation: Invocation<Own>): Promise<void> {
  const { own, options, reporter } = invocation;
  const [directory] = invocation.operands;
  if (!directory) throw usageError(invocation, 'the name of the directory is empty');
  const host = hostOf(invocation);
  const plan = await planInit(host, { directory, distro: own.distro ?? options.distro, suites: own.suite });
  if (options.run !== 'real') return describeInit(host, plan);
  await applyInit(host, plan);
  invocation.print(howToUseArchive(plan));
  reporter.info(`dgit ok: set up ${archiveTitle(plan.archive)}`);
}
