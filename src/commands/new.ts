import { asUpstreamVersion } from '../debian/version.ts';
import { applyNewPackage, describeNewPackage, planNewPackage } from '../workflows/new-package.ts';
import type { Invocation } from './invocation.ts';
import { hostOf, isDryRun } from './requests.ts';

interface Own {
  readonly package?: string;
  readonly version?: string;
  readonly suite?: string;
  readonly binaryspec?: string;
}

export async function run(invocation: Invocation<Own>): Promise<void> {
  const { operands, options, own } = invocation;
  const [tarball = '', directory] = operands;
  const plan = await planNewPackage(hostOf(invocation), {
    tarball,
    directory,
    source: own.package ?? options.package,
    upstreamVersion: own.version === undefined ? undefined : asUpstreamVersion(own.version),
    suite: own.suite,
    binarySpec: own.binaryspec,
    keepOnError: !options.removeOnError,
  });
  return (isDryRun(invocation) ? describeNewPackage : applyNewPackage)(plan);
}
