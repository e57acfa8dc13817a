import { parseQuiltMode } from '../quilt/mode.ts';
import { DgitError, usageError } from '../system/error.ts';
import { command } from '../system/shell.ts';
import type { PushTagRequest } from '../workflows/push-tag/context.ts';
import { applyPushTag, describePushTag, planPushTag } from '../workflows/push-tag/flow.ts';
import { type CheckName, CLIENT_CHECKS, REHEARSAL_CHECKS } from '../workflows/push-tag/problems.ts';
import type { SigningChoice } from '../workflows/push/signing-key.ts';
import { type Invocation, withoutChatter } from './invocation.ts';
import { fetchRequest } from './requests.ts';
import { takeSigningChoice } from './signing-options.ts';

interface Own {
  readonly tagOnly: boolean;
  readonly printTagText: boolean;
  readonly localUser?: string;
  readonly branch?: string;
  readonly remote?: string;
  readonly upstream?: string;
  readonly noPristineTar: boolean;
  readonly extraMetadata: readonly string[];
  readonly force: readonly string[];
  readonly check: readonly string[];
  readonly noCheck: boolean;
}

/** Options of the other pushes that no item of a tag can carry. */
const BEYOND_THE_SERVICE =
  /^(?:--(?:delayed|since-version|no-sign|no-dep14tag|(?:dsc|ch|t2u)-control-add|force-(?:unrepresentable|reusing-version|uploading-old-version|changes-origs-exactly))(?:=|$)|--overwrite=.|--split-(?:view|brain)=never|--(?:ch|dput|dpkg-source|dpkg-genchanges):|-[Cvm])/;

/** Another push, of the same commit to the same distro, in the same mode and with the same key. */
function instead({ options, own }: Invocation<Own>, push: string, more: readonly string[]): string {
  const kept = { '--distro=': options.distro, '--quilt=': options.quiltMode, '-k': own.localUser ?? options.keyId };
  const words = Object.entries(kept).flatMap(([option, value]) => (value === undefined ? [] : option + value));
  const checkOut = own.branch === undefined ? '' : `${command`git checkout ${own.branch}`} && `;
  return checkOut + command`dgit ${[push, ...words, ...more]}`;
}

function refuseWhatTheServiceCannot(invocation: Invocation<Own>): void {
  const { options, words } = invocation;
  if (options.includeDirty)
    throw usageError(invocation, 'only a commit can be tagged, so --include-dirty is not supported');
  if (options.force.has('uploading-binaries') || options.changesFile !== undefined) {
    const file = options.changesFile === undefined ? [] : ['-C', options.changesFile];
    throw new DgitError('the tag2upload service builds its own upload, which has no binaries', {
      kind: 'usage',
      hint: `To upload what was built here: ${instead(invocation, 'push-built', file)}`,
    });
  }
  const typed = [...words.before, ...words.after];
  const given = typed.flatMap((word, index) => {
    if (!BEYOND_THE_SERVICE.test(word)) return [];
    return /^(?:--delayed|--since-version|--\w+-control-add|-[vm])$/.test(word)
      ? typed.slice(index, index + 2)
      : [word];
  });
  if (given.length === 0) return;
  throw new DgitError(`the tag2upload service cannot be asked for ${given.join(' ')}`, {
    kind: 'usage',
    hint: `To upload from here instead: ${instead(invocation, 'push-source', given)}`,
  });
}

function forcedChecks({ own, reporter }: Invocation<Own>): CheckName[] {
  const known = [...CLIENT_CHECKS, ...REHEARSAL_CHECKS];
  return own.force.flatMap((list) => {
    if (list === '') return CLIENT_CHECKS;
    return list.split(',').flatMap((name) => {
      const check = known.find((each) => each === name);
      // A script may name a check that only some version of git-debpush has.
      if (!check) reporter.warn(`ignoring --force=${name}, as there is no such check`);
      return check ?? [];
    });
  });
}

function requestOf(invocation: Invocation<Own>, signing: SigningChoice): PushTagRequest {
  const { options, own } = invocation;
  refuseWhatTheServiceCannot(invocation);
  if (own.noCheck && own.check.length > 0) throw usageError(invocation, '--no-check contradicts --check');
  return {
    branch: own.branch,
    remote: own.remote,
    upstreamTag: own.upstream ?? options.upstreamCommitish,
    quiltMode: parseQuiltMode(options.quiltMode),
    ignoresPristineTar: own.noPristineTar,
    deliberately: options.deliberately,
    extraItems: own.extraMetadata,
    force: forcedChecks(invocation),
    forcesSourceOnly: options.force.has('uploading-source-only'),
    trustsChangelog: options.overwrite !== undefined,
    tagOnly: own.tagOnly,
    signing: { ...signing, keyId: own.localUser ?? signing.keyId },
    expected: { package: options.package, expectSuite: options.expectSuite, expectVersion: options.expectVersion },
    checks: own.noCheck ? 'none' : own.check.length > 0 ? own.check : undefined,
    fetch: fetchRequest(invocation),
    saveViewIn: options.saveDgitView,
  };
}

/** Leaves standard output to the tag's text alone. */
function forTagText(invocation: Invocation<Own>): Invocation<Own> {
  return { ...withoutChatter(invocation), programs: invocation.programs.with({ terminal: ['inherit', 2, 2] }) };
}

export async function run(typed: Invocation<Own>): Promise<void> {
  const invocation = typed.own.printTagText ? forTagText(typed) : typed;
  const { host, signing } = takeSigningChoice(invocation);
  const plan = await planPushTag(host, requestOf(invocation, signing));
  if (invocation.own.printTagText) invocation.print(plan.message);
  // A damp run signs nothing either, and an unsigned tag would only be in the way.
  await (invocation.options.run === 'real' ? applyPushTag(plan) : describePushTag(plan));
}
