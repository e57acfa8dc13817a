// `dgit rebuild run`: checks a mirror's source packages. `rebuild watch` shares all of it but the selection.
import { join } from 'node:path';
import type { Access } from '../../archive/query.ts';
import { localPath, withoutPassword } from '../../archive/url.ts';
import { type Host, loadConfig } from '../../packaging/host.ts';
import { type Candidate, type Plan, type Pool, STATUSES, withImpliedBuild } from '../../qa/rebuild/job.ts';
import { LocalPool } from '../../qa/rebuild/local-pool.ts';
import { QueuePool } from '../../qa/rebuild/queue/runner.ts';
import { Rebuild } from '../../qa/rebuild/rebuild.ts';
import type { Terms } from '../../qa/rebuild/records.ts';
import { type Entry, readBaseline } from '../../qa/rebuild/report/entries.ts';
import { readSuite, requireAll, selectSources } from '../../qa/rebuild/selection.ts';
import { type Store, withStore } from '../../qa/rebuild/store.ts';
import type { Condition } from '../../qa/rebuild/where.ts';
import { type CheckName, overallOutcome } from '../../qa/results.ts';
import { machineExcuse } from '../../qa/run-checks.ts';
import { digestFile } from '../../system/digests.ts';
import { DgitError } from '../../system/error.ts';
import { abbreviateList } from '../../system/reporter.ts';
import { cacheDirectoryOf } from '../../system/scratch.ts';
import { checkSettings, type CheckSettingsRequest } from '../check/settings.ts';
import { connectToQueue, machineArchitecture, machineExecutor, mirrorAccess } from './machine.ts';

export const DEFAULT_TIME_LIMIT_SECONDS = 6 * 3600;

/** Which of the mirror's packages are wanted. */
export interface SelectionRequest {
  readonly suite: string;
  /** None means all. */
  readonly names: readonly string[];
  readonly condition: Condition;
}

/** What is done with each package, where, and where the results go. */
export interface RunRequest {
  /** The suite that the packages come from. */
  readonly suite: string;
  /** Absolute, like `baselineDirectory`. */
  readonly directory: string;
  readonly checks: readonly CheckName[];
  readonly settings: CheckSettingsRequest;
  /** The suite and the mirror to build in, if not those that the packages come from. */
  readonly targetSuite?: string;
  readonly targetMirror?: string;
  /** So many jobs at once on this machine, or the workers of a queue. */
  readonly pool: { readonly jobs: number } | { readonly queueUrl: string; readonly takeoverSeconds: number };
  /** An earlier run, to compare with. */
  readonly baselineDirectory?: string;
  /** Packages that have such a result are checked again. */
  readonly again: readonly (typeof STATUSES)[number][];
  readonly group?: string;
  readonly keepBuilt: boolean;
}

export type Outcome = ReturnType<typeof overallOutcome>;

function mirrorOf({ distro }: Access, typed: string | undefined): string | undefined {
  return typed === undefined ? undefined : distro.require('mirror');
}

async function planJobs(host: Host, { distro }: Access, request: RunRequest): Promise<Plan> {
  const target = request.targetMirror ?? host.overrides.mirror;
  const settings = checkSettings(host, distro, request.targetSuite ?? request.suite, request.settings);
  return {
    ...settings,
    checks: request.checks,
    mirror: mirrorOf(mirrorAccess(host, distro.config, '', target), target),
    architecture: settings.architecture ?? (await machineArchitecture(host)),
    timeLimitSeconds: settings.timeLimitSeconds ?? DEFAULT_TIME_LIMIT_SECONDS,
    keepBuilt: request.keepBuilt,
  };
}

/** What must be the same when a run is resumed. The mirrors are left out, so that a run can move to another. */
async function termsOf({ suite }: RunRequest, plan: Plan): Promise<Terms> {
  const packages: string[] = [];
  for (const path of plan.extraPackages ?? []) {
    const { sha256 } = await digestFile(path, ['sha256']);
    packages.push(`${path.replace(/.*\//, '')} (${sha256.slice(0, 12)})`);
  }
  const terms = {
    '--suite': suite,
    '--target-suite': plan.suite,
    '--arch': plan.architecture,
    '--checks': plan.checks.join(),
    '--components': plan.components?.join(),
    '--extra-repository': plan.extraRepositories?.map((line) => line.replace(/\S+/g, withoutPassword)).join('; '),
    '--extra-package': packages.join(', '),
    '--build-options': plan.buildOptions,
    '--reverse-limit': plan.checks.includes('reverse-builds') ? plan.reverseLimit?.toString() : undefined,
  };
  return Object.fromEntries(Object.entries(terms).flatMap(([name, value]) => (value ? [[name, value]] : [])));
}

