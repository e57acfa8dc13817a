import { setTimeout as sleep } from 'node:timers/promises';
import type { Executor, Finished, Job, Plan, Pool } from './job.ts';
import type { Store } from './store.ts';

const POLL_MS = 1000;

/** Runs jobs on this machine, some at a time, in the order given. */
export class LocalPool implements Pool {
  readonly #store: Store;
  readonly #plan: Plan;
  readonly #execute: Executor;
  readonly #width: number;
  readonly #waiting: Job[] = [];
  readonly #running = new Map<Job, { readonly stop: AbortController; readonly finished: Promise<Finished> }>();

  constructor(store: Store, plan: Plan, execute: Executor, width: number) {
    this.#store = store;
    this.#plan = plan;
    this.#execute = execute;
    this.#width = width;
  }

  async add(jobs: readonly Job[]): Promise<void> {
    for (const job of jobs) this.#waiting.push(job);
  }

  async collect(record: (finished: readonly Finished[]) => void): Promise<void> {
    for (const job of this.#waiting.splice(0, this.#width - this.#running.size)) this.#start(job);
    const pause = new AbortController();
    const running = [...this.#running.values()].map(({ finished }) => finished);
    const first = await Promise.race([...running, sleep(POLL_MS, undefined, pause)]).finally(() => pause.abort());
    if (!first) return;
    this.#running.delete(first.job);
    record([first]);
  }

  async close(): Promise<void> {
    for (const { stop } of this.#running.values()) stop.abort();
    await Promise.allSettled([...this.#running.values()].map(({ finished }) => finished));
  }

  #start(job: Job): void {
    const [stop, output] = [new AbortController(), this.#store.newOutputDirectory()];
    const task = { job, plan: this.#plan, uploadDirectory: this.#store.uploadDirectory(job), output };
    const finished = this.#execute(task, stop.signal).then((outcome) => ({ job, outcome, output }));
    this.#running.set(job, { stop, finished });
  }
}
