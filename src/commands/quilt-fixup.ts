import { openPackageWorkspace } from '../packaging/workspace.ts';
import { QUILT_FORMAT } from '../quilt/mode.ts';
import { applyQuiltFixup, describeQuiltFixup, planQuiltFixup } from '../workflows/quilt-fixup.ts';
import type { Invocation } from './invocation.ts';
import { layoutRequest, isDryRun, hostOf, fixupRequest, cleanRequest } from './requests.ts';

export async function run(invocation: Invocation): Promise<void> {
  const workspace = await openPackageWorkspace(hostOf(invocation));
  const request = { ...layoutRequest(invocation), ...fixupRequest(invocation), ...cleanRequest(invocation) };
  const plan = await planQuiltFixup(workspace, request);
  await (isDryRun(invocation) ? describeQuiltFixup : applyQuiltFixup)(workspace, plan);
  const { layout, view, head } = plan;
  if (view !== head || layout.split) return;
  if (layout.format !== QUILT_FORMAT) invocation.reporter.info(`format ${layout.format} has no patches to make`);
  else if (layout.mode === 'nocheck') invocation.reporter.info('not checking the patches, because of --quilt=nocheck');
  else invocation.reporter.info('nothing to commit: the patches are up to date');
}
