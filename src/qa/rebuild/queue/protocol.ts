// What runners and workers agree on. A run has a BullMQ queue, its lane, for each size of job. It announces itself
// with what it needs, and a worker takes jobs from the lanes that it can serve.
import type { Job, Outcome, Plan } from '../job.ts';
import type { Size } from '../ordering.ts';
import { type Connection, PREFIX } from './connection.ts';
import type { FileTransfer } from './file-transfer.ts';

export interface Announcement {
  /** Its paths are those in `files`. */
  readonly plan: Plan;
  readonly files: FileTransfer;
  readonly takeoverSeconds: number;
  /** By the runner's clock. */
  readonly at: number;
}

export interface Order {
  readonly job: Job;
  readonly upload: FileTransfer | undefined;
}

export interface Delivery {
  readonly outcome: Outcome;
  readonly files: FileTransfer;
}

/**
 * Hashes of announcements, by the run's id. An archive's runs have their own, which workers from before `archive build`
 * never read: they would take a `+bN` job for a plain one, and build it without the archive's packages.
 */
export const RUNS_KEYS = { rebuild: `${PREFIX}:runs`, archive: `${PREFIX}:archive-runs` } as const;
/** How long the two keys below outlast the process that keeps setting them. */
export const PRESENCE_SECONDS = 15;

/** Workers start no job of a run that has no runner, so results cannot pile up in Redis. */
export function runnerKey(run: string): string {
  return `${PREFIX}:runner:${run}`;
}

export function servedKey(run: string, size: Size): string {
  return `${PREFIX}:served:${laneName(run, size)}`;
}

export function laneName(run: string, size: Size): string {
  return `${run}-${size}`;
}

export async function readAnnouncements({ redis }: Connection): Promise<Map<string, Announcement>> {
  const hashes = await Promise.all(Object.values(RUNS_KEYS).map((key) => redis.hgetall(key)));
  const entries = hashes.flatMap((hash) => Object.entries(hash));
  return new Map(entries.map(([run, text]) => [run, JSON.parse(text) as Announcement]));
}
