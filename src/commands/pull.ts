import { isMerging } from '../git/operation/recover.ts';
import { applyAbort, describeAbort, planAbort } from '../packaging/rebase/abort.ts';
import { reopenWorkspace } from '../packaging/rebase/checkout.ts';
import { readState } from '../packaging/rebase/state.ts';
import { usageError } from '../system/error.ts';
import { endGitMerge } from '../workflows/pull/git-merge.ts';
import { applyPull, describePull, planPull, planPullContinuation } from '../workflows/pull/pull.ts';
import type { Invocation } from './invocation.ts';
import { fetchRequest, fixupRequest, hostOf, isDryRun, layoutRequest } from './requests.ts';

interface Own {
  readonly base: string | undefined;
  readonly requireValidSignature: boolean;
  readonly continue: boolean;
  readonly abort: boolean;
}

async function goOn(invocation: Invocation<Own>, action: 'continue' | 'abort'): Promise<void> {
  const workspace = await reopenWorkspace(hostOf(invocation));
  const { location } = workspace.repository;
  const isDry = isDryRun(invocation);
  if (!readState(location) && isMerging(location))
    return isDry ? workspace.reporter.info(`would run: git merge --${action}`) : endGitMerge(workspace, action);
  if (action === 'abort') return (isDry ? describeAbort : applyAbort)(workspace, await planAbort(workspace, 'pull'));
  await (isDry ? describePull : applyPull)(await planPullContinuation(workspace));
}

export async function run(invocation: Invocation<Own>): Promise<void> {
  const { operands, options, own } = invocation;
  const [action, ...rest] = (['continue', 'abort'] as const).filter((name) => own[name]);
  if (action && (rest.length + operands.length > 0 || own.base !== undefined))
    throw usageError(invocation, `--${action} takes no other argument`);
  if (action) return goOn(invocation, action);
  const plan = await planPull(hostOf(invocation), {
    ...fetchRequest(invocation),
    source: options.package,
    suites: operands[0],
    base: own.base,
    layout: layoutRequest(invocation),
    view: fixupRequest(invocation),
    allowUnrelatedHistories: options.allowUnrelatedHistories,
    requireValidSignature: own.requireValidSignature,
  });
  await (isDryRun(invocation) ? describePull : applyPull)(plan);
}
