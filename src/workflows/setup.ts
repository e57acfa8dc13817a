// `dgit setup-new-tree`, and the commands that each do one of its steps.
import {
  applyTreeSetup,
  automaticSetupSteps,
  planTreeSetup,
  type SetupStep,
  type TreeSetup,
} from '../archive/tree-setup.ts';
import type { Host } from '../packaging/host.ts';
import { findCheckout, openWorkspace, type Workspace } from '../packaging/workspace.ts';
import { command } from '../system/shell.ts';

/** Settings are looked up by suite, and this work has none. */
const PSEUDO_SUITE = 'DGIT-SETUP-TREE';

export interface SetupPlan extends TreeSetup {
  readonly workspace: Workspace;
}

/** Plans `step` whatever the settings say, or else all the steps that they have not turned off. */
export async function planSetup(host: Host, step?: SetupStep): Promise<SetupPlan> {
  const workspace = openWorkspace(host, await findCheckout(host), PSEUDO_SUITE);
  const { repository, distro, reporter } = workspace;
  const setup = planTreeSetup(repository, distro, step ? [step] : automaticSetupSteps(distro));
  if (step === 'useremail' && setup.settings.length === 0) {
    reporter.warn(
      `there is nothing to set: set DEBEMAIL and DEBFULLNAME, or ${distro.keyFor('user-email')} and .user-name`,
    );
  }
  return { ...setup, workspace };
}

export function describeSetup({ workspace: { reporter }, settings, attributes }: SetupPlan): void {
  for (const setting of settings) reporter.info(`would run: ${command`git config ${setting}`}`);
  if (attributes !== undefined) reporter.info(`would write info/attributes:\n${attributes.trimEnd()}`);
}

export function applySetup(plan: SetupPlan): Promise<void> {
  return applyTreeSetup(plan.workspace.repository, plan);
}
