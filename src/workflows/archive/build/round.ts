// One round of `archive build`: survey, take the steps that can be taken, and again, until nothing more can be done.
import { statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { listedFiles } from '../../../debian/file-list.ts';
import { publishBinaries } from '../../../local-archive/change.ts';
import type { HeldPackage } from '../../../local-archive/contents.ts';
import { type LocalArchive, pathIn } from '../../../local-archive/layout.ts';
import { withArchiveLock } from '../../../local-archive/repair.ts';
import type { BinNmu } from '../../../qa/check.ts';
import type { Finished, Job } from '../../../qa/rebuild/job.ts';
import { estimateSeconds } from '../../../qa/rebuild/ordering.ts';
import { jobDirectoryName } from '../../../qa/rebuild/records.ts';
import type { Store } from '../../../qa/rebuild/store.ts';
import { DgitError } from '../../../system/error.ts';
import { sideBySide } from '../../../system/promises.ts';
import { abbreviateList } from '../../../system/reporter.ts';
import { onExit, removeTree } from '../../../system/scratch.ts';
import { writeJobFiles } from './job-files.ts';
import { Lanes, type LaneSettings } from './lanes.ts';
import { inBuilds } from './places.ts';
import { keepBuildRecords, readBuilt, removeLeftovers } from './publish.ts';
import { type BuildResult, resultOf, writeReport } from './report.ts';
import { placeKey, readRequests, requestFor, REQUESTS_FILE, updateRequests, withRequest } from './requests.ts';
import { Bases, componentsFor } from './suites.ts';
import { type BuildContext, builtChangesOf, type Item, survey } from './survey.ts';
import { type Task, titleOf, versionOf } from './tasks.ts';

const SECOND_BUILD_REASON = 'Rebuild, as the binaries of an earlier build cannot be used in this suite.';

/** What one command remembers from round to round. */
export interface Memory {
  /** The ids of the jobs that it has seen end, and whether a tool broke in each. */
  readonly ended: Map<string, boolean>;
  /** The last thing that it said of each place. */
  readonly said: Map<string, string>;
}

/** Differs once a suite, the settings or the requests have changed. */
export function archiveStamp(archive: LocalArchive): string {
  const releases = archive.suites.map((suite) => pathIn(archive, 'mirror', join('dists', suite, 'Release')));
  const settings = (['marker', 'settings', 'distributions'] as const).map((part) => pathIn(archive, part));
  const statuses = [...releases, ...settings, inBuilds(archive, REQUESTS_FILE)].map((path) =>
    statSync(path, { throwIfNoEntry: false }),
  );
  return statuses.map((status) => `${status?.ino} ${status?.mtimeMs}`).join();
}

function binNmuOf({ archive }: BuildContext, { number, request, source }: Task): BinNmu | undefined {
  // lintian wants a real address in the changelog, and the archive has none of its own.
  const address = /<[^<>]+>/.exec(source.stanza.get('Maintainer') ?? '')?.[0] ?? '<builds@example.org>';
  const reason = request?.number ? request.reason : SECOND_BUILD_REASON;
  return number ? { number, reason, maintainer: `${archive.distro} build daemon ${address}` } : undefined;
}

export class Round {
  readonly #context: BuildContext;
  readonly #memory: Memory;
  readonly #lanes: Lanes;
  readonly #bases: Bases;
  /** How many jobs may be under way. A queue's workers set their own pace. */
  readonly #width: number;
  readonly #running = new Map<string, Job>();
  readonly #refusals = new Map<string, string>();
  /** The jobs that have ended since the last survey. */
  readonly #fresh = new Map<string, { readonly job: Job; readonly task: Task }>();
  readonly #tasks = new Map<string, Task>();
  #items: readonly Item[] = [];
  /** The requests that the last survey saw, as JSON. */
  #surveyed = new Set<string>();
  /** The archive as the last survey began. */
  stamp = '';

  constructor(context: BuildContext, settings: LaneSettings, memory: Memory) {
    this.#context = context;
    this.#memory = memory;
    this.#lanes = new Lanes(context, settings);
    this.#bases = new Bases(context);
    this.#width = 'jobs' in settings.builders ? settings.builders.jobs : Infinity;
  }

  /** Hold the lock of the builds. */
  async run(): Promise<BuildResult[]> {
    const { programs, reporter, archive, suites } = this.#context;
    // Taking the lock completes a change that a kill has cut short.
    await withArchiveLock(programs, reporter, archive, async () => {});
    const cancel = onExit(() => this.#reportInterruption());
    try {
      for (;;) {
        await this.#survey();
        if (await this.#publishAll()) continue;
        const isOutdated = !(await this.#startJobs());
        writeReport(this.#context, this.#items.map(resultOf));
        if (isOutdated) continue;
        if (this.#running.size === 0) break;
        await this.#awaitNews();
      }
      // Only now, as a build that was under way could have linked to one of them.
      for (const suite of suites) await removeLeftovers(this.#context, suite);
      await this.#forgetRequests();
      return this.#items.map(resultOf);
    } catch (error) {
      this.#reportInterruption();
      throw error;
    } finally {
      cancel();
      await this.#lanes.close();
    }
  }

  #say(task: Task, text: string): void {
    const line = `${titleOf(task)}: ${text}`;
    if (this.#memory.said.get(placeKey(task)) !== line) this.#context.reporter.info(line);
    this.#memory.said.set(placeKey(task), line);
  }

  #reportInterruption(): void {
    const next = { kind: 'wait', reason: 'waits for the next run, as this one was interrupted' } as const;
    const items = this.#items.map((item) => (item.next.kind === 'building' ? { ...item, next } : item));
    if (items.length > 0) writeReport(this.#context, items.map(resultOf));
  }

  async #survey(): Promise<void> {
    const { archive, reporter } = this.#context;
    this.stamp = archiveStamp(archive);
    const requests = readRequests(archive);
    this.#surveyed = new Set(requests.requests.map((request) => JSON.stringify(request)));
    this.#items = await survey(this.#context, {
      bases: this.#bases,
      requests,
      running: this.#running,
      ended: new Set(this.#memory.ended.keys()),
      refusals: this.#refusals,
      recordsOf: (place) => this.#lanes.storeOf(place),
    });
    for (const { job, task } of this.#fresh.values()) {
      if (this.#items.some(({ digest }) => digest === job.digest)) continue;
      reporter.info(`${titleOf(task)}: not published, as the suite changed while it was being built`);
      removeTree(join(this.#lanes.storeOf(task).directory, 'built', jobDirectoryName(job)));
    }
    this.#fresh.clear();
    for (const item of this.#items) {
      const { task, next } = item;
      if (next.kind === 'wait') this.#say(task, next.reason);
      if (next.kind !== 'fail') continue;
      const [log] = resultOf(item).logs;
      this.#say(task, `${next.reason}${log ? `\n  Its logs are in ${inBuilds(archive, dirname(log))}` : ''}`);
    }
  }

  /** Whether there was anything to publish. One package's refusal does not stop the others. */
  async #publishAll(): Promise<boolean> {
    const due = this.#items.filter(({ next }) => next.kind === 'publish' || next.kind === 'take');
    // What is published for one suite may be another build of what the next has ready, which only a survey can tell.
    for (const item of due.filter(({ suite }) => suite === due[0]?.suite)) {
      try {
        await this.#publish(item);
      } catch (error) {
        if (!(error instanceof DgitError)) throw error;
        this.#refusals.set(item.digest, `cannot be published: ${error.message}${error.hint ? `. ${error.hint}` : ''}`);
      }
    }
    return due.length > 0;
  }

  async #publish({ task, next, record, carried, digest }: Item): Promise<void> {
    const context = this.#context;
    const changes = record && builtChangesOf(context, task, record);
    const built = changes ? await readBuilt(context, task, changes) : [];
    const binaries: readonly HeldPackage[] = next.kind === 'take' ? next.binaries : [...built, ...carried];
    if (record && changes) keepBuildRecords(context, task, record, changes);
    if (!(await publishBinaries(context, task.suite, task.source, binaries))) {
      this.#say(task, 'not published, as the suite no longer has that source');
      return;
    }
    // Should the suite still lack them, publishing them again would not help.
    this.#refusals.set(digest, 'the suite lacks binaries that were published a moment ago');
    if (task.number) {
      await updateRequests(context, (requests) => {
        const request = requestFor(requests, task, task.source.version);
        return request && request.number === task.number
          ? withRequest(requests, { ...request, isDone: true })
          : requests;
      });
    }
    if (changes) removeTree(dirname(changes));
    const names = abbreviateList(binaries.map(({ name }) => name));
    this.#say(task, `published ${names}${next.kind === 'take' ? `, taken from ${next.origin}` : ''}`);
  }

  /** False if the archive turned out to have changed. */
  async #startJobs(): Promise<boolean> {
    const isForWant = ({ next }: Item): boolean => next.kind === 'build' && next.isForWant;
    const ready = this.#items.filter(({ next }) => next.kind === 'build');
    const first = ready.filter((item) => !isForWant(item));
    // What failed for want of a package is tried again last, when the suite has all that it is going to get.
    const chosen = first.length > 0 || this.#running.size > 0 ? first : ready;
    for (const item of chosen.slice(0, this.#width - this.#running.size)) {
      if (!(await this.#start(item))) return false;
      this.#items = this.#items.map((each) => (each === item ? { ...item, next: { kind: 'building' } } : each));
    }
    return true;
  }

  async #start(item: Item): Promise<boolean> {
    const context = this.#context;
    const { suite, task, digest, next } = item;
    const { source, archAll, archAny, number, request } = task;
    const [store, pool] = [this.#lanes.storeOf(task), await this.#lanes.poolOf(item)];
    const binNmu = binNmuOf(context, task);
    if (binNmu && request?.number !== number) {
      const place = { suite: task.suite, architecture: task.architecture, package: task.package };
      const numbered = { ...place, version: source.version, number, reason: binNmu.reason, askedAt: 0 };
      await updateRequests(context, (requests) => withRequest(requests, numbered));
    }
    const files = listedFiles(source.stanza, source.path);
    const identity = { package: source.name, version: versionOf(task), digest };
    const earlier = store.latest(identity);
    const seconds = earlier?.outcome.results.reduce((sum, result) => sum + result.seconds, 0);
    const job: Job = {
      ...identity,
      files,
      id: store.nextJobId(identity),
      estimatedSeconds: Math.max(seconds ?? 0, estimateSeconds(files, undefined)),
      // Later than what it answers, even if the clock has gone back.
      queuedAt: Math.max(Date.now(), (earlier?.job.queuedAt ?? 0) + 1, request?.askedAt ?? 0),
      forArchive: {
        build: { source: source.name, distribution: task.suite, archAll, archAny, binNmu },
        components: componentsFor(suite, source),
        offered: next.kind === 'build' ? next.offered : '',
      },
    };
    const base = await this.#bases.of(suite, task.architecture);
    if (!(await writeJobFiles(context, item, base, store.uploadDirectory(job)))) return false;
    this.#running.set(placeKey(task), job);
    this.#tasks.set(job.id, task);
    this.#say(task, context.hasWorkers ? 'queued for the workers' : 'building');
    await pool.add([job]);
    return true;
  }

  /** Lets the jobs run until one ends, or the archive changes. */
  async #awaitNews(): Promise<void> {
    while (this.#fresh.size === 0 && archiveStamp(this.#context.archive) === this.stamp) {
      const pools = [...this.#lanes.pools];
      await sideBySide(pools.map(([store, pool]) => pool.collect((finished) => this.#record(store, finished))));
    }
  }

  #record(store: Store, finished: readonly Finished[]): void {
    for (const { job, outcome } of store.record(finished)) {
      const task = this.#tasks.get(job.id);
      if (!task) continue;
      removeTree(store.uploadDirectory(job));
      this.#running.delete(placeKey(task));
      this.#fresh.set(job.id, { job, task });
      this.#memory.ended.set(
        job.id,
        outcome.results.some(({ status }) => status === 'error'),
      );
    }
  }

  /** Those that are done, or whose source has gone. One that came after the last survey is for the next round. */
  async #forgetRequests(): Promise<void> {
    const { suites } = this.#context;
    const open = new Set(
      this.#items.flatMap(({ task, next }) => (next.kind === 'none' || !task.request ? [] : placeKey(task))),
    );
    await updateRequests(this.#context, (before) => {
      const requests = before.requests.filter(
        (request) =>
          !suites.some(({ name }) => name === request.suite) ||
          !this.#surveyed.has(JSON.stringify(request)) ||
          open.has(placeKey(request)),
      );
      return { ...before, requests };
    });
  }
}
