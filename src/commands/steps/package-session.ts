import { topEntry } from '../../debian/changelog.ts';
import type { Invocation } from '../invocation.ts';
import { findSite, readWorkTreeChangelog, type Session, startSession } from '../session.ts';

/** A session for the suite as the work tree's changelog spells it, for commands that need not ask the archive. */
export async function startPackageSession(invocation: Invocation): Promise<Session> {
  const site = await findSite(invocation);
  return startSession(invocation, site, topEntry(readWorkTreeChangelog(site)).distribution);
}
