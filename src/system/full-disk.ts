import { existsSync, statfsSync } from 'node:fs';
import { DgitError, errorMessage, fullDiskCode } from './error.ts';

/** A failure that leaves less room than this is blamed on a full disk, since git does not always say so. */
const NEARLY_FULL_BYTES = 256 << 10;
const DISK_FULL = 'the disk is full';

function isNearlyFull(path: string): boolean {
  if (!existsSync(path)) return false;
  const { bavail, bsize, blocks, ffree, files } = statfsSync(path);
  return (blocks > 0 && bavail * bsize < NEARLY_FULL_BYTES) || (files > 0 && ffree === 0);
}

/**
 * Gives an error that says so if a full disk under one of `directories` caused `error`, and else `error` itself.
 * Call it before anything is cleaned up, while the disk is still full.
 */
export function explainFullDisk(error: unknown, directories: readonly string[]): unknown {
  const known = error instanceof DgitError ? error : undefined;
  const mayBeWriteError = known?.failedCommand !== undefined;
  const code = fullDiskCode(error) ?? (mayBeWriteError && directories.some(isNearlyFull) ? 'ENOSPC' : undefined);
  if (!code || known?.message.startsWith(DISK_FULL)) return error;
  const [firstLines] = /^.*(?:\n.*){0,3}/.exec(errorMessage(error)) ?? [];
  return new DgitError(`${DISK_FULL}: ${firstLines}`, {
    hint: 'Free some disk space and run the command again.',
    failedCommand: known?.failedCommand,
    cause: Object.assign(new Error(errorMessage(error), { cause: error }), { code }),
  });
}
