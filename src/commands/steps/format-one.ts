// Format 1.0 has no patches to make, but its diff cannot carry every change.
import { splitVersion } from '../../debian/version.ts';
import { importedOrigs } from '../../dsc/expected-origs.ts';
import { importTarball } from '../../dsc/tarball.ts';
import { strippedTree } from '../../dsc/upstream-tree.ts';
import { formatOneObstacles, refuseObstacles } from '../../quilt/fixup/representable.ts';
import { QUILT_FORMAT } from '../../quilt/mode.ts';
import { DgitError } from '../../system/error.ts';
import type { Invocation } from '../invocation.ts';
import type { Session } from '../session.ts';
import type { Packaged } from './head.ts';
import { origsAtHand, requireOrigs, type LocatedOrigs } from './origs.ts';

/** dpkg-source takes a 1.0 package with no orig for a native one, and a few with a Debian revision really are. */
async function formatOneOrigs(
  invocation: Invocation,
  session: Session,
  { head, entry, changelog }: Packaged,
): Promise<LocatedOrigs | undefined> {
  if (splitVersion(entry.version).revision === undefined) return origsAtHand(session, entry);
  try {
    return await requireOrigs(invocation, session, entry);
  } catch (error) {
    if (!(error instanceof DgitError) || (await importedOrigs(session.repository, head.id, changelog)).length > 0)
      throw error;
    invocation.reporter.warn(`${error.message}\nwithout it, format 1.0 makes a native package`);
    return undefined;
  }
}

/** Without an orig, a 1.0 package is one tarball, which loses nothing. */
export async function checkFormatOne(
  invocation: Invocation,
  session: Session,
  packaged: Packaged,
): Promise<LocatedOrigs | undefined> {
  const { options, reporter } = invocation;
  const { objects } = session.repository;
  const { head } = packaged;
  const located = await formatOneOrigs(invocation, session, packaged);
  const [orig] = located?.origs ?? [];
  if (!orig) return undefined;
  const upstream = await strippedTree(objects, await importTarball(session.importer, orig.path));
  refuseObstacles(
    await formatOneObstacles(objects, await upstream.write(), head.tree),
    { reporter, force: options.force.has('unrepresentable') },
    `Undo these changes, or move to a format that carries more: mkdir -p debian/source; echo '${QUILT_FORMAT}' >debian/source/format`,
  );
  return located;
}
