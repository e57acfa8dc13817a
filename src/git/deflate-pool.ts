import { availableParallelism } from 'node:os';
import { Worker } from 'node:worker_threads';
import { deflateSync } from 'node:zlib';

/** Several zlib streams, back to back. */
export interface Deflated {
  readonly data: Uint8Array<ArrayBuffer>;
  readonly lengths: readonly number[];
}

/** Also runs in the workers, from its own source text, so it may use nothing but its arguments and globals. */
function deflateEach(deflate: typeof deflateSync, input: Uint8Array, sizes: readonly number[]): Deflated {
  let [read, written] = [0, 0];
  // Level 1 is what git uses for new objects. An output chunk that fits saves joining several.
  const streams = sizes.map((size) =>
    deflate(input.subarray(read, (read += size)), { level: 1, chunkSize: (size >> 1) + 256 }),
  );
  const data = new Uint8Array(streams.reduce((total, stream) => total + stream.length, 0));
  for (const stream of streams) {
    data.set(stream, written);
    written += stream.length;
  }
  return { data, lengths: streams.map((stream) => stream.length) };
}

const WORKER_SOURCE = `
  const { parentPort } = require('node:worker_threads');
  const { deflateSync } = require('node:zlib');
  const deflateEach = ${deflateEach.toString()};
  parentPort.on('message', ({ input, sizes }) => {
    const deflated = deflateEach(deflateSync, input, sizes);
    parentPort.postMessage(deflated, [deflated.data.buffer]);
  });`;

/** More would only wait for the decompressor. */
const MOST_WORKERS = 3;
const JOBS_PER_WORKER = 3;

interface Lane {
  readonly worker: Worker;
  readonly jobs: { fulfil(deflated: Deflated): void; reject(error: unknown): void }[];
}

export function deflateHere(input: Uint8Array, sizes: readonly number[]): Deflated {
  return deflateEach(deflateSync, input, sizes);
}

/** Deflates on the other cores. Workers start as the work calls for them. */
export class DeflatePool {
  readonly #lanes: Lane[] = [];
  readonly #size = Math.min(availableParallelism() - 1, MOST_WORKERS);

  /** Undefined if every worker is busy. `input` must be shared memory, left alone until the answer comes. */
  offer(input: Uint8Array, sizes: readonly number[]): Promise<Deflated> | undefined {
    const lane = this.#lanes.find(({ jobs }) => jobs.length < JOBS_PER_WORKER) ?? this.#addLane();
    if (!lane) return undefined;
    lane.worker.postMessage({ input, sizes });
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
