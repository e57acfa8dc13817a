import type { ListedFile } from '../../debian/file-list.ts';
import type { Job } from './job.ts';

/** In the order that they are run. */
export const SIZES = ['large', 'medium', 'small'] as const;
export type Size = (typeof SIZES)[number];

/** A guess for a package with no earlier timing. It has only to put jobs in a fair order. */
const SECONDS_PER_MEGABYTE = 30;

export function estimateSeconds(files: readonly ListedFile[], earlier: number | undefined): number {
  return earlier ?? (files.reduce((sum, { size }) => sum + size, 0) / 1e6) * SECONDS_PER_MEGABYTE;
}

export function sizeOf({ estimatedSeconds }: Pick<Job, 'estimatedSeconds'>): Size {
  return estimatedSeconds >= 3600 ? 'large' : estimatedSeconds >= 300 ? 'medium' : 'small';
}

/** A long job that starts last keeps everyone waiting. */
export function longestFirst(jobs: readonly Job[]): Job[] {
  return jobs.toSorted((a, b) => b.estimatedSeconds - a.estimatedSeconds);
}
