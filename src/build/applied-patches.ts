import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Repository } from '../git/repository.ts';
import { explain } from '../system/error.ts';
import { onExit, removeTree } from '../system/scratch.ts';

const UNAPPLY = ['--after-build', '.'];

/** However `work` ends, takes off the patches that it had dpkg-source apply to the work tree. */
export async function unapplyingPatchesAfter(
  { programs, location }: Repository,
  work: () => Promise<unknown>,
): Promise<void> {
  const quiltState = join(location.top, '.pc');
  const hadQuiltState = existsSync(quiltState);
  const removeQuiltState = (): void => {
    if (!hadQuiltState) removeTree(quiltState);
  };
  // Long builds are often interrupted, and an exiting process can wait only in this way.
  const cancel = onExit(() => {
    const [program = '', ...options] = programs.command('dpkg-source');
    const { status } = spawnSync(program, [...options, ...UNAPPLY], { cwd: location.top, env: programs.env });
    if (status === 0) removeQuiltState();
  });
  try {
    await work();
  } finally {
    cancel();
    if (existsSync(quiltState)) {
      await programs.relay('dpkg-source', UNAPPLY).catch((error: unknown) => {
        throw explain(error, 'the patches are still applied in the work tree', 'Take them off: quilt pop -a');
      });
      removeQuiltState();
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
