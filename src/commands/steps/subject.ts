import { origTree } from '../../dsc/origs.ts';
import { refuseVendorSeries } from '../../quilt/series.ts';
import type { Subject } from '../../quilt/subject.ts';
import type { Invocation } from '../invocation.ts';
import type { Session } from '../session.ts';
import { recoverComponents } from './components.ts';
import type { Packaged } from './head.ts';
import { requireOrigs, type LocatedOrigs } from './origs.ts';

/** A 3.0 (quilt) HEAD together with its origs. */
export async function openSubject(
  invocation: Invocation,
  session: Session,
  packaged: Packaged,
): Promise<{ subject: Subject; located: LocatedOrigs }> {
  const { head, tree, entry } = packaged;
  const { importer } = session;
  await refuseVendorSeries(tree, importer.vendors);
  const found = await requireOrigs(invocation, session, entry);
  const unpacked = await origTree(importer, found.origs);
  const located = (await recoverComponents(invocation, session, packaged, found, unpacked)) ?? found;
  const orig = located === found ? unpacked : await origTree(importer, located.origs);
  const force = invocation.options.force.has('unrepresentable');
  return { subject: { patcher: importer, head, entry, orig, force }, located };
}
