import { statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { withoutPassword } from '../../../archive/url.ts';
import type { Plan } from '../../../qa/rebuild/job.ts';
import type { Terms } from '../../../qa/rebuild/store.ts';
import { type CheckName, parseCheckList } from '../../../qa/results.ts';
import { digestFile, listDirectory } from '../../../system/files.ts';
import { type Invocation, usageError } from '../../invocation.ts';

const SECONDS_IN: Readonly<Record<string, number>> = { m: 60, h: 3600 };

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
  const duration = lastValue(invocation, name) ?? fallback;
  return parseInt(duration) * (SECONDS_IN[duration.at(-1) ?? ''] ?? 1);
}

export function checksOf({ ownOptions }: Invocation): CheckName[] {
  return parseCheckList(ownOptions.get('--checks')?.join() ?? 'default', '--checks');
}

export function machineArchitecture({ programs }: Invocation): Promise<string> {
  return programs.text('dpkg', ['--print-architecture']);
}

/** As single files, so that they can be sent to workers. */
function extraPackages(invocation: Invocation): string[] {
  return (invocation.ownOptions.get('--extra-package') ?? []).flatMap((typed) => {
    const path = resolve(invocation.programs.cwd, typed);
    const inside = listDirectory(path).map((name) => join(path, name));
    const isDeb = (file: string): boolean =>
      file.endsWith('.deb') && statSync(file, { throwIfNoEntry: false })?.isFile() === true;
    const debs = [path, ...inside.sort()].filter(isDeb);
    if (debs.length > 0) return debs;
    throw usageError(invocation, `--extra-package=${typed} is neither a .deb nor a directory that has any`);
  });
}

/** `mirror` is the one that builds use. */
export async function readPlan(invocation: Invocation, mirror: string | undefined): Promise<Plan> {
  const { options, ownOptions, programs } = invocation;
  const components = wordsOf(invocation, '--components');
  return {
    checks: checksOf(invocation),
    suite: lastValue(invocation, '--target-suite') ?? requireValue(invocation, '--suite'),
    mirror,
    components: components.length > 0 ? components : undefined,
    keyrings: options.keyrings.map((path) => resolve(programs.cwd, path)),
    architecture: lastValue(invocation, '--arch') ?? (await machineArchitecture(invocation)),
    extraRepositories: ownOptions.get('--extra-repository'),
    extraPackages: extraPackages(invocation),
    buildOptions: lastValue(invocation, '--build-options'),
    timeLimitSeconds: secondsOf(invocation, '--time-limit', '6h'),
    keepBuilt: !ownOptions.has('--discard-built'),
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
