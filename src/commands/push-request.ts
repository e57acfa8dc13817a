// What the push commands share: from the command line to a request, and on to the workflow.
import { configurationError, type GitConfig } from '../config/git-config.ts';
import { loadConfig, type Host } from '../packaging/host.ts';
import { usageError } from '../system/error.ts';
import type { PushKind } from '../upload/rpush/channel.ts';
import type { Signer } from '../upload/signing/signer.ts';
import { type PushRequest, PUSH_FORCES } from '../workflows/push/context.ts';
import { describePush, applyPush, withPush, planPush, applyPushLocally } from '../workflows/push/flow.ts';
import { forgetHopelessPushes } from '../workflows/push/resume.ts';
import type { SigningChoice } from '../workflows/push/signing-key.ts';
import type { Invocation } from './invocation.ts';
import { hostOf, fixupRequest, sourceRequest, layoutRequest, fetchRequest } from './requests.ts';

function configuredKind(invocation: Invocation, config: GitConfig): PushKind {
  const { command, reporter } = invocation;
  const key = [`dgit.default.${command}-subcmd`].find((own) => config.get(own)) ?? 'dgit.default.push-subcmd';
  const value = config.get(key);
  const advice = `say "dgit ${command}-source" or "dgit ${command}-built"`;
  if (value === 'source' || value === 'built') return value;
  if (value === 'reject') throw usageError(invocation, `${key} is "reject", so ${advice}`);
  if (value !== 'warn,built' && value !== 'built,warn') {
    throw configurationError(`${key} is "${value}"`, 'Set it to one of: source, built, warn,built, reject.');
  }
  reporter.warn(
    `"dgit ${command}" means "dgit ${command}-built" for now, but that may change; ${advice}, or set ${key}`,
  );
  return 'built';
}

/** Which kind of upload the command's name asks for. For plain `push` and `rpush`, the settings say. */
export async function pushKind(invocation: Invocation): Promise<PushKind> {
  const { command } = invocation;
  if (command.endsWith('-source')) return 'source';
  if (command.endsWith('-built')) return 'built';
  return configuredKind(invocation, await loadConfig(hostOf(invocation), command === 'push' ? 'repository' : 'global'));
}

export interface PushOwn {
  readonly check: readonly string[];
  readonly noCheck: boolean;
}

function refuseConflictingOptions(invocation: Invocation, kind: PushKind): void {
  const { options } = invocation;
  const builderMode = options.tag2uploadBuilderMode;
  const conflicts = [
    [
      kind === 'source' && options.changesFile === undefined && options.includeDirty,
      'push-source uploads HEAD, so --include-dirty is not supported; commit the changes',
    ],
    [!options.sign && options.signingKeyFile !== undefined, '--no-sign contradicts --signing-key-file'],
    [builderMode && options.changesFile !== undefined, '-C cannot be used with --tag2upload-builder-mode'],
    [
      builderMode && (options.dep14TagReuse ?? 'must') !== 'must',
      '--tag2upload-builder-mode needs --dep14tag-reuse=must',
    ],
    [
      (options.tag2uploadUpstream === undefined) !== (options.tag2uploadUpstreamCommit === undefined),
      '--tag2upload-upstream and --tag2upload-upstream-commit must be given together',
    ],
  ] as const;
  for (const [applies, message] of conflicts) if (applies) throw usageError(invocation, message);
}

export function pushRequest(
  invocation: Invocation<PushOwn>,
  kind: PushKind,
  signing: SigningChoice,
  suite?: string,
): PushRequest {
  const { options, own } = invocation;
  refuseConflictingOptions(invocation, kind);
  if (own.noCheck && own.check.length > 0) throw usageError(invocation, '--no-check contradicts --check');
  const { changesFile, newPackage, overwrite, deliberately, cleanMode, delayedDays, retrySchedule, batch } = options;
  const reuse = options.tag2uploadBuilderMode ? 'must' : options.dep14TagReuse;
  return {
    kind,
    suite,
    signing,
    changesFile,
    newPackage,
    overwrite,
    deliberately,
    cleanMode,
    delayedDays,
    retrySchedule,
    batch,
    expected: { package: options.package, expectSuite: options.expectSuite, expectVersion: options.expectVersion },
    force: PUSH_FORCES.filter((name) => options.force.has(name)),
    dep14Tag: { wanted: options.dep14Tag, reuse, verify: options.dep14TagVerify },
    addedFields: { dsc: options.dscControlAdditions, changes: options.changesControlAdditions },
    checks: own.noCheck ? 'none' : own.check.length > 0 ? own.check : undefined,
    layout: layoutRequest(invocation),
    fixup: fixupRequest(invocation),
    fetch: fetchRequest(invocation),
    source: sourceRequest(invocation),
  };
}

/** Plans the push, and describes it, makes its local part, or makes all of it. */
export function carryOutPush(
  { options }: Pick<Invocation, 'options'>,
  host: Host,
  request: PushRequest,
  remoteSigner?: Signer,
): Promise<void> {
  return withPush(host, request, remoteSigner, async (push, scratch) => {
    if (options.run === 'real') await forgetHopelessPushes(push);
    const conclude = { dry: describePush, damp: applyPushLocally, real: applyPush }[options.run];
    await conclude(push, await planPush(push, scratch));
  });
}
