// The jobs of one suite and architecture are like one run of `dgit rebuild`: they have a store and a pool.
import { mkdirSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { pathIn } from '../../../local-archive/layout.ts';
import { digestOf, type Executor, type Plan, type Pool } from '../../../qa/rebuild/job.ts';
import { LocalPool } from '../../../qa/rebuild/local-pool.ts';
import type { Connection } from '../../../qa/rebuild/queue/connection.ts';
import { QueuePool } from '../../../qa/rebuild/queue/runner.ts';
import { JOURNAL } from '../../../qa/rebuild/records.ts';
import { Store } from '../../../qa/rebuild/store.ts';
import { DgitError } from '../../../system/error.ts';
import { readFileIfExists } from '../../../system/files.ts';
import { removeTree } from '../../../system/scratch.ts';
import { inBuilds, jobsPath } from './places.ts';
import type { Place } from './requests.ts';
import type { BuildContext, Item } from './survey.ts';

/** Where the jobs run. */
export type Builders =
  | {
      readonly jobs: number;
      readonly execute: Executor;
      /** Why this machine cannot run one of the checks, if so. */
      readonly excuse?: string;
    }
  | { readonly connect: () => Promise<Connection>; readonly takeoverSeconds: number };

export interface LaneSettings {
  readonly builders: Builders;
  readonly timeLimitSeconds: number;
  readonly reverseLimit?: number;
}

/** A rebuild's own advice for a damaged journal does not fit an archive. */
export function openJournal<T>(directory: string, open: () => T): T {
  try {
    return open();
  } catch (error) {
    if (!(error instanceof DgitError)) throw error;
    throw new DgitError(error.message, {
      hint: `Delete ${join(directory, JOURNAL)}. What is published stays, and what had failed is built again.`,
    });
  }
}

/** Opens each store and pool when it is first needed. Hold the lock of the builds. */
export class Lanes {
  readonly #context: BuildContext;
  readonly #settings: LaneSettings;
  readonly #stores = new Map<string, Store>();
  readonly pools = new Map<Store, Pool>();

  constructor(context: BuildContext, settings: LaneSettings) {
    this.#context = context;
    this.#settings = settings;
  }

  storeOf(place: Place): Store {
    const { archive } = this.#context;
    const directory = inBuilds(archive, jobsPath(place));
    const known = this.#stores.get(directory);
    if (known) return known;
    mkdirSync(directory, { recursive: true });
    removeTree(join(directory, 'uploads'));
    // The same after a kill, so that the queue knows the run again.
    const key = readFileIfExists(pathIn(archive, 'publicKey'))?.toString('base64');
    const store = openJournal(directory, () => new Store(directory, digestOf([hostname(), directory, key].join('\n'))));
    this.#stores.set(directory, store);
    return store;
  }

  async poolOf({ suite, task }: Item): Promise<Pool> {
    const { checks, reporter } = this.#context;
    const { builders, timeLimitSeconds, reverseLimit } = this.#settings;
    const store = this.storeOf(task);
    const known = this.pools.get(store);
    if (known) return known;
    const { architecture } = task;
    const plan: Plan = {
      ...suite.base,
      architecture,
      checks,
      timeLimitSeconds,
      reverseLimit,
      keepBuilt: true,
      isForArchive: true,
    };
    if ('execute' in builders) {
      if (builders.excuse !== undefined)
        throw new DgitError(builders.excuse, { hint: 'Mend that, or leave the builds to workers with --queue.' });
      const pool = new LocalPool(store, plan, builders.execute, builders.jobs);
      this.pools.set(store, pool);
      return pool;
    }
    const pool = new QueuePool(await builders.connect(), store, plan, builders.takeoverSeconds, reporter);
    this.pools.set(store, pool);
    await pool.open();
    return pool;
  }

  async close(): Promise<void> {
    try {
      await Promise.all([...this.pools.values()].map((pool) => pool.close()));
    } finally {
      for (const store of this.#stores.values()) {
        store.close();
        removeTree(join(store.directory, 'uploads'));
      }
    }
  }
}
