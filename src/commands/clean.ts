import { detectLayout } from '../packaging/layout/detect.ts';
import { readRevision } from '../packaging/revision.ts';
import { openPackageWorkspace } from '../packaging/workspace.ts';
import { planClean, describeClean, applyClean } from '../workflows/build/clean.ts';
import type { Invocation } from './invocation.ts';
import { layoutRequest, hostOf, cleanRequest, isDryRun } from './requests.ts';

export async function run(invocation: Invocation): Promise<void> {
  const workspace = await openPackageWorkspace(hostOf(invocation));
  const layout = await detectLayout(workspace, await readRevision(workspace), layoutRequest(invocation));
  const plan = await planClean(workspace, layout, cleanRequest(invocation), 'work-tree');
  await (isDryRun(invocation) ? describeClean : applyClean)(workspace, plan);
}
