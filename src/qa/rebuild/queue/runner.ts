// A job stays in BullMQ, as completed, until the runner has recorded it. So adding it again after an interruption
// changes nothing, and only the worker that holds its lock can complete it.
import { basename, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Job as QueuedJob, Queue } from 'bullmq';
import { errorMessage } from '../../../system/error.ts';
import { sideBySide } from '../../../system/promises.ts';
import type { Reporter } from '../../../system/reporter.ts';
import { removeTree } from '../../../system/scratch.ts';
import { command } from '../../../system/shell.ts';
import { brokenOutcome, type Finished, isOutcomeOf, type Job, type Plan, type Pool, withPaths } from '../job.ts';
import { type Size, sizeOf, SIZES } from '../ordering.ts';
import type { Store } from '../store.ts';
import type { Connection } from './connection.ts';
import {
  filesBelow,
  type FileTransfer,
  isFileTransfer,
  receiveFiles,
  renewTransfer,
  sendFiles,
} from './file-transfer.ts';
import {
  type Announcement,
  type Delivery,
  laneName,
  type Order,
  PRESENCE_SECONDS,
  readAnnouncements,
  runnerKey,
  RUNS_KEYS,
  servedKey,
} from './protocol.ts';

const BATCH = 500;
const POLL_MS = 100;
const HEARTBEAT_MS = 3000;
const ABANDONED_AFTER_MS = 7 * 24 * 3600 * 1000;

type Lane = Queue<Order, Delivery>;

function openLanes({ bullmq, options }: Connection, run: string): Map<Size, Lane> {
  // Nothing reads BullMQ's events, and the connection reports its own faults.
  const open = (size: Size): Lane =>
    new bullmq.Queue<Order, Delivery>(laneName(run, size), { ...options, streams: { events: { maxLen: 10 } } }).on(
      'error',
      () => {},
    );
  return new Map(SIZES.map((size) => [size, open(size)]));
}

async function removeRun(
  { redis }: Connection,
  run: string,
  lanes: Map<Size, Lane>,
  files?: FileTransfer,
): Promise<void> {
  await redis.del(runnerKey(run), ...(files ? [files.key] : []));
  for (const lane of lanes.values()) {
    await lane.obliterate({ force: true });
    await lane.close();
  }
  for (const key of Object.values(RUNS_KEYS)) await redis.hdel(key, run);
}

/** Hands a run's jobs to the workers of a Redis server. */
export class QueuePool implements Pool {
  readonly #connection: Connection;
  readonly #store: Store;
  readonly #plan: Plan;
  readonly #takeoverSeconds: number;
  readonly #reporter: Reporter;
  readonly #lanes: Map<Size, Lane>;
  readonly #outstanding = new Map<string, Job>();
  readonly #unserved = new Set<Size>();
  #planFiles: FileTransfer | undefined;
  #heartbeat: NodeJS.Timeout | undefined;
  #beating: Promise<void> | undefined;
  #lastAudit = Date.now();

  constructor(connection: Connection, store: Store, plan: Plan, takeoverSeconds: number, reporter: Reporter) {
    this.#connection = connection;
    this.#store = store;
    this.#plan = plan;
    this.#takeoverSeconds = takeoverSeconds;
    this.#reporter = reporter;
    this.#lanes = openLanes(connection, store.id);
  }

