// What `rebuild run` and `rebuild watch` share.
import { join, resolve } from 'node:path';
import type { Access } from '../../../archive/query.ts';
import { localPath } from '../../../archive/url.ts';
import { isPackageName } from '../../../debian/names.ts';
import { type Plan, type Pool, STATUSES, withImpliedBuild } from '../../../qa/rebuild/job.ts';
import { LocalPool } from '../../../qa/rebuild/local-pool.ts';
import { QueuePool } from '../../../qa/rebuild/queue/runner.ts';
import { Rebuild } from '../../../qa/rebuild/rebuild.ts';
import { type Entry, readBaseline } from '../../../qa/rebuild/report/entries.ts';
import { type Store, withStore } from '../../../qa/rebuild/store.ts';
import { overallOutcome } from '../../../qa/results.ts';
import { machineExcuse } from '../../../qa/run-checks.ts';
import { usageError } from '../../../system/error.ts';
import { abbreviateList } from '../../../system/reporter.ts';
import type { Invocation } from '../../invocation.ts';
import { EXIT_STATUS } from '../checks.ts';
import { connectToQueue, machineExecutor, mirrorAccess } from './machine.ts';
import { choicesOf, lastValue, readPlan, refuseOptions, requireValue, secondsOf, termsOf } from './options.ts';

export function namedPackages(invocation: Invocation, names = invocation.operands): readonly string[] {
  const wrong = names.find((name) => !isPackageName(name));
  if (wrong !== undefined) throw usageError(invocation, `"${wrong}" is not the name of a source package`);
  return names;
}

function mirrorOf({ distro }: Access, typed: string | undefined): string | undefined {
  return typed === undefined ? undefined : distro.require('mirror');
}

async function openPool(invocation: Invocation, access: Access, store: Store, plan: Plan): Promise<Pool> {
  const url = lastValue(invocation, '--queue');
  if (url === undefined) {
    // Otherwise a whole suite could be downloaded before anyone learnt of it.
    for (const check of withImpliedBuild(plan.checks)) {
      const excuse = machineExcuse(invocation.programs, check);
      if (excuse !== undefined) invocation.reporter.warn(`the check ${check} will be skipped: ${excuse}`);
    }
    return new LocalPool(store, plan, machineExecutor(access), Number(lastValue(invocation, '--jobs') ?? 1));
  }
  for (const mirror of new Set([mirrorOf(access, invocation.options.mirror), plan.mirror])) {
    const path = localPath(mirror ?? '');
    if (path) invocation.reporter.warn(`only workers that have the directory ${path} can use that mirror`);
  }
  for (const line of plan.extraRepositories ?? []) {
    for (const [, path] of line.matchAll(/\b(?:file:|copy:|signed-by=)\/*(\/[^\s\]]*)/g))
      invocation.reporter.warn(`only workers that have ${path} can use that extra repository`);
  }
  const connection = await connectToQueue(invocation, url);
  const pool = new QueuePool(connection, store, plan, secondsOf(invocation, '--takeover', '60s'), invocation.reporter);
  await pool.open().catch((error: unknown) => {
    connection.redis.disconnect();
    throw error;
  });
  return pool;
}

function summarise({ reporter }: Invocation, directory: string, entries: readonly Entry[]): void {
  const names = (some: readonly Entry[]): string => abbreviateList([...new Set(some.map((entry) => entry.package))]);
  for (const check of new Set(entries.map((entry) => entry.check))) {
    const counts = STATUSES.flatMap((status) => {
      const { length } = entries.filter((entry) => entry.check === check && entry.status === status);
      return length > 0 ? `${length} ${status}` : [];
    });
    reporter.info(`${check}: ${counts.join(', ')}`);
  }
  const lists = {
    Failed: entries.filter(({ status }) => status === 'failed'),
    Regressions: entries.filter(({ change }) => change === 'regression'),
    Fixes: entries.filter(({ change }) => change === 'fix'),
  };
  for (const [title, some] of Object.entries(lists)) if (some.length > 0) reporter.info(`${title}: ${names(some)}`);
  for (const status of ['error', 'skipped']) {
    const some = entries.filter((entry) => entry.status === status && !entry.nothingToCheck);
    if (some.length > 0)
      reporter.info(`No verdict (--again=${status} tries again): ${names(some)}\n  The first: ${some[0]?.reason}`);
  }
  reporter.info(`The report is ${join(directory, 'index.html')}`);
}

/** Sets up the directory and the pool, lets `work` use them, and gives the exit status for all that is recorded. */
export async function withRebuild(
  invocation: Invocation,
  access: Access,
  work: (rebuild: Rebuild, store: Store) => Promise<readonly Entry[]>,
): Promise<number> {
  const { ownOptions, programs, reporter } = invocation;
  if (ownOptions.has('--queue')) refuseOptions(invocation, ['--jobs'], 'is for the workers to say, with --queue');
  else refuseOptions(invocation, ['--takeover'], 'is only for a run with --queue');
  const directory = resolve(programs.cwd, requireValue(invocation, '--out'));
  const again = choicesOf(invocation, '--again', STATUSES);
  const target = lastValue(invocation, '--target-mirror') ?? invocation.options.mirror;
  const { distro } = access;
  const plan = await readPlan(
    invocation,
    distro,
    mirrorOf(mirrorAccess(invocation, distro.config, '', target), target),
  );
  const terms = await termsOf(invocation, plan);
  const old = lastValue(invocation, '--baseline');
  const baseline = old === undefined ? new Map() : readBaseline(resolve(programs.cwd, old));
  const group = lastValue(invocation, '--group');

  const entries = await withStore(programs, directory, terms, async (store) => {
    const pool = await openPool(invocation, access, store, plan);
    try {
      return await work(new Rebuild({ store, pool, plan, terms, baseline, group, again, reporter }), store);
    } finally {
      await pool.close();
    }
  });
  summarise(invocation, directory, entries);
  return EXIT_STATUS[overallOutcome(entries)];
}
