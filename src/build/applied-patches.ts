// Running a package's own code in the work tree, which is afterwards as it was but for what that code built.
import { join } from 'node:path';
import { runWithTemporaryChanges } from '../git/operation/operation.ts';
import { expectChanges } from '../git/operation/temporary-changes.ts';
import type { Repository } from '../git/repository.ts';
import { SERIES_PATH, seriesNames } from '../quilt/series.ts';
import { decodeBytes } from '../system/bytes.ts';
import { readFileIfExists } from '../system/files.ts';

/**
 * debian/rules expects its patches, so a patches-unapplied work tree has them for as long as that runs:
 *
 * - `none`: the work tree needs none.
 * - `first`: they are applied before the program starts.
 * - `by-program`: the program applies them, but may leave them on.
 */
export type Patching = 'none' | 'first' | 'by-program';

/** However `work` ends, the patches are taken off, and a debian/rules that dpkg made executable gets its mode back. */
export async function runInWorkTree(
  repository: Repository,
  patching: Patching,
  work: () => Promise<void>,
): Promise<void> {
  const readSeries = (): string[] =>
    seriesNames(decodeBytes(readFileIfExists(join(repository.location.top, SERIES_PATH)) ?? Buffer.alloc(0)));
  const changes = expectChanges(repository, patching === 'none' ? undefined : readSeries());
  if (!changes) return work();
  await runWithTemporaryChanges(repository, changes, async (locked) => {
    if (patching === 'first') await locked.programs.relay('dpkg-source', ['--before-build', '.']);
    // The work's programs do not inherit the lock: a daemon that a build starts would keep it for ever.
    await work();
  });
}
