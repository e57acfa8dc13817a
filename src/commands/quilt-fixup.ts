import { detectLayout } from '../packaging/layout/detect.ts';
import { readRevision } from '../packaging/revision.ts';
import type { DgitView } from '../packaging/view/dgit-view.ts';
import { type Workspace, openPackageWorkspace } from '../packaging/workspace.ts';
import { QUILT_FORMAT } from '../quilt/mode.ts';
import { describeFixup, planFixup, applyFixup } from '../workflows/fixup.ts';
import type { Invocation } from './invocation.ts';
import { layoutRequest, isDryRun, hostOf, fixupRequest } from './requests.ts';
import { cleanForQuiltFixup } from './steps/clean.ts';
import { requireCommittedTree } from './steps/source-build.ts';

export async function fixUpBranch(invocation: Invocation, workspace: Workspace): Promise<DgitView> {
  const revision = await readRevision(workspace);
  const choice = await detectLayout(workspace, revision, layoutRequest(invocation));
  await requireCommittedTree(invocation, workspace, choice);
  await cleanForQuiltFixup(invocation, workspace, choice);
  const plan = await planFixup(workspace, revision, choice, fixupRequest(invocation));
  await (isDryRun(invocation) ? describeFixup : applyFixup)(workspace, plan);
  return plan;
}

export async function run(invocation: Invocation): Promise<void> {
  const { layout: choice, view, head } = await fixUpBranch(invocation, await openPackageWorkspace(hostOf(invocation)));
  if (view !== head || choice.split) return;
  if (choice.format !== QUILT_FORMAT) invocation.reporter.info(`format ${choice.format} has no patches to make`);
  else if (choice.mode === 'nocheck') invocation.reporter.info('not checking the patches, because of --quilt=nocheck');
  else invocation.reporter.info('nothing to commit: the patches are up to date');
}
