import { applyTreeSetup, automaticSetupSteps, planTreeSetup, SETUP_STEPS } from '../archive/tree-setup.ts';
import { findCheckout, openWorkspace } from '../packaging/workspace.ts';
import { shellQuote } from '../system/shell.ts';
import type { Invocation } from './invocation.ts';
import { hostOf } from './requests.ts';

/** `setup-new-tree`, and the commands that each do one of its steps whatever the settings say. */
export async function run(invocation: Invocation): Promise<void> {
  const { command, options, reporter } = invocation;
  const { repository, distro } = openWorkspace(
    hostOf(invocation),
    await findCheckout(hostOf(invocation)),
    'DGIT-SETUP-TREE',
  );
  const step = SETUP_STEPS.find((name) => command === `setup-${name}`);
  const setup = planTreeSetup(repository, distro, step ? [step] : automaticSetupSteps(distro));
  if (step === 'useremail' && setup.settings.length === 0) {
    reporter.warn(
      `there is nothing to set: set DEBEMAIL and DEBFULLNAME, or ${distro.keyFor('user-email')} and .user-name`,
    );
  }
  if (options.run !== 'dry') return applyTreeSetup(repository, setup);
  for (const setting of setup.settings) reporter.info(`would run: git config ${shellQuote(setting)}`);
  if (setup.attributes !== undefined) reporter.info(`would write info/attributes:\n${setup.attributes.trimEnd()}`);
}