  async open(): Promise<void> {
    for (const [run, { at }] of await readAnnouncements(this.#connection)) {
      if (run !== this.#store.id && Date.now() - at > ABANDONED_AFTER_MS)
        await removeRun(this.#connection, run, openLanes(this.#connection, run));
    }
    // What an interrupted run left waiting may no longer be wanted, or not in that order.
    for (const lane of this.#lanes.values()) await lane.drain();
    await this.#announce();
    this.#heartbeat = setInterval(() => {
      this.#beating ??= this.#announce()
        .catch((error: unknown) => this.#reporter.warn(`cannot tell the workers of this run: ${errorMessage(error)}`))
        .finally(() => (this.#beating = undefined));
    }, HEARTBEAT_MS);
  }

  async add(jobs: readonly Job[]): Promise<void> {
    for (const job of jobs) this.#outstanding.set(job.id, job);
    for (const [size, lane] of this.#lanes) {
      const own = jobs.filter((job) => sizeOf(job) === size);
      for (let start = 0; start < own.length; start += BATCH) {
        const batch = [];
        for (const job of own.slice(start, start + BATCH)) {
          batch.push({ name: job.package, data: await this.#order(job), opts: { jobId: job.id } });
        }
        await lane.addBulk(batch);
      }
    }
    this.#lastAudit = Date.now();
  }

  async collect(record: (finished: readonly Finished[]) => void): Promise<void> {
    let found = 0;
    for (const lane of this.#lanes.values()) {
      // BullMQ leaves a gap for a job that Redis lost meanwhile.
      const ended = (await lane.getJobs(['completed', 'failed'], 0, BATCH - 1, true)).filter(Boolean);
      if (ended.length === 0) continue;
      found += ended.length;
      const finished = (await sideBySide(ended.map((queued) => this.#receive(queued)))).flat();
      record(finished);
      for (const { job } of finished) this.#outstanding.delete(job.id);
      const transfers = ended.flatMap(({ data, returnvalue }) => [data.upload, returnvalue?.files]);
      const keys = transfers.flatMap((transfer) =>
        isFileTransfer(transfer) && transfer.files.length > 0 ? transfer.key : [],
      );
      await Promise.all(ended.map((queued) => queued.remove()));
      if (keys.length > 0) await this.#connection.redis.unlink(keys);
    }
    if (Date.now() - this.#lastAudit > HEARTBEAT_MS) await this.#audit();
    if (found < BATCH) await sleep(POLL_MS);
  }

  async close(): Promise<void> {
    clearInterval(this.#heartbeat);
    await this.#beating;
    const { redis } = this.#connection;
    try {
      if (this.#outstanding.size > 0) await redis.del(runnerKey(this.#store.id));
      else await removeRun(this.#connection, this.#store.id, this.#lanes, this.#planFiles);
    } finally {
      redis.disconnect();
    }
  }

  async #announce(): Promise<void> {
    const { redis } = this.#connection;
    const files: [string, string][] = [];
    const plan = withPaths(this.#plan, (path) => {
      const carried = `${files.length}/${basename(path)}`;
      files.push([carried, path]);
      return carried;
    });
    if (!this.#planFiles || !(await renewTransfer(redis, this.#planFiles)))
      this.#planFiles = await sendFiles(redis, this.#store.id, files);
    const announcement: Announcement = {
      plan,
      files: this.#planFiles,
      takeoverSeconds: this.#takeoverSeconds,
      at: Date.now(),
    };
    await redis.hset(
      RUNS_KEYS[plan.isForArchive ? 'archive' : 'rebuild'],
      this.#store.id,
      JSON.stringify(announcement),
    );
    await redis.set(runnerKey(this.#store.id), '', 'EX', PRESENCE_SECONDS);
  }

  async #order(job: Job): Promise<Order> {
    if (job.upload === undefined && !job.forArchive) return { job, upload: undefined };
    const directory = this.#store.uploadDirectory(job);
    const paths = job.forArchive ? filesBelow(directory) : job.files.map(({ name }) => name);
    const files = paths.map((path): [string, string] => [path, join(directory, path)]);
    return { job, upload: await sendFiles(this.#connection.redis, `${this.#store.id}-${job.id}`, files) };
  }

  /** Nothing for a job that is recorded already or not wanted, nor for one whose files were lost, which runs again. */
  async #receive({ id = '', returnvalue, failedReason }: QueuedJob<Order, Delivery>): Promise<Finished[]> {
    const job = this.#outstanding.get(id);
    if (!job) return [];
    const output = this.#store.newOutputDirectory();
    if (!isOutcomeOf(this.#plan, returnvalue?.outcome) || !isFileTransfer(returnvalue.files)) {
      const reason = failedReason || "the worker's answer cannot be understood";
      return [{ job, output, outcome: brokenOutcome(this.#plan, '', reason) }];
    }
    if (await receiveFiles(this.#connection.redis, returnvalue.files, output))
      return [{ job, output, outcome: returnvalue.outcome }];
    this.#reporter.warn(`Redis has lost the logs of ${job.package} ${job.version}, so it runs again`);
    removeTree(output);
    return [];
  }

  /** Notices jobs that Redis has lost, as by a restart, and jobs that no worker would take. */
  async #audit(): Promise<void> {
    this.#lastAudit = Date.now();
    const outstanding = [...this.#outstanding.values()];
    for (const [size, lane] of this.#lanes) {
      const own = outstanding.filter((job) => sizeOf(job) === size);
      if (own.length === 0) continue;
      if ((await lane.getJobCountByTypes('waiting', 'active', 'completed', 'failed')) < own.length) await this.add(own);
      if (await this.#connection.redis.exists(servedKey(this.#store.id, size))) {
        this.#unserved.delete(size);
      } else if (!this.#unserved.has(size)) {
        this.#unserved.add(size);
        const { architecture, suite, checks, isForArchive } = this.#plan;
        const offer = command`--arch=${architecture} --suite=${suite} --checks=${checks.join()} --sizes=${size}`;
        const age = isForArchive ? ', and whose dgit has "archive build"' : '';
        this.#reporter.warn(`waiting for a "dgit rebuild worker" that takes ${offer}${age}`);
      }
    }
  }
}
