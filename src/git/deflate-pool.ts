import { availableParallelism } from 'node:os';
import { Worker } from 'node:worker_threads';
import { type Deflated, looksCompressed, makeDeflateEach, type Span } from './deflate-each.ts';

const WORKER_SOURCE = `
  const { parentPort } = require('node:worker_threads');
  const deflateEach = (${makeDeflateEach.toString()})(require('node:zlib'), ${looksCompressed.toString()});
  parentPort.on('message', ({ input, spans }) => {
    const deflated = deflateEach(input, spans);
    parentPort.postMessage(deflated, [deflated.data.buffer]);
  });`;

/** More workers would only wait for the decompressor. */
const MOST_WORKERS = 3;
const JOBS_PER_WORKER = 4;
/** Starting a worker costs about as much as this many jobs, so a small tarball does without. */
const JOBS_BEFORE_WORKERS = 6;

interface Lane {
  readonly worker: Worker;
  readonly jobs: { fulfil(deflated: Deflated): void; reject(error: unknown): void }[];
}

/** Deflates on the other cores. Workers start as the work calls for them. */
export class DeflatePool {
  readonly #lanes: Lane[] = [];
  readonly #size = Math.min(availableParallelism() - 1, MOST_WORKERS);
  #offers = 0;

  /** Undefined if no worker is free. `input` must be shared memory, left alone until the answer comes. */
  offer(input: Uint8Array, spans: readonly Span[]): Promise<Deflated> | undefined {
    if (++this.#offers <= JOBS_BEFORE_WORKERS) return undefined;
    const lane = this.#lanes.find(({ jobs }) => jobs.length < JOBS_PER_WORKER) ?? this.#addLane();
    if (!lane) return undefined;
    lane.worker.postMessage({ input, spans });
    return new Promise((fulfil, reject) => lane.jobs.push({ fulfil, reject }));
  }

  close(): void {
    for (const { worker } of this.#lanes.splice(0)) void worker.terminate();
  }

  #addLane(): Lane | undefined {
    if (this.#lanes.length >= this.#size) return undefined;
    // A small young generation makes a worker free its buffers sooner.
    const worker = new Worker(WORKER_SOURCE, {
      eval: true,
      execArgv: [],
      resourceLimits: { maxYoungGenerationSizeMb: 4 },
    });
    const lane: Lane = { worker, jobs: [] };
    worker.on('message', (deflated: Deflated) => lane.jobs.shift()?.fulfil(deflated));
    worker.on('error', (error) => lane.jobs.splice(0).forEach((job) => job.reject(error)));
    this.#lanes.push(lane);
    return lane;
  }
}
