// Format 1.0 has no patches to make, but its diff cannot carry every change.
import { splitVersion } from '../../debian/version.ts';
import { importTarball } from '../../dsc/tarball.ts';
import { strippedTree } from '../../dsc/upstream-tree.ts';
import { formatOneObstacles, refuseObstacles } from '../../quilt/fixup/representable.ts';
import { QUILT_FORMAT } from '../../quilt/mode.ts';
import { DgitError } from '../../system/error.ts';
import { importedOrigs } from '../origs/expected.ts';
import { origsAtHand, requireOrigs, type LocatedOrigs } from '../origs/obtain.ts';
import type { PackageRevision } from '../revision.ts';
import type { Workspace } from '../workspace.ts';

/** dpkg-source takes a 1.0 package with no orig for a native one, and a few with a Debian revision really are. */
async function formatOneOrigs(workspace: Workspace, revision: PackageRevision): Promise<LocatedOrigs | undefined> {
  const { commit, entry, changelog } = revision;
  if (splitVersion(entry.version).revision === undefined) return origsAtHand(workspace, entry);
  try {
    return await requireOrigs(workspace, revision);
  } catch (error) {
    if (!(error instanceof DgitError) || (await importedOrigs(workspace.repository, commit.id, changelog)).length > 0)
      throw error;
    workspace.reporter.warn(`${error.message}\nwithout it, format 1.0 makes a native package`);
    return undefined;
  }
}

/** Without an orig, a 1.0 package is one tarball, which loses nothing. */
export async function checkFormatOne(
  workspace: Workspace,
  revision: PackageRevision,
  force: boolean,
): Promise<LocatedOrigs | undefined> {
  const { reporter } = workspace;
  const { objects } = workspace.repository;
  const located = await formatOneOrigs(workspace, revision);
  const [orig] = located?.origs ?? [];
  if (!orig) return undefined;
  const upstreamTree = await strippedTree(objects, await importTarball(workspace.importer, orig.path));
  refuseObstacles(
    await formatOneObstacles(objects, await upstreamTree.write(), revision.commit.tree),
    { reporter, force },
    `Undo these changes, or move to a format that carries more: mkdir -p debian/source; echo '${QUILT_FORMAT}' >debian/source/format`,
  );
  return located;
}
