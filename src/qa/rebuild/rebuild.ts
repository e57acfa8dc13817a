import type { Reporter } from '../../system/reporter.ts';
import { onExit } from '../../system/scratch.ts';
import type { Status } from '../results.ts';
import {
  type Candidate,
  describeOutcome,
  type Finished,
  type Identity,
  type Job,
  type Plan,
  type Pool,
  withImpliedBuild,
} from './job.ts';
import { estimateSeconds, longestFirst } from './ordering.ts';
import type { Terms } from './records.ts';
import { type Baseline, baselineKey, entriesOf, type Entry, writeResults } from './report/entries.ts';
import { writePage } from './report/page.ts';
import type { Store } from './store.ts';

export interface RebuildSettings {
  readonly store: Store;
  readonly pool: Pool;
  readonly plan: Plan;
  readonly terms: Terms;
  readonly baseline: Baseline;
  readonly group?: string;
  /** A job that an earlier command recorded with one of these runs again. */
  readonly again: readonly Status[];
  readonly reporter: Reporter;
}

/** The reports take at most one part in this many of the time, however large they grow. */
const REPORT_SHARE = 30;
const REPORT_INTERVAL_MS = 3000;

/** Gives a pool the jobs that have no record yet, records them, and keeps the reports up to date. */
export class Rebuild {
  readonly #settings: RebuildSettings;
  readonly #outstanding = new Set<string>();
  readonly #done = new Set<string>();
  #nextReportAt = 0;
  #hasNews = true;

  constructor(settings: RebuildSettings) {
    this.#settings = settings;
  }

  get pending(): number {
    return this.#outstanding.size;
  }

  wants(candidate: Identity): boolean {
    const { store, again } = this.#settings;
    if (this.#outstanding.has(store.nextJobId(candidate))) return false;
    const record = store.latest(candidate);
    if (record?.job.digest !== candidate.digest) return true;
    if (this.#done.has(record.job.id)) return false;
    return record.outcome.results.some(({ status, nothingToCheck }) => again.includes(status) && !nothingToCheck);
  }

  async submit(candidates: readonly Candidate[]): Promise<void> {
    const { store, pool, group } = this.#settings;
    const jobs: Job[] = [];
    for (const candidate of candidates) {
      if (!this.wants(candidate)) continue;
      const estimatedSeconds = estimateSeconds(candidate.files, this.#earlierSeconds(candidate));
      const id = store.nextJobId(candidate);
      // The new record must displace the one before it, even if the clock has gone back.
      const queuedAt = Math.max(Date.now(), (store.latest(candidate)?.job.queuedAt ?? 0) + 1);
      jobs.push({ ...candidate, id, group, estimatedSeconds, queuedAt });
      this.#outstanding.add(id);
      this.#hasNews = true;
    }
    await pool.add(longestFirst(jobs));
  }

  /** Lets jobs run while `goOn` says so. An interruption still leaves reports of all that was recorded. */
  async work(goOn: () => boolean | Promise<boolean>): Promise<Entry[]> {
    const cancel = onExit(() => void this.#report());
    try {
      while (await goOn()) {
        if (this.#hasNews && Date.now() >= this.#nextReportAt) this.#report();
        await this.#settings.pool.collect((finished) => this.#record(finished));
      }
    } finally {
      cancel();
    }
    return this.#report();
  }

  /** Checks that broke off say only that the job takes at least so long. */
  #earlierSeconds(candidate: Candidate): number | undefined {
    const { store, plan, baseline } = this.#settings;
    const checks = withImpliedBuild(plan.checks);
    const results =
      store.latest(candidate)?.outcome.results ??
      checks.flatMap((check) => baseline.get(baselineKey(candidate.package, check)) ?? []);
    const seconds = results.reduce((sum, result) => sum + (result.seconds || 0), 0);
    const isWhole = results.length >= checks.length && results.every(({ status }) => status !== 'error');
    return seconds > 0 && (isWhole || seconds > estimateSeconds(candidate.files, undefined)) ? seconds : undefined;
  }

  #record(finished: readonly Finished[]): void {
    const { store, reporter } = this.#settings;
    for (const { job, outcome } of store.record(finished)) {
      this.#outstanding.delete(job.id);
      this.#done.add(job.id);
      this.#hasNews = true;
      const count = `${this.#done.size}/${this.#done.size + this.pending}`;
      reporter.info(`[${count}] ${job.package} ${job.version}: ${describeOutcome(outcome)}`);
    }
  }

  #report(): Entry[] {
    const { store, plan, terms, baseline } = this.#settings;
    const [started, records] = [Date.now(), store.all()];
    const entries = entriesOf(records, baseline);
    const facts = [
      `${records.length.toLocaleString('en')} checked`,
      ...(this.pending > 0 ? [`${this.pending.toLocaleString('en')} to come`] : []),
      `as of ${new Date().toISOString().slice(0, 16).replace('T', ' ')} UTC`,
    ];
    writeResults(store.directory, entries, terms, this.pending);
    writePage(store.directory, entries, `Rebuild for ${plan.suite} on ${plan.architecture}`, facts.join(', '));
    this.#nextReportAt = Date.now() + Math.max(REPORT_INTERVAL_MS, (Date.now() - started) * REPORT_SHARE);
    this.#hasNews = false;
    return entries;
  }
}
