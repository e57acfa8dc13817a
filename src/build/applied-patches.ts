import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Repository } from '../git/repository.ts';
import { explain } from '../system/error.ts';
import { removeTree } from '../system/scratch.ts';

/** However `work` ends, takes off the patches that it had dpkg-source apply to the work tree. */
export async function unapplyingPatchesAfter(
  { programs, location }: Repository,
  work: () => Promise<unknown>,
): Promise<void> {
  const quiltState = join(location.top, '.pc');
  const hadQuiltState = existsSync(quiltState);
  try {
    await work();
  } finally {
    if (existsSync(quiltState)) {
      await programs.relay('dpkg-source', ['--after-build', '.']).catch((error: unknown) => {
        throw explain(error, 'the patches are still applied in the work tree', 'Take them off: quilt pop -a');
      });
      if (!hadQuiltState) removeTree(quiltState);
    }
  }
}

/** debian/rules expects its patches, so a patches-unapplied work tree has them for as long as `work` runs. */
export function withPatchesApplied(repository: Repository, work: () => Promise<unknown>): Promise<void> {
  return unapplyingPatchesAfter(repository, async () => {
    await repository.programs.relay('dpkg-source', ['--before-build', '.']);
    await work();
  });
}
