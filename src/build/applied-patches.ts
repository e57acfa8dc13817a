import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Repository } from '../git/repository.ts';
import { explain } from '../system/error.ts';
import { removeTree } from '../system/scratch.ts';

/** debian/rules expects its patches, so a patches-unapplied work tree has them for as long as `work` runs. */
export async function withPatchesApplied<T>({ programs, location }: Repository, work: () => Promise<T>): Promise<T> {
  const quiltState = join(location.top, '.pc');
  const hadQuiltState = existsSync(quiltState);
  const unapply = async (): Promise<void> => {
    await programs.relay('dpkg-source', ['--after-build', '.']).catch((error: unknown) => {
      throw explain(error, 'the patches are still applied in the work tree', 'Take them off: quilt pop -a');
    });
    if (!hadQuiltState) removeTree(quiltState);
  };
  try {
    await programs.relay('dpkg-source', ['--before-build', '.']);
    return await work();
  } finally {
    await unapply();
  }
}
