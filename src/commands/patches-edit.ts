// `patches edit` and `patches finish`.
import { applyAbort, describeAbort, planAbort } from '../packaging/rebase/abort.ts';
import { reopenWorkspace } from '../packaging/rebase/checkout.ts';
import { openPackageWorkspace } from '../packaging/workspace.ts';
import {
  applyEdit,
  applyFinish,
  describeEdit,
  describeFinish,
  planEdit,
  planFinish,
} from '../workflows/patches/edit.ts';
import type { Invocation } from './invocation.ts';
import { fixupRequest, hostOf, isDryRun, layoutRequest } from './requests.ts';

interface Own {
  readonly abort: boolean;
}

async function abort(invocation: Invocation): Promise<void> {
  const workspace = await reopenWorkspace(hostOf(invocation));
  await (isDryRun(invocation) ? describeAbort : applyAbort)(workspace, await planAbort(workspace, 'edit'));
}

export async function edit(invocation: Invocation<Own>): Promise<void> {
  if (invocation.own.abort) return abort(invocation);
  const workspace = await openPackageWorkspace(hostOf(invocation));
  const plan = await planEdit(workspace, { layout: layoutRequest(invocation), view: fixupRequest(invocation) });
  await (isDryRun(invocation) ? describeEdit : applyEdit)(workspace, plan);
}

export async function finish(invocation: Invocation<Own>): Promise<void> {
  if (invocation.own.abort) return abort(invocation);
  const workspace = await reopenWorkspace(hostOf(invocation));
  await (isDryRun(invocation) ? describeFinish : applyFinish)(workspace, await planFinish(workspace));
}
