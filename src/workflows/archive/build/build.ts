// `dgit archive build`: builds what a local archive's suites lack, runs its checks, and publishes what passes.
import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { localPath } from '../../../archive/url.ts';
import { Distro } from '../../../config/distro.ts';
import { lackingArchitectures } from '../../../local-archive/contents.ts';
import { openLocalArchive } from '../../../local-archive/layout.ts';
import { readSettings } from '../../../local-archive/settings.ts';
import { type Host, loadConfig } from '../../../packaging/host.ts';
import { Records } from '../../../qa/rebuild/records.ts';
import { type CheckName, parseCheckList } from '../../../qa/results.ts';
import { machineExcuse } from '../../../qa/run-checks.ts';
import { DgitError, errorMessage } from '../../../system/error.ts';
import { withLock } from '../../../system/lock.ts';
import { abbreviateList } from '../../../system/reporter.ts';
import { command } from '../../../system/shell.ts';
import { configuredReverseLimit } from '../../check/settings.ts';
import { connectToQueue, machineArchitecture, machineExecutor, mirrorAccess } from '../../rebuild/machine.ts';
import { DEFAULT_TIME_LIMIT_SECONDS, type Outcome, type RunRequest } from '../../rebuild/run.ts';
import { findWishes, type Wishes, withWishes } from './ask.ts';
import { History } from './history.ts';
import { type Builders, type LaneSettings, openJournal } from './lanes.ts';
import { inBuilds, jobsPath } from './places.ts';
import { findLeftovers } from './publish.ts';
import { BUILD_STATUSES, type BuildResult, PAGE_FILE } from './report.ts';
import { readRequests, type Requests, updateRequests } from './requests.ts';
import { archiveStamp, type Memory, Round } from './round.ts';
import { baseHint, Bases, chooseSuites } from './suites.ts';
import { type BuildContext, type NextStep, readAllSuites, survey } from './survey.ts';
import { titleOf } from './tasks.ts';

const LOOK_MS = 1000;
/** How soon a watch looks at the base again, and tries what broke. */
const RETRY_MS = { afterFault: 60_000, otherwise: 3600_000 };

export interface ArchiveBuildRequest extends Wishes {
  readonly directory: string;
  /** By default all that have a base. */
  readonly suites: readonly string[];
  readonly pool: RunRequest['pool'];
  readonly timeLimitSeconds?: number;
  /** By default the setting of the archive's distro. */
  readonly reverseLimit?: number;
}

export interface ArchiveBuildPlan extends LaneSettings {
  readonly context: BuildContext;
  /** Adds what was asked for. */
  readonly ask: (before: Requests, isResuming: boolean) => Requests;
}

function checksOf(list = 'default'): CheckName[] {
  // An archive's source has no packaging branch for provenance to look at.
  return parseCheckList(`build,${list}`, "the archive's checks", 'configuration').filter((it) => it !== 'provenance');
}

async function buildersFor(host: Host, { checks, suites }: BuildContext, pool: RunRequest['pool']): Promise<Builders> {
  if ('queueUrl' in pool) {
    for (const path of new Set(suites.flatMap(({ base }) => localPath(base.mirror) ?? [])))
      host.reporter.warn(`only workers that have the directory ${path} can use that base mirror`);
    return { connect: () => connectToQueue(host, pool.queueUrl), takeoverSeconds: pool.takeoverSeconds };
  }
  const access = mirrorAccess(host, await loadConfig(host, 'global'));
  const excuses = checks.flatMap((check) => {
    const excuse = machineExcuse(host.programs, check);
    return excuse === undefined ? [] : `this machine cannot run the check ${check}: ${excuse}`;
  });
  return { jobs: pool.jobs, execute: machineExecutor(access, undefined, { showsSteps: true }), excuse: excuses[0] };
}

export async function planArchiveBuild(host: Host, request: ArchiveBuildRequest): Promise<ArchiveBuildPlan> {
  const { reporter } = host;
  // No program that is run needs the queue's password.
  const programs = host.programs.with({ env: { ...host.programs.env, REDISCLI_AUTH: undefined } });
  const archive = openLocalArchive(resolve(programs.cwd, request.directory));
  const context: BuildContext = {
    programs,
    reporter,
    archive,
    suites: chooseSuites(archive, request.suites),
    namesSuites: request.suites.length > 0,
    checks: checksOf(readSettings(archive).checks),
    machine: await machineArchitecture(host),
    hasWorkers: 'queueUrl' in request.pool,
  };
  programs.requireInstalled('reprepro', 'dose-builddebcheck');
  const all = await readAllSuites(context);
  for (const [name, contents] of context.namesSuites ? [] : all) {
    if (context.suites.some((suite) => suite.name === name)) continue;
    if ([...contents.values()].some((holding) => lackingArchitectures(holding, [context.machine]).length > 0))
      reporter.warn(`the suite ${name} lacks binaries, but has no base to build against.\n${baseHint(archive, name)}`);
  }
  const distro = new Distro(await loadConfig(host, 'global'), { suite: archive.suites[0], name: archive.distro });
  const [wishes, history] = [findWishes(context, all, request), new History(context, all)];
  return {
    context,
    ask: (before, isResuming) => withWishes(context, history, before, wishes, isResuming),
    builders: await buildersFor(host, context, request.pool),
    timeLimitSeconds: request.timeLimitSeconds ?? DEFAULT_TIME_LIMIT_SECONDS,
    reverseLimit: request.reverseLimit ?? configuredReverseLimit(distro),
  };
}

