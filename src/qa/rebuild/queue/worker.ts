import { setTimeout as sleep } from 'node:timers/promises';
import type { Worker } from 'bullmq';
import { uniqueSuffix } from '../../../system/files.ts';
import { sideBySide } from '../../../system/promises.ts';
import type { CheckName } from '../../results.ts';
import type { Plan } from '../job.ts';
import { type Size, SIZES } from '../ordering.ts';
import type { Connection } from './connection.ts';
import { type Claim, JobRunner, type Workplace } from './job-runner.ts';
import {
  type Announcement,
  type Delivery,
  laneName,
  type Order,
  PRESENCE_SECONDS,
  readAnnouncements,
  runnerKey,
  servedKey,
} from './protocol.ts';

/** What a worker takes. */
export interface Offer {
  readonly architectures: readonly string[];
  /** Any, if there are none. */
  readonly suites: readonly string[];
  readonly checks: readonly CheckName[];
  readonly sizes: readonly Size[];
  /** How many at once. */
  readonly jobs: number;
}

interface ServedRun {
  announcement: Announcement;
  /** The largest jobs first. */
  readonly lanes: readonly Worker<Order, Delivery>[];
  claims: number;
  hasRunner: boolean;
}

const POLL_MS = 250;
const REFRESH_MS = 1000;
/** A job that ends more workers than this is given up, as it may be what ends them. */
const MOST_TAKEOVERS = 2;
const LONGEST_REST_MS = 60_000;

export function accepts(offer: Offer, plan: Pick<Plan, 'architecture' | 'suite' | 'checks'>): boolean {
  return (
    offer.architectures.includes(plan.architecture) &&
    (offer.suites.length === 0 || offer.suites.includes(plan.suite)) &&
    plan.checks.every((check) => offer.checks.includes(check))
  );
}

/** The runs that a worker can serve, each with its turn. */
class Runs {
  readonly #connection: Connection;
  readonly #offer: Offer;
  readonly #runs = new Map<string, ServedRun>();

  constructor(connection: Connection, offer: Offer) {
    this.#connection = connection;
    this.#offer = offer;
  }

  async refresh(): Promise<void> {
    const { redis } = this.#connection;
    const sizes = SIZES.filter((size) => this.#offer.sizes.includes(size));
    const live = new Set<string>();
    for (const [id, announcement] of await readAnnouncements(this.#connection)) {
      if (!accepts(this.#offer, announcement.plan) || !(await redis.exists(runnerKey(id)))) continue;
      live.add(id);
      await Promise.all(sizes.map((size) => redis.set(servedKey(id, size), '', 'EX', PRESENCE_SECONDS)));
      const known = this.#runs.get(id);
      if (known?.announcement.takeoverSeconds === announcement.takeoverSeconds) known.announcement = announcement;
      else if (known) live.delete(id);
      else {
        const lanes = await Promise.all(sizes.map((size) => this.#openLane(laneName(id, size), announcement)));
        this.#runs.set(id, { announcement, lanes, claims: 0, hasRunner: true });
      }
    }
    for (const [id, run] of this.#runs) {
      run.hasRunner = live.has(id);
      if (run.hasRunner || run.claims > 0) continue;
      this.#runs.delete(id);
      await Promise.all(run.lanes.map((lane) => lane.close(true)));
    }
  }

  async claim(): Promise<Claim | undefined> {
    for (const [id, run] of this.#runs) {
      if (!run.hasRunner) continue;
      run.claims++;
      for (const lane of run.lanes) {
        const token = uniqueSuffix();
        const queued = await lane.getNextJob(token, { block: false });
        if (!queued) continue;
        // To the back of the line, so that a long run does not hold up a short one.
        this.#runs.delete(id);
        this.#runs.set(id, run);
        return { queued, token, announcement: run.announcement, release: () => run.claims-- };
      }
      run.claims--;
    }
    return undefined;
  }

  async close(): Promise<void> {
    await Promise.all([...this.#runs.values()].flatMap(({ lanes }) => lanes.map((lane) => lane.close(true))));
  }

  async #openLane(name: string, { takeoverSeconds }: Announcement): Promise<Worker<Order, Delivery>> {
    const { bullmq, options } = this.#connection;
    const lane = new bullmq.Worker<Order, Delivery>(name, null, {
      ...options,
      lockDuration: takeoverSeconds * 1000,
      stalledInterval: takeoverSeconds * 250,
      maxStalledCount: MOST_TAKEOVERS,
    });
    // The connection reports its own faults.
    await lane.on('error', () => {}).startStalledCheckTimer();
    return lane;
  }
}

/** Takes jobs until `signal` says to stop, or this machine fails. Its unfinished jobs then go to other workers. */
export async function serve(
  connection: Connection,
  offer: Offer,
  workplace: Workplace,
  signal?: AbortSignal,
): Promise<void> {
  const [runs, failure] = [new Runs(connection, offer), new AbortController()];
  const stop = AbortSignal.any([failure.signal, ...(signal ? [signal] : [])]);
  const runner = new JobRunner(connection, workplace, stop);
  const pause = (ms: number): Promise<void> => sleep(ms, undefined, { signal: stop }).catch(() => {});
  const repeat = async (step: () => Promise<void>): Promise<void> => {
    try {
      while (!stop.aborted) await step();
    } finally {
      failure.abort();
    }
  };
  const slot = (): Promise<void> => {
    let errorsInARow = 0;
    return repeat(async () => {
      const claim = await runs.claim();
      if (!claim) return pause(POLL_MS);
      const outcome = await runner.carryOut(claim).finally(claim.release);
      // A broken machine is the quickest of all, and would turn the whole queue into errors.
      errorsInARow = outcome?.results.some(({ status }) => status === 'error') ? errorsInARow + 1 : 0;
      if (errorsInARow > 2) await pause(Math.min(2 ** errorsInARow * 125, LONGEST_REST_MS));
    });
  };
  try {
    const refreshing = repeat(() => runs.refresh().then(() => pause(REFRESH_MS)));
    await sideBySide([refreshing, ...Array.from({ length: offer.jobs }, slot)]);
  } finally {
    await runs.close();
    connection.redis.disconnect();
  }
}
