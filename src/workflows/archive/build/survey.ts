// Decides the next step for every source, from what is on disk: the suites, the requests, and the records of finished
// jobs. A run only repeats this and takes the steps, so it makes no difference whether an earlier one was killed.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { ArchiveAccess } from '../../../local-archive/change.ts';
import { type HeldPackage, readSuiteContents, type SuiteContents } from '../../../local-archive/contents.ts';
import { namesOf } from '../../../local-archive/installability.ts';
import { entryKey } from '../../../local-archive/kept.ts';
import { buildRelationsOf, checkBuildDependencies, type Installation } from '../../../qa/build-dependencies.ts';
import { digestOf, type Job } from '../../../qa/rebuild/job.ts';
import { jobDirectoryName, type JobRecord, type Records } from '../../../qa/rebuild/records.ts';
import { type CheckName, overallOutcome } from '../../../qa/results.ts';
import { binaryNamesOf, type EarlierBuild, History } from './history.ts';
import { type Contender, findWaits } from './order.ts';
import { inBuilds, jobsPath } from './places.ts';
import { type Place, placeKey, type Requests } from './requests.ts';
import { avoidSecondBuild } from './second-build.ts';
import { type Bases, binariesIn, type BuiltSuite, componentsFor, offeredBy } from './suites.ts';
import { isNeeded, type Task, tasksOf, versionOf } from './tasks.ts';
import { failedForWantOfDependencies, whyNotPassed } from './verdict.ts';

export interface BuildContext extends ArchiveAccess {
  readonly suites: readonly BuiltSuite[];
  /** Whether the user chose them. */
  readonly namesSuites: boolean;
  /** `build` is among them. */
  readonly checks: readonly CheckName[];
  /** This machine's architecture. */
  readonly machine: string;
  /** Only workers build for other architectures. */
  readonly hasWorkers: boolean;
}

/** What a run knows besides. */
export interface RunState {
  readonly bases: Bases;
  readonly requests: Requests;
  /** By `placeKey`. */
  readonly running: ReadonlyMap<string, Job>;
  /** The jobs that this command has seen end, by id. One that broke is tried again only by the next. */
  readonly ended: ReadonlySet<string>;
  /** Why the archive would not take a task's binaries, by the task's digest. */
  readonly refusals: ReadonlyMap<string, string>;
  recordsOf(place: Place): Records;
}

export type NextStep =
  | { readonly kind: 'none' | 'building' | 'publish' }
  | { readonly kind: 'wait' | 'fail'; readonly reason: string; readonly lacksVerdict?: boolean }
  /** The binaries are those of an earlier build. */
  | ({ readonly kind: 'take' } & EarlierBuild)
  | { readonly kind: 'build'; readonly offered: string; readonly isForWant: boolean };

export interface Item {
  readonly suite: BuiltSuite;
  readonly task: Task;
  /** Differs if the result of building could, but for what the chroots are offered. */
  readonly digest: string;
  /** Packages of `Architecture: all` from an earlier build, to be published with what is built. */
  readonly carried: readonly HeldPackage[];
  readonly record?: JobRecord;
  readonly next: NextStep;
}

/** A task that has yet to be looked at by dose. */
interface Open extends Omit<Item, 'next'> {
  /** Earlier builds that would do, if they can be installed here. */
  readonly candidates: readonly EarlierBuild[];
  readonly isForWant: boolean;
}

export async function readAllSuites({ programs, archive }: ArchiveAccess): Promise<Map<string, SuiteContents>> {
  const suites = new Map<string, SuiteContents>();
  for (const suite of archive.suites) suites.set(suite, await readSuiteContents(programs, archive, suite));
  return suites;
}

/** The .changes of a job's binaries, if they are still to be had. */
export function builtChangesOf(
  { archive }: ArchiveAccess,
  place: Place,
  { job, outcome }: JobRecord,
): string | undefined {
  const path = join(inBuilds(archive, jobsPath(place), 'built', jobDirectoryName(job)), outcome.builtChanges ?? '');
  return outcome.builtChanges !== undefined && existsSync(path) ? path : undefined;
}

/** A package that the suite plainly has would otherwise be awaited with no reason given. */
function namingHidden({ obstacles, installed }: Installation, hidden: readonly HeldPackage[]): Installation {
  const explained = obstacles.map(({ text, names }) => {
    const held = hidden.find((binary) => namesOf(binary).some((name) => names.includes(name)));
    return { names, text: held ? `${text} (in ${held.component}, which a source in main cannot use)` : text };
  });
  return { obstacles: explained, installed };
}

