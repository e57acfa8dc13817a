import { QUILT_FORMAT } from '../quilt/mode.ts';
import type { Invocation } from './invocation.ts';
import { startPackageSession, type Session } from './session.ts';
import { cleanForQuiltFixup } from './steps/clean.ts';
import { chooseQuiltMode } from './steps/quilt-mode.ts';
import { applyQuiltFixup, planQuiltFixup, type QuiltPlan } from './steps/quilt.ts';
import { requireCommittedTree } from './steps/source-build.ts';

export async function fixUpBranch(invocation: Invocation, session: Session): Promise<QuiltPlan> {
  const choice = await chooseQuiltMode(invocation, session);
  await requireCommittedTree(invocation, session, choice);
  await cleanForQuiltFixup(invocation, session, choice);
  const plan = await planQuiltFixup(invocation, session, choice);
  await applyQuiltFixup(invocation, session, plan);
  return plan;
}

export async function run(invocation: Invocation): Promise<void> {
  const { choice, view, head } = await fixUpBranch(invocation, await startPackageSession(invocation));
  if (view !== head || choice.split) return;
  if (choice.format !== QUILT_FORMAT) invocation.reporter.info(`format ${choice.format} has no patches to make`);
  else if (choice.mode === 'nocheck') invocation.reporter.info('not checking the patches, because of --quilt=nocheck');
  else invocation.reporter.info('nothing to commit: the patches are up to date');
}
