import { topEntry } from '../debian/changelog.ts';
import { isFailure } from '../system/error.ts';
import type { Invocation } from './invocation.ts';
import { findSite, readWorkTreeChangelog, startSession } from './session.ts';
import { cleanWorkTree } from './steps/clean.ts';
import { chooseQuiltMode } from './steps/quilt-mode.ts';

export async function run(invocation: Invocation): Promise<void> {
  const site = await findSite(invocation);
  const session = startSession(invocation, site, topEntry(readWorkTreeChangelog(site)).distribution);
  // Recognising a gbp tree takes its orig, which cleaning can do without.
  const choice = await chooseQuiltMode(invocation, session).catch((error: unknown) => {
    if (!isFailure(error)) throw error;
    invocation.reporter.debug(`cleaning without knowing the quilt mode: ${error.message}`);
    return chooseQuiltMode(invocation, session, 'nocheck');
  });
  await cleanWorkTree(invocation, session, choice);
}
