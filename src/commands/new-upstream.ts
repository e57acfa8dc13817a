import { statSync } from 'node:fs';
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
  readonly git: string | undefined;
  readonly version: string | undefined;
  readonly component: readonly string[];
  readonly dropComponent: readonly string[];
  readonly continue: boolean;
  readonly abort: boolean;
}

/** A missing file is still meant as one if it is spelled like one. */
function namesTarball(operand: string, path: string): boolean {
  const isFile = statSync(path, { throwIfNoEntry: false })?.isDirectory() === false;
  return isFile || /^\.{0,2}\/|\.(?:tar(?:\.\w+)?|t[gbx]z2?|tzst|zip)$/.test(operand);
}

function requestOf(invocation: Invocation<Own>): NewUpstreamRequest {
  const { own, operands, options, programs } = invocation;
  const components = own.component.map((value) => {
    const equals = value.indexOf('=');
    return { component: value.slice(0, equals), path: resolve(programs.cwd, value.slice(equals + 1)) };
  });
  const [operand] = operands;
  const path = resolve(programs.cwd, operand ?? '');
  const tarball = operand !== undefined && namesTarball(operand, path) ? path : undefined;
  const [git, other] = new Set(
    [own.git, options.upstreamCommitish, tarball ? undefined : operand].flatMap((ref) => ref ?? []),
  );
  if (other !== undefined) throw usageError(invocation, `both ${git} and ${other} are given as upstream's commit`);
  const release = { tarball, git, version: own.version, components, droppedComponents: own.dropComponent };
  // Here --upstream-commitish is the new release, and says nothing about the old one.
  const view = { ...fixupRequest(invocation), upstreamCommitish: undefined };
  return { release, layout: layoutRequest(invocation), view };
}

export async function run(invocation: Invocation<Own>): Promise<void> {
  const { own, operands } = invocation;
  const [action, ...rest] = (['continue', 'abort'] as const).filter((name) => own[name]);
  const others = [...rest, ...operands, ...own.component, ...own.dropComponent];
  if (action && (others.length > 0 || (own.version ?? own.git ?? invocation.options.upstreamCommitish) !== undefined))
    throw usageError(invocation, `--${action} takes no other argument`);
  const workspace = await (action ? reopenWorkspace : openPackageWorkspace)(hostOf(invocation));
  const isDry = isDryRun(invocation);
  if (own.abort) return (isDry ? describeAbort : applyAbort)(workspace, await planAbort(workspace, 'new-upstream'));
  const plan = own.continue
    ? await planNewUpstreamContinuation(workspace)
    : await planNewUpstream(workspace, requestOf(invocation));
  await (isDry ? describeNewUpstream : applyNewUpstream)(workspace, plan);
}
