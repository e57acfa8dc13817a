import { isPackageName } from '../debian/names.ts';
import { usageError } from '../system/error.ts';
import {
  applyArchiveBuild,
  type ArchiveBuildRequest,
  describeArchiveBuild,
  planArchiveBuild,
  watchArchive,
} from '../workflows/archive/build/build.ts';
import { splitLists } from '../workflows/check/settings.ts';
import { durationInSeconds, EXIT_STATUS } from './check-options.ts';
import type { Invocation } from './invocation.ts';
import { type PoolOwn, poolRequest } from './rebuild-options.ts';
import { hostOf } from './requests.ts';

interface Own extends PoolOwn {
  readonly suite: readonly string[];
  readonly watch: boolean;
  readonly rebuild: readonly string[];
  readonly reverseDepends: readonly string[];
  readonly timeLimit: string | undefined;
  readonly reverseLimit: string | undefined;
}

function buildRequest(invocation: Invocation<Own>): ArchiveBuildRequest {
  const { own } = invocation;
  const [directory = '', ...more] = invocation.operands;
  if (more.length > 0 && own.rebuild.length === 0)
    throw usageError(invocation, `it builds all that lacks binaries; to rebuild a package, give --rebuild ${more[0]}`);
  const [rebuild, reverseDepends] = [splitLists([...own.rebuild, ...more]), splitLists(own.reverseDepends)];
  const wrong = [...rebuild, ...reverseDepends].find((name) => !isPackageName(name));
  if (wrong !== undefined) throw usageError(invocation, `"${wrong}" is not the name of a package`);
  if (invocation.options.mirror !== undefined)
    throw usageError(invocation, 'the mirror is a setting of the archive: give "dgit archive init" --base-mirror');
  return {
    directory,
    suites: splitLists(own.suite),
    rebuild,
    reverseDepends,
    pool: poolRequest(invocation),
    timeLimitSeconds: own.timeLimit === undefined ? undefined : durationInSeconds(own.timeLimit),
    reverseLimit: own.reverseLimit === undefined ? undefined : Number(own.reverseLimit),
  };
}

export async function run(invocation: Invocation<Own>): Promise<number | void> {
  const [host, request] = [hostOf(invocation), buildRequest(invocation)];
  const plan = await planArchiveBuild(host, request);
  if (invocation.options.run !== 'real') return describeArchiveBuild(plan);
  if (!invocation.own.watch) return EXIT_STATUS[await applyArchiveBuild(plan)];
  await watchArchive(plan, () => planArchiveBuild(host, { ...request, rebuild: [], reverseDepends: [] }));
}
