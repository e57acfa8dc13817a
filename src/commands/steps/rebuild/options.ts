import { withoutPassword } from '../../../archive/url.ts';
import type { Distro } from '../../../config/distro.ts';
import type { Plan } from '../../../qa/rebuild/job.ts';
import type { Terms } from '../../../qa/rebuild/records.ts';
import { digestFile } from '../../../system/digests.ts';
import { usageError } from '../../../system/error.ts';
import type { Invocation } from '../../invocation.ts';
import { checkSettings } from '../../../workflows/check/settings.ts';
import { hostOf } from '../../requests.ts';
import { checkOptions, chosenChecks, durationInSeconds } from '../checks.ts';

export function lastValue({ ownOptions }: Invocation, name: string): string | undefined {
  return ownOptions.get(name)?.at(-1);
}

export function requireValue(invocation: Invocation, name: string): string {
  const value = lastValue(invocation, name);
  if (value === undefined) throw usageError(invocation, `${invocation.command} needs the option ${name}`);
  return value;
}

export function refuseOptions(invocation: Invocation, names: readonly string[], why: string): void {
  const given = names.find((name) => invocation.ownOptions.has(name));
  if (given) throw usageError(invocation, `${given} ${why}`);
}

/** Of an option that takes a list and may be repeated. */
export function wordsOf({ ownOptions }: Invocation, name: string): string[] {
  return (ownOptions.get(name) ?? []).flatMap((list) => list.split(/[\s,]+/)).filter(Boolean);
}

export function choicesOf<T extends string>(invocation: Invocation, name: string, choices: readonly T[]): T[] {
  return wordsOf(invocation, name).map((word) => {
    const choice = choices.find((known) => known === word);
    if (choice) return choice;
    throw usageError(invocation, `${name} cannot be "${word}"; it is some of: ${choices.join(' ')}`);
  });
}

export function secondsOf(invocation: Invocation, name: string, fallback: string): number {
  return durationInSeconds(lastValue(invocation, name) ?? fallback);
}

export function machineArchitecture({ programs }: Invocation): Promise<string> {
  return programs.text('dpkg', ['--print-architecture']);
}

/** `mirror` is the one that builds use. */
export async function readPlan(invocation: Invocation, distro: Distro, mirror: string | undefined): Promise<Plan> {
  const suite = lastValue(invocation, '--target-suite') ?? requireValue(invocation, '--suite');
  const settings = checkSettings(hostOf(invocation), distro, suite, checkOptions(invocation));
  return {
    ...settings,
    checks: chosenChecks(invocation),
    mirror,
    architecture: settings.architecture ?? (await machineArchitecture(invocation)),
    timeLimitSeconds: secondsOf(invocation, '--time-limit', '6h'),
    keepBuilt: !invocation.ownOptions.has('--discard-built'),
  };
}

/** Mirrors are not among them, so that a run can move to another. */
export async function termsOf(invocation: Invocation, plan: Plan): Promise<Terms> {
  const packages: string[] = [];
  for (const path of plan.extraPackages ?? []) {
    const { sha256 } = await digestFile(path, ['sha256']);
    packages.push(`${path.replace(/.*\//, '')} (${sha256.slice(0, 12)})`);
  }
  const terms = {
    '--suite': requireValue(invocation, '--suite'),
    '--target-suite': plan.suite,
    '--arch': plan.architecture,
    '--checks': plan.checks.join(),
    '--components': plan.components?.join(),
    '--extra-repository': plan.extraRepositories?.map((line) => line.replace(/\S+/g, withoutPassword)).join('; '),
    '--extra-package': packages.join(', '),
    '--build-options': plan.buildOptions,
  };
  return Object.fromEntries(Object.entries(terms).flatMap(([name, value]) => (value ? [[name, value]] : [])));
}
