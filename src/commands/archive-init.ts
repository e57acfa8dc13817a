import { usageError } from '../system/error.ts';
import { applyInit, archiveTitle, describeInit, howToUseArchive, planInit } from '../workflows/archive/init.ts';
import { splitLists } from '../workflows/check/settings.ts';
import type { Invocation } from './invocation.ts';
import { hostOf } from './requests.ts';

interface Own {
  readonly distro: string | undefined;
  readonly suite: readonly string[];
  readonly component: readonly string[];
  readonly keep?: string;
  readonly checks: readonly string[];
  readonly baseSuite?: string;
  readonly baseMirror?: string;
  readonly baseComponents: readonly string[];
  readonly baseKeyring: readonly string[];
}

function ifAny(list: readonly string[]): readonly string[] | undefined {
  return list.length > 0 ? list : undefined;
}

export async function run(invocation: Invocation<Own>): Promise<void> {
  const { own, options, reporter } = invocation;
  const [directory] = invocation.operands;
  if (!directory) throw usageError(invocation, 'the name of the directory is empty');
  const host = hostOf(invocation);
  const plan = await planInit(host, {
    directory,
    distro: own.distro ?? options.distro,
    suites: own.suite,
    components: splitLists(own.component),
    keep: own.keep === undefined ? undefined : Number(own.keep),
    checks: ifAny(own.checks)?.join(),
    base: {
      suite: own.baseSuite,
      mirror: own.baseMirror,
      components: ifAny(splitLists(own.baseComponents)),
      keyrings: ifAny(own.baseKeyring),
    },
  });
  if (options.run !== 'real') return describeInit(host, plan);
  await applyInit(host, plan);
  invocation.print(howToUseArchive(plan));
  reporter.info(`dgit ok: set up ${archiveTitle(plan.archive)}`);
}