async function openPool(
  host: Host,
  access: Access,
  wanted: RunRequest['pool'],
  store: Store,
  plan: Plan,
): Promise<Pool> {
  if ('jobs' in wanted) {
    // Said now, and not after a whole suite has been downloaded for nothing.
    for (const check of withImpliedBuild(plan.checks)) {
      const excuse = machineExcuse(host.programs, check);
      if (excuse !== undefined) host.reporter.warn(`the check ${check} will be skipped: ${excuse}`);
    }
    return new LocalPool(store, plan, machineExecutor(access), wanted.jobs);
  }
  for (const mirror of new Set([mirrorOf(access, host.overrides.mirror), plan.mirror])) {
    const path = localPath(mirror ?? '');
    if (path) host.reporter.warn(`only workers that have the directory ${path} can use that mirror`);
  }
  for (const line of plan.extraRepositories ?? []) {
    for (const [, path] of line.matchAll(/\b(?:file:|copy:|signed-by=)\/*(\/[^\s\]]*)/g))
      host.reporter.warn(`only workers that have ${path} can use that extra repository`);
  }
  const connection = await connectToQueue(host, wanted.queueUrl);
  const pool = new QueuePool(connection, store, plan, wanted.takeoverSeconds, host.reporter);
  await pool.open().catch((error: unknown) => {
    connection.redis.disconnect();
    throw error;
  });
  return pool;
}

function summarise({ reporter }: Host, directory: string, entries: readonly Entry[]): void {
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

/** Sets up the directory and the pool, lets `work` use them, and gives the outcome of all that is recorded. */
export async function withRebuild(
  host: Host,
  access: Access,
  request: RunRequest,
  work: (rebuild: Rebuild, store: Store) => Promise<readonly Entry[]>,
): Promise<Outcome> {
  const { programs, reporter } = host;
  const { directory, baselineDirectory, group, again } = request;
  const plan = await planJobs(host, access, request);
  const terms = await termsOf(request, plan);
  const baseline = baselineDirectory === undefined ? new Map() : readBaseline(baselineDirectory);
  const entries = await withStore(programs, directory, terms, async (store) => {
    const pool = await openPool(host, access, request.pool, store, plan);
    try {
      return await work(new Rebuild({ store, pool, plan, terms, baseline, group, again, reporter }), store);
    } finally {
      await pool.close();
    }
  });
  summarise(host, directory, entries);
  return overallOutcome(entries);
}

export interface RebuildPlan {
  readonly host: Host;
  readonly access: Access;
  readonly selected: readonly Candidate[];
  /** Packages that were wanted, but whose files the index has no checksums to verify. */
  readonly unusable: readonly string[];
}

export async function planRebuild(host: Host, { suite, names, condition }: SelectionRequest): Promise<RebuildPlan> {
  const access = mirrorAccess(host, await loadConfig(host, 'global'), suite);
  const entries = await readSuite(access, cacheDirectoryOf(host.programs), names);
  requireAll(entries, names, suite);
  // The list is emptied, since the stanzas of a whole suite take much memory.
  const { selected, unusable } = selectSources(entries.splice(0), condition, host.reporter);
  if (selected.length > 0) return { host, access, selected, unusable };
  throw new DgitError(`no package in ${suite} is selected`, {
    kind: 'absent',
    hint: 'Loosen --where; --list shows what it selects.',
  });
}

export function describeRebuild({ selected }: RebuildPlan): string {
  return selected.map((source) => `${source.package} ${source.version}\n`).join('');
}

export async function applyRebuild(plan: RebuildPlan, request: RunRequest): Promise<Outcome> {
  const { host, access, selected, unusable } = plan;
  const outcome = await withRebuild(host, access, request, async (rebuild) => {
    await rebuild.submit(selected);
    host.reporter.info(`${selected.length} selected, of which ${selected.length - rebuild.pending} are already done`);
    return rebuild.work(() => rebuild.pending > 0);
  });
  if (unusable.length === 0) return outcome;
  host.reporter.warn(`not checked, as the index cannot verify them: ${abbreviateList(unusable)}`);
  return outcome === 'passed' ? 'incomplete' : outcome;
}
