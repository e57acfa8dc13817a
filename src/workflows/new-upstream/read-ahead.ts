// Reading the tarball is half of the work, and much of that is waiting for the decompressor. So it starts at once,
// while the branch is being examined. The import then finds the tree in the cache of origs.
import { statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { importTarball } from '../../dsc/tarball.ts';
import { compressionOf } from '../../dsc/upstream-release.ts';
import { readGbpConf } from '../../packaging/gbp-conf.ts';
import { readRevision } from '../../packaging/revision.ts';
import type { Workspace } from '../../packaging/workspace.ts';
import { readText } from '../../quilt/package-tree.ts';
import { errorMessage } from '../../system/error.ts';
import { silentReporter } from '../../system/reporter.ts';
import { withScratchDirectory } from '../../system/scratch.ts';
import { filesExcluded, gbpFilter } from './exclusions.ts';

/** A refusal has to wait for the reading to end, and a longer one needs its progress bar. */
const LARGEST_TARBALL = 32 << 20;

async function read(workspace: Workspace, tarball: string): Promise<void> {
  const { repository, importer } = workspace;
  const suffix = compressionOf(tarball) ?? '';
  if (!['gz', 'bz2', 'xz'].includes(suffix) || statSync(tarball).size > LARGEST_TARBALL) return;
  const { tree } = await readRevision(workspace);
  // Files that are to be left out must not get into the repository at all.
  if (gbpFilter(await readGbpConf(repository, tree))) return;
  if (filesExcluded(await readText(tree, 'debian/copyright'), undefined)) return;
  await withScratchDirectory(repository.scratchParent, async (scratch) => {
    const link = join(scratch, `new_0.orig.tar.${suffix}`);
    symlinkSync(tarball, link);
    await importTarball({ ...importer, reporter: silentReporter }, link);
  });
}

/** Never fails: the import meets the same fault, and reports it in its turn. */
export async function readAhead(workspace: Workspace, tarball: string | undefined): Promise<void> {
  if (tarball === undefined) return;
  await read(workspace, tarball).catch((error: unknown) =>
    workspace.reporter.debug(`not reading ahead: ${errorMessage(error)}`),
  );
}
