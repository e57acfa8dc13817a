import { topEntry } from '../debian/changelog.ts';
import { detectLayout } from '../packaging/layout/detect.ts';
import { readRevision } from '../packaging/revision.ts';
import { readWorkTreeChangelog, findCheckout, openWorkspace } from '../packaging/workspace.ts';
import { isFailure } from '../system/error.ts';
import type { Invocation } from './invocation.ts';
import { layoutRequest, hostOf } from './requests.ts';
import { cleanWorkTree } from './steps/clean.ts';

export async function run(invocation: Invocation): Promise<void> {
  const checkout = await findCheckout(hostOf(invocation));
  const workspace = openWorkspace(hostOf(invocation), checkout, topEntry(readWorkTreeChangelog(checkout)).distribution);
  const revision = await readRevision(workspace);
  // Cleaning can do without knowing the layout.
  const choice = await detectLayout(workspace, revision, layoutRequest(invocation)).catch((error: unknown) => {
    if (!isFailure(error)) throw error;
    invocation.reporter.debug(`cleaning without knowing the quilt mode: ${error.message}`);
    return detectLayout(workspace, revision, { ...layoutRequest(invocation), commandMode: 'nocheck' });
  });
  await cleanWorkTree(invocation, workspace, choice);
}
