import { loadConfig } from '../packaging/host.ts';
import { readSuite, requireAll, selectSources } from '../qa/rebuild/selection.ts';
import { parseCondition } from '../qa/rebuild/where.ts';
import { cacheDirectoryOf } from '../system/cache-directory.ts';
import { DgitError, usageError } from '../system/error.ts';
import { abbreviateList } from '../system/reporter.ts';
import type { Invocation } from './invocation.ts';
import { hostOf } from './requests.ts';
import { chosenChecks, EXIT_STATUS } from './steps/checks.ts';
import { mirrorAccess } from './steps/rebuild/machine.ts';
import { requireValue } from './steps/rebuild/options.ts';
import { namedPackages, withRebuild } from './steps/rebuild/run.ts';

export async function run(invocation: Invocation): Promise<number> {
  const { options, ownOptions, programs, reporter, print } = invocation;
  if (options.mirror === undefined) throw usageError(invocation, 'rebuild run needs --mirror=URL, or --mirror=apt');
  const suite = requireValue(invocation, '--suite');
  const onlyList = ownOptions.has('--list') || options.run !== 'real';
  // Before the index, which is a long download.
  if (!onlyList) requireValue(invocation, '--out');
  chosenChecks(invocation);
  const [names, condition] = [namedPackages(invocation), parseCondition(ownOptions.get('--where') ?? [])];

  const access = mirrorAccess(invocation, await loadConfig(hostOf(invocation), 'global'), suite);
  const entries = await readSuite(access, cacheDirectoryOf(programs), names);
  requireAll(entries, names, suite);
  // Emptied, since the stanzas of a whole suite take much memory.
  const { selected, unusable } = selectSources(entries.splice(0), condition, reporter);
  if (selected.length === 0) {
    throw new DgitError(`no package in ${suite} is selected`, {
      kind: 'absent',
      hint: 'Loosen --where; --list shows what it selects.',
    });
  }
  if (onlyList) {
    print(selected.map((source) => `${source.package} ${source.version}\n`).join(''));
    return 0;
  }
  const status = await withRebuild(invocation, access, async (rebuild) => {
    await rebuild.submit(selected);
    reporter.info(`${selected.length} selected, of which ${selected.length - rebuild.pending} are already done`);
    return rebuild.work(() => rebuild.pending > 0);
  });
  if (unusable.length === 0) return status;
  reporter.warn(`not checked, as the index cannot verify them: ${abbreviateList(unusable)}`);
  return status || EXIT_STATUS.incomplete;
}
