// The options that `check` and the rebuild commands share.
import { statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { type CheckName, parseCheckList } from '../qa/results.ts';
import { DgitError, usageError } from '../system/error.ts';
import { listDirectory } from '../system/files.ts';
import { type CheckSettingsRequest, splitLists } from '../workflows/check/settings.ts';
import type { Invocation } from './invocation.ts';

export interface CheckOwn {
  readonly checks: readonly string[];
  readonly arch: string | undefined;
  readonly components: readonly string[];
  readonly extraRepository: readonly string[];
  readonly extraPackage: readonly string[];
  readonly buildOptions: string | undefined;
  readonly timeLimit: string | undefined;
  readonly reverseLimit: string | undefined;
}

/** By the overall outcome. */
export const EXIT_STATUS = { passed: 0, failed: 1, incomplete: 2 };

const SECONDS_IN: Readonly<Record<string, number>> = { m: 60, h: 3600 };

/** The seconds in `90`, `90s`, `30m` or `6h`. */
export function durationInSeconds(duration: string): number {
  return parseInt(duration) * (SECONDS_IN[duration.at(-1) ?? ''] ?? 1);
}

export function chosenChecks({ checks }: Pick<CheckOwn, 'checks'>): CheckName[] {
  return parseCheckList(checks.length > 0 ? checks.join() : 'default', '--checks');
}

/** A rebuild has no git repository for provenance to look at. */
export function chosenRebuildChecks(own: Pick<CheckOwn, 'checks'>): CheckName[] {
  if (!splitLists(own.checks).includes('provenance')) return chosenChecks(own).filter((name) => name !== 'provenance');
  throw new DgitError("--checks names provenance, which needs the package's git repository", {
    kind: 'usage',
    hint: 'Leave it out here, and run it in that repository: dgit check --checks=provenance',
  });
}

function extraPackages(invocation: Invocation<CheckOwn>): string[] {
  const isFile = (path: string): boolean => statSync(path, { throwIfNoEntry: false })?.isFile() === true;
  return invocation.own.extraPackage.flatMap((typed) => {
    const path = resolve(invocation.programs.cwd, typed);
    const inside = listDirectory(path).map((name) => join(path, name));
    const debs = [path, ...inside.sort()].filter((file) => file.endsWith('.deb') && isFile(file));
    if (debs.length > 0) return debs;
    throw usageError(invocation, `--extra-package=${typed} is neither a .deb nor a directory that has any`);
  });
}

export function checkSettingsRequest(invocation: Invocation<CheckOwn>): CheckSettingsRequest {
  const { components, arch, extraRepository, buildOptions, timeLimit, reverseLimit } = invocation.own;
  return {
    components: splitLists(components),
    architecture: arch,
    extraRepositories: extraRepository,
    extraPackages: extraPackages(invocation),
    buildOptions,
    reverseLimit: reverseLimit === undefined ? undefined : Number(reverseLimit),
    timeLimitSeconds: timeLimit === undefined ? undefined : durationInSeconds(timeLimit),
  };
}
