import { join } from 'node:path';
import type { Job as QueuedJob } from 'bullmq';
import { errorMessage } from '../../../system/error.ts';
import type { Reporter } from '../../../system/reporter.ts';
import { removeTree } from '../../../system/scratch.ts';
import { brokenOutcome, describeOutcome, type Executor, type Outcome, withPaths } from '../job.ts';
import type { Connection } from './connection.ts';
import { filesBelow, type FileTransfer, receiveFiles, sendFiles } from './file-transfer.ts';
import type { Announcement, Delivery, Order } from './protocol.ts';

export interface Workplace {
  readonly name: string;
  /** The worker's own, for the files of its jobs. */
  readonly directory: string;
  readonly execute: Executor;
  readonly reporter: Reporter;
}

/** A job whose lock we hold. */
export interface Claim {
  readonly queued: QueuedJob<Order, Delivery>;
  readonly token: string;
  readonly announcement: Announcement;
  readonly release: () => void;
}

/** Takes a claimed job through its steps: fetch its files, run it while renewing its lock, and deliver. */
export class JobRunner {
  readonly #connection: Connection;
  readonly #workplace: Workplace;
  readonly #running = new Set<AbortController>();
  /** Extra packages can be large, and are the same for all the jobs of a run. */
  readonly #planFiles = new Map<string, Promise<string | undefined>>();
  #directories = 0;

  constructor(connection: Connection, workplace: Workplace, stop: AbortSignal) {
    this.#connection = connection;
    this.#workplace = workplace;
    stop.addEventListener('abort', () => this.#running.forEach((job) => job.abort()));
  }

  /** Undefined if the job was not ours to the end. */
  async carryOut(claim: Claim): Promise<Outcome | undefined> {
    const { queued, token, announcement } = claim;
    const { redis } = this.#connection;
    const { reporter } = this.#workplace;
    const title = `${queued.data.job.package} ${queued.data.job.version}`;
    if (queued.deferredFailure) {
      await queued.moveToFailed(
        new Error(`${queued.stalledCounter} workers were lost while they ran it`),
        token,
        false,
      );
      return undefined;
    }
    const [lost, upload, output] = [new AbortController(), this.#newDirectory(), this.#newDirectory()];
    const lockMs = announcement.takeoverSeconds * 1000;
    const renew = async (): Promise<void> => {
      if (!(await queued.extendLock(token, lockMs).catch(() => 0))) lost.abort();
    };
    const renewal = setInterval(() => void renew(), lockMs / 4);
    this.#running.add(lost);
    try {
      reporter.info(`${title}: started`);
      const outcome = await this.#execute(claim, upload, output, lost.signal);
      let fault = 'its lock ran out';
      if (!lost.signal.aborted) {
        const paths = filesBelow(output).map((path): [string, string] => [path, join(output, path)]);
        const files = await sendFiles(redis, `${queued.id}-${token}`, paths);
        try {
          await queued.moveToCompleted({ outcome, files }, token, false);
          reporter.info(`${title}: ${describeOutcome(outcome)}`);
          return outcome;
        } catch (error) {
          // The files are left to expire: if only Redis's answer was lost, the runner needs them.
          fault = errorMessage(error);
        }
      }
      reporter.warn(`${title} is left to another worker: ${fault}`);
      return undefined;
    } finally {
      clearInterval(renewal);
      this.#running.delete(lost);
      removeTree(output);
      if (queued.data.upload) removeTree(upload);
    }
  }

  async #execute(claim: Claim, uploadDirectory: string, output: string, signal: AbortSignal): Promise<Outcome> {
    const { job, upload } = claim.queued.data;
    const { plan, files } = claim.announcement;
    const planDirectory = await this.#receiveOnce(files);
    if (!planDirectory || (upload && !(await receiveFiles(this.#connection.redis, upload, uploadDirectory))))
      return brokenOutcome(plan, this.#workplace.name, "Redis no longer has the job's files");
    const ownPlan = withPaths(plan, (path) => join(planDirectory, path));
    return this.#workplace.execute({ job, plan: ownPlan, uploadDirectory, output }, signal);
  }

  async #receiveOnce(transfer: FileTransfer): Promise<string | undefined> {
    const name = JSON.stringify(transfer.files);
    if (!this.#planFiles.has(name)) {
      const directory = this.#newDirectory();
      const receiving = receiveFiles(this.#connection.redis, transfer, directory);
      this.#planFiles.set(
        name,
        receiving.then((whole) => (whole ? directory : undefined)),
      );
    }
    const directory = await this.#planFiles.get(name);
    if (!directory) this.#planFiles.delete(name);
    return directory;
  }

  #newDirectory(): string {
    return join(this.#workplace.directory, String(this.#directories++));
  }
}