function describeStep(next: NextStep): string {
  if (next.kind === 'wait' || next.kind === 'fail') return next.reason;
  if (next.kind === 'take') return `would take its binaries from ${next.origin}`;
  return next.kind === 'publish' ? 'is built, and would be published' : 'would be built';
}

/** What waits for another build is shown as waiting, though the same run would go on to build it. */
export async function describeArchiveBuild({ context, ask, builders }: ArchiveBuildPlan): Promise<void> {
  const { archive, reporter } = context;
  const records = new Map<string, Records>();
  const items = await survey(context, {
    bases: new Bases(context),
    requests: ask(readRequests(archive), true),
    running: new Map(),
    ended: new Set(),
    refusals: new Map(),
    recordsOf(place) {
      const directory = inBuilds(archive, jobsPath(place));
      const known = records.get(directory) ?? openJournal(directory, () => new Records(directory));
      records.set(directory, known);
      return known;
    },
  });
  const lines = items.flatMap(({ task, next }) =>
    next.kind === 'none' ? [] : `${titleOf(task)}: ${describeStep(next)}`,
  );
  for (const suite of context.suites) lines.push(...(await findLeftovers(context, suite)).map((it) => `would ${it}`));
  for (const line of lines.length > 0 ? lines : ['there is nothing to build']) reporter.info(line);
  if ('excuse' in builders && builders.excuse !== undefined && items.some(({ next }) => next.kind === 'build'))
    reporter.warn(builders.excuse);
}

function summarise({ archive, reporter, suites }: BuildContext, results: readonly BuildResult[]): void {
  for (const { name } of suites) {
    const counts = BUILD_STATUSES.flatMap((status) => {
      const some = results.filter((result) => result.suite === name && result.status === status);
      const names = [...new Set(some.map((result) => result.package))];
      if (names.length === 0) return [];
      return `${names.length} ${status}${status === 'published' ? '' : ` (${abbreviateList(names)})`}`;
    });
    reporter.info(`${name}: ${counts.join(', ') || 'nothing to build'}`);
  }
  const failed = results.find(({ status, lacksVerdict }) => status === 'failed' && !lacksVerdict);
  if (failed) {
    const again = command`dgit archive build ${archive.directory} --suite=${failed.suite} --rebuild ${failed.package}`;
    reporter.info(`A package that failed is built when its source changes, or on request: ${again}`);
  }
  reporter.info(`The report is ${inBuilds(archive, PAGE_FILE)}`);
}

function outcomeOf(results: readonly BuildResult[]): Outcome {
  if (results.some(({ status, lacksVerdict }) => status === 'failed' && !lacksVerdict)) return 'failed';
  return results.every(({ status }) => status === 'published') ? 'passed' : 'incomplete';
}

/** One round at a time in an archive. What was asked for is written down first, so the round at work can take it up. */
async function runRound(plan: ArchiveBuildPlan, memory: Memory): Promise<{ results: BuildResult[]; stamp: string }> {
  const { context, ask } = plan;
  const { programs, reporter, archive } = context;
  const [lock, busy] = [inBuilds(archive, 'lock'), new Error('busy')];
  const work = async (): Promise<{ results: BuildResult[]; stamp: string }> => {
    const round = new Round(context, plan, memory);
    return { results: await round.run(), stamp: round.stamp };
  };
  const refuse = (): never => {
    throw busy;
  };
  try {
    return await withLock(programs, lock, refuse, () =>
      updateRequests(context, (before) => ask(before, true)).then(work),
    );
  } catch (error) {
    if (error !== busy) throw error;
  }
  await updateRequests(context, (before) => ask(before, false));
  const onBusy = (): void => reporter.info(`waiting for another "dgit archive build" in ${archive.directory}`);
  return withLock(programs, lock, onBusy, work);
}

export async function applyArchiveBuild(plan: ArchiveBuildPlan): Promise<Outcome> {
  const { results } = await runRound(plan, { ended: new Map(), said: new Map() });
  summarise(plan.context, results);
  return outcomeOf(results);
}

/**
 * Runs a round whenever the archive changes, until it is stopped, and holds no lock between them. Each has a new plan,
 * as the settings may have changed. Only a fault in the first ends it.
 */
export async function watchArchive(
  first: ArchiveBuildPlan,
  planAgain: () => Promise<ArchiveBuildPlan>,
  signal?: AbortSignal,
): Promise<void> {
  const memory: Memory = { ended: new Map(), said: new Map() };
  let { context } = first;
  let { results, stamp } = await runRound(first, memory);
  let retryAt = Date.now() + RETRY_MS.otherwise;
  summarise(context, results);
  context.reporter.info('watching for uploads');
  while (!signal?.aborted) {
    await sleep(LOOK_MS);
    const isRetry = Date.now() >= retryAt;
    if (!isRetry && archiveStamp(context.archive) === stamp) continue;
    if (isRetry) for (const [id, broke] of memory.ended) if (broke) memory.ended.delete(id);
    try {
      stamp = archiveStamp(context.archive);
      const [plan, before] = [await planAgain(), JSON.stringify(results)];
      ({ context } = plan);
      ({ results, stamp } = await runRound(plan, memory));
      if (JSON.stringify(results) !== before) summarise(context, results);
      if (isRetry) retryAt = Date.now() + RETRY_MS.otherwise;
    } catch (error) {
      const hint = error instanceof DgitError && error.hint ? `\n${error.hint}` : '';
      context.reporter.warn(`${errorMessage(error)}${hint}\nTrying again in a minute.`);
      retryAt = Date.now() + RETRY_MS.afterFault;
    }
  }
}