class Survey {
  readonly #context: BuildContext;
  readonly #state: RunState;
  readonly #suite: BuiltSuite;
  readonly #contents: SuiteContents;
  readonly #history: History;
  readonly #offeredDigests = new Map<string, string>();

  constructor(context: BuildContext, state: RunState, suite: BuiltSuite, contents: SuiteContents, history: History) {
    this.#context = context;
    this.#state = state;
    this.#suite = suite;
    this.#contents = contents;
    this.#history = history;
  }

  async items(): Promise<Item[]> {
    const { machine } = this.#context;
    const tasks = [...this.#contents.values()].flatMap((it) => tasksOf(this.#suite, it, this.#state.requests, machine));
    const items: Item[] = [];
    for (const architecture of this.#suite.architectures) {
      const looks: (Item | Open)[] = [];
      for (const task of tasks) if (task.architecture === architecture) looks.push(await this.#look(task));
      const settled = looks.filter((look) => 'next' in look);
      const open = looks.filter((look) => 'candidates' in look);
      items.push(...settled, ...(await this.#order(architecture, open, settled)));
    }
    return items;
  }

  /** All that can be decided without the other packages. */
  async #look(needed: Task): Promise<Item | Open> {
    const { running, refusals, ended } = this.#state;
    const { source, architecture } = needed;
    const latest = this.#state.recordsOf(needed).latest({ package: source.name, version: source.version, digest: '' });
    if (!isNeeded(needed)) {
      const isItsOwn = latest?.job.version === versionOf(needed) && overallOutcome(latest.outcome.results) === 'passed';
      const record = isItsOwn ? latest : undefined;
      return { suite: this.#suite, task: needed, digest: '', carried: [], record, next: { kind: 'none' } };
    }
    const { task, carried, candidates, fault } = await avoidSecondBuild(needed, this.#history, this.#state.requests);
    const { checks, hasWorkers, machine } = this.#context;
    const what = [source.stanza.get('Checksums-Sha256'), task.archAll, task.archAny, task.number];
    const digest = digestOf(JSON.stringify([placeKey(task), source.version, what, checks, this.#suite.base]));
    const record = latest?.job.digest === digest ? latest : undefined;
    const item = { suite: this.#suite, task, digest, carried, record };
    const open = { ...item, candidates, isForWant: false };

    const job = running.get(placeKey(task));
    const refusal = fault ?? refusals.get(digest);
    if (job?.digest === digest) return { ...item, record: undefined, next: { kind: 'building' } };
    if (refusal !== undefined) return { ...item, next: { kind: 'fail', reason: refusal } };
    const failure = record && whyNotPassed(record.outcome);
    if (record && !failure && builtChangesOf(this.#context, task, record))
      return { ...item, next: { kind: 'publish' } };
    if (architecture !== machine && !hasWorkers && candidates.length === 0 && !failure)
      return { ...item, next: this.#waitForWorker(task) };
    if (!record || !failure || (task.request?.askedAt ?? 0) > record.job.queuedAt) return open;
    const lacksVerdict = overallOutcome(record.outcome.results) !== 'failed';
    if (lacksVerdict && !ended.has(record.job.id)) return open;
    if (failedForWantOfDependencies(record.outcome) && record.job.forArchive?.offered !== (await this.#offered(task)))
      return { ...open, isForWant: true };
    return { ...item, next: { kind: 'fail', reason: failure, lacksVerdict } };
  }

  #waitForWorker({ architecture }: Task): NextStep {
    const reason = `waits for a worker for ${architecture}, as this machine builds only for its own; see --queue`;
    return { kind: 'wait', reason };
  }

  #visibleTo({ source, architecture }: Task): HeldPackage[] {
    return binariesIn(this.#contents, architecture, componentsFor(this.#suite, source));
  }

  async #offered(task: Task): Promise<string> {
    const base = await this.#state.bases.of(this.#suite, task.architecture);
    const key = `${task.architecture} ${task.source.component}`;
    const digest =
      this.#offeredDigests.get(key) ?? digestOf([base.digest, ...this.#visibleTo(task).map(entryKey)].join());
    this.#offeredDigests.set(key, digest);
    return digest;
  }

  /** What stands in the way of installing each of an earlier build's binaries in this suite. */
  async #obstaclesTo(task: Task, binaries: readonly HeldPackage[]): Promise<Installation['obstacles']> {
    const base = await this.#state.bases.of(this.#suite, task.architecture);
    const others = this.#visibleTo(task).filter((held) => !binaries.some(({ name }) => name === held.name));
    // Where the base has a higher version, apt never chooses this one.
    const questions = binaries
      .filter(({ type }) => type === 'deb')
      .map(({ name, version }) => ({ depends: [`${name} (>= ${version})`], conflicts: [] }));
    const offered = offeredBy(base, [...others, ...binaries]);
    const answers = await checkBuildDependencies(this.#context.programs, task.architecture, offered, questions);
    return answers.flatMap(({ obstacles }) => obstacles);
  }

  async #installations(architecture: string, open: readonly Open[]): Promise<Map<Task, Installation>> {
    const installations = new Map<Task, Installation>();
    for (const isInMain of [true, false]) {
      const tasks = open.map(({ task }) => task).filter(({ source }) => (source.component === 'main') === isInMain);
      if (!tasks[0]) continue;
      const offered = offeredBy(await this.#state.bases.of(this.#suite, architecture), this.#visibleTo(tasks[0]));
      const questions = tasks.map((task) => buildRelationsOf(task.source.stanza, task));
      const answers = await checkBuildDependencies(this.#context.programs, architecture, offered, questions);
      const others = isInMain ? this.#suite.components.filter((name) => name !== 'main') : [];
      const hidden = binariesIn(this.#contents, architecture, others);
      tasks.forEach((task, index) => answers[index] && installations.set(task, namingHidden(answers[index], hidden)));
    }
    return installations;
  }

  async #order(architecture: string, open: readonly Open[], settled: readonly Item[]): Promise<Item[]> {
    const installations = await this.#installations(architecture, open);
    const takes = new Map<Open, NextStep>();
    for (const each of open) {
      for (const candidate of each.candidates) {
        const obstacles = await this.#obstaclesTo(each.task, candidate.binaries);
        // With nothing to build, it waits for what its binaries need.
        if (obstacles.length === 0 || !isNeeded(each.task)) installations.set(each.task, { obstacles, installed: [] });
        if (obstacles.length > 0) continue;
        takes.set(each, { kind: 'take', ...candidate });
        break;
      }
    }
    const contenderOf = ({ task }: Pick<Item, 'task'>): Contender => ({
      name: task.package,
      title: `${task.package} ${versionOf(task)}`,
      supplies: [...binaryNamesOf(task.source), ...task.binaries.flatMap(namesOf)],
      installation: installations.get(task),
    });
    const having = (...kinds: NextStep['kind'][]): Contender[] =>
      settled.filter(({ next }) => kinds.includes(next.kind)).map(contenderOf);
    const contenders = new Map(open.map((each) => [each, contenderOf(each)]));
    const waits = findWaits([...having('building', 'publish'), ...contenders.values()], having('fail'));
    const items: Item[] = [];
    for (const [each, contender] of contenders) {
      const { candidates: _candidates, isForWant: _isForWant, ...item } = each;
      const take = takes.get(each);
      const task = take ? { ...item.task, number: undefined } : item.task;
      items.push({ ...item, task, record: undefined, next: take ?? (await this.#start(each, waits.get(contender))) });
    }
    return items;
  }

  async #start({ task, isForWant }: Open, wait: string | undefined): Promise<NextStep> {
    const { machine, hasWorkers } = this.#context;
    if (wait) return { kind: 'wait', reason: wait };
    if (task.architecture !== machine && !hasWorkers) return this.#waitForWorker(task);
    const earlier = this.#state.running.get(placeKey(task));
    if (earlier) return { kind: 'wait', reason: `waits for the build of ${earlier.version} to end` };
    return { kind: 'build', offered: await this.#offered(task), isForWant };
  }
}

/** Two suites must not both build one version. The second can take the first one's binaries. */
function withOneBuildOfEach(items: readonly Item[]): Item[] {
  const key = ({ task }: Item): string => `${task.package} ${task.source.version}`;
  const builders = new Map<string, string>();
  for (const kind of ['build', 'building', 'publish'])
    for (const item of items.toReversed()) if (item.next.kind === kind) builders.set(key(item), item.task.suite);
  return items.map((item) => {
    const builder = builders.get(key(item));
    if (item.next.kind !== 'build' || builder === item.task.suite) return item;
    return { ...item, next: { kind: 'wait', reason: `waits for the build of the same source in ${builder}` } };
  });
}

export async function survey(context: BuildContext, state: RunState): Promise<Item[]> {
  const all = await readAllSuites(context);
  const history = new History(context, all);
  const items: Item[] = [];
  for (const suite of context.suites)
    items.push(...(await new Survey(context, state, suite, all.get(suite.name) ?? new Map(), history).items()));
  return withOneBuildOfEach(items);
}
