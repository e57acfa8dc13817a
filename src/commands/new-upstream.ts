import { resolve } from 'node:path';
import { applyAbort, describeAbort, planAbort } from '../packaging/rebase/abort.ts';
import { reopenWorkspace } from '../packaging/rebase/checkout.ts';
import { openPackageWorkspace } from '../packaging/workspace.ts';
import { usageError } from '../system/error.ts';
import {
  applyNewUpstream,
  describeNewUpstream,
  planNewUpstream,
  planNewUpstreamContinuation,
  type NewUpstreamRequest,
} from '../workflows/new-upstream/new-upstream.ts';
import type { Invocation } from './invocation.ts';
import { fixupRequest, hostOf, isDryRun, layoutRequest } from './requests.ts';

interface Own {
  readonly version: string | undefined;
  readonly component: readonly string[];
  readonly dropComponent: readonly string[];
  readonly continue: boolean;
  readonly abort: boolean;
}

function requestOf(invocation: Invocation<Own>): NewUpstreamRequest {
  const { own, operands, programs } = invocation;
  const components = own.component.map((value) => {
    const equals = value.indexOf('=');
    return { component: value.slice(0, equals), path: resolve(programs.cwd, value.slice(equals + 1)) };
  });
  const tarball = operands[0] === undefined ? undefined : resolve(programs.cwd, operands[0]);
  const release = { tarball, version: own.version, components, droppedComponents: own.dropComponent };
  return { release, layout: layoutRequest(invocation), view: fixupRequest(invocation) };
}

export async function run(invocation: Invocation<Own>): Promise<void> {
  const { own, operands } = invocation;
  const [action, ...rest] = (['continue', 'abort'] as const).filter((name) => own[name]);
  const others = [...rest, ...operands, ...own.component, ...own.dropComponent];
  if (action && (others.length > 0 || own.version !== undefined))
    throw usageError(invocation, `--${action} takes no other argument`);
  const workspace = await (action ? reopenWorkspace : openPackageWorkspace)(hostOf(invocation));
  const isDry = isDryRun(invocation);
  if (own.abort) return (isDry ? describeAbort : applyAbort)(workspace, await planAbort(workspace, 'new-upstream'));
  const plan = own.continue
    ? await planNewUpstreamContinuation(workspace)
    : await planNewUpstream(workspace, requestOf(invocation));
  await (isDry ? describeNewUpstream : applyNewUpstream)(workspace, plan);
}
