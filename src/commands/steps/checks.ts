// What `check`, the pushes and `rebuild` share: from options and settings to a run of the checks.
import { statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { type CheckName, parseCheckList } from '../../qa/results.ts';
import type { CheckSettings } from '../../qa/settings.ts';
import { usageError } from '../../system/error.ts';
import { listDirectory } from '../../system/files.ts';
import type { Invocation } from '../invocation.ts';

/** By the overall outcome. */
export const EXIT_STATUS = { passed: 0, failed: 1, incomplete: 2 };

const SECONDS_IN: Readonly<Record<string, number>> = { m: 60, h: 3600 };

/** Of `90`, `90s`, `30m` or `6h`. */
export function durationInSeconds(duration: string): number {
  return parseInt(duration) * (SECONDS_IN[duration.at(-1) ?? ''] ?? 1);
}

export function chosenChecks({ ownOptions }: Invocation): CheckName[] {
  return parseCheckList(ownOptions.get('--checks')?.join() ?? 'default', '--checks');
}

function listed(lists: readonly string[] = []): string[] | undefined {
  const words = lists.flatMap((list) => list.split(/[\s,]+/)).filter(Boolean);
  return words.length > 0 ? words : undefined;
}

function extraPackages(invocation: Invocation): string[] {
  const isFile = (path: string): boolean => statSync(path, { throwIfNoEntry: false })?.isFile() === true;
  return (invocation.ownOptions.get('--extra-package') ?? []).flatMap((typed) => {
    const path = resolve(invocation.programs.cwd, typed);
    const inside = listDirectory(path).map((name) => join(path, name));
    const debs = [path, ...inside.sort()].filter((file) => file.endsWith('.deb') && isFile(file));
    if (debs.length > 0) return debs;
    throw usageError(invocation, `--extra-package=${typed} is neither a .deb nor a directory that has any`);
  });
}

/** What the options of `CHECK_OPTIONS` say. */
export function checkOptions(invocation: Invocation): Omit<CheckSettings, 'suite' | 'mirror' | 'keyrings'> {
  const { ownOptions } = invocation;
  const limit = ownOptions.get('--time-limit')?.at(-1);
  return {
    components: listed(ownOptions.get('--components')),
    architecture: ownOptions.get('--arch')?.at(-1),
    extraRepositories: ownOptions.get('--extra-repository'),
    extraPackages: extraPackages(invocation),
    buildOptions: ownOptions.get('--build-options')?.at(-1),
    timeLimitSeconds: limit === undefined ? undefined : durationInSeconds(limit),
  };
}
