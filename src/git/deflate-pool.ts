import { availableParallelism } from 'node:os';
import { Worker } from 'node:worker_threads';
import { type Deflated, looksCompressed, makeDeflateEach, type Span } from './deflate-each.ts';

const WORKER_SOURCE = `
  const { parentPort } = require('node:worker_threads');
  const deflateEach = (${makeDeflateEach.toString()})(require('node:zlib'), ${looksCompressed.toString()});
  parentPort.on('message', ({ input, spans }) => {
    const deflated = deflateEach(input, spans);
    parentPort.postMessage(deflated, [deflated.data.buffer]);
  });
  parentPort.postMessage('ready');`;

/** More workers would only wait for the decompressor. */
const MOST_WORKERS = 3;
const JOBS_PER_WORKER = 4;
/** Starting a worker costs about as much as this many jobs, so a small tarball does without. */
const JOBS_BEFORE_WORKERS = 12;

interface Lane {
  readonly worker: Worker;
  isReady: boolean;
  readonly jobs: { fulfil(deflated: Deflated): void; reject(error: unknown): void }[];
}

/** Deflates on the other cores. Workers start as the work calls for them. */
export class DeflatePool {
  readonly #lanes: Lane[] = [];
  readonly #size = Math.min(availableParallelism() - 1, MOST_WORKERS);
  #offers = 0;

  /** `isBusy` says that much work is coming, so that the first worker starts at once. */
  constructor(isBusy: boolean) {
    if (isBusy) this.#addLane();
  }

  /** Undefined if no worker is free. `input` must be shared memory, left alone until the answer comes. */
  offer(input: Uint8Array, spans: readonly Span[]): Promise<Deflated> | undefined {
    this.#offers++;
    // A job for a worker that is still starting would be waited for at the end.
    const lane = this.#lanes.find(({ isReady, jobs }) => isReady && jobs.length < JOBS_PER_WORKER);
    if (!lane) {
      if (this.#offers > JOBS_BEFORE_WORKERS && this.#lanes.every(({ isReady }) => isReady)) this.#addLane();
      return undefined;
    }
    lane.worker.postMessage({ input, spans });
    return new Promise((fulfil, reject) => lane.jobs.push({ fulfil, reject }));
  }

  close(): void {
    for (const { worker } of this.#lanes.splice(0)) void worker.terminate();
  }

  #addLane(): void {
    if (this.#lanes.length >= this.#size) return;
    // A small young generation makes a worker free its buffers sooner.
    const worker = new Worker(WORKER_SOURCE, {
      eval: true,
      execArgv: [],
      resourceLimits: { maxYoungGenerationSizeMb: 4 },
    });
    const lane: Lane = { worker, isReady: false, jobs: [] };
    worker.on('message', (message: Deflated | 'ready') => {
      if (message === 'ready') lane.isReady = true;
      else lane.jobs.shift()?.fulfil(message);
    });
    worker.on('error', (error) => {
      lane.isReady = false;
      for (const job of lane.jobs.splice(0)) job.reject(error);
    });
    this.#lanes.push(lane);
  }
}
