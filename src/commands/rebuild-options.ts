// The options that the rebuild commands share.
import { resolve } from 'node:path';
import { isPackageName } from '../debian/names.ts';
import { STATUSES } from '../qa/rebuild/job.ts';
import { parseCondition } from '../qa/rebuild/where.ts';
import { usageError } from '../system/error.ts';
import { splitLists } from '../workflows/check/settings.ts';
import type { RunRequest, SelectionRequest } from '../workflows/rebuild/run.ts';
import { type CheckOwn, checkSettingsRequest, chosenRebuildChecks, durationInSeconds } from './check-options.ts';
import type { Invocation } from './invocation.ts';

/** Those that say where jobs run. */
export interface PoolOwn {
  readonly jobs: string | undefined;
  readonly queue: string | undefined;
  readonly takeover: string | undefined;
}

/** Those of both `rebuild run` and `rebuild watch`. */
export interface RunOwn extends CheckOwn, PoolOwn {
  readonly out: string | undefined;
  readonly suite: string | undefined;
  readonly where: readonly string[];
  readonly targetSuite: string | undefined;
  readonly targetMirror: string | undefined;
  readonly baseline: string | undefined;
  readonly again: readonly string[];
  readonly group: string | undefined;
  readonly discardBuilt: boolean;
}

export function required(invocation: Invocation, name: string, value: string | undefined): string {
  if (value === undefined) throw usageError(invocation, `${invocation.command} needs the option ${name}`);
  return value;
}

export function choicesOf<T extends string>(
  invocation: Invocation,
  name: string,
  lists: readonly string[],
  choices: readonly T[],
): T[] {
  return splitLists(lists).map((word) => {
    const choice = choices.find((known) => known === word);
    if (choice) return choice;
    throw usageError(invocation, `${name} cannot be "${word}"; it is some of: ${choices.join(' ')}`);
  });
}

export function selectionRequest(invocation: Invocation<RunOwn>): SelectionRequest {
  const { operands: names, own } = invocation;
  const suite = required(invocation, '--suite', own.suite);
  const wrong = names.find((name) => !isPackageName(name));
  if (wrong !== undefined) throw usageError(invocation, `"${wrong}" is not the name of a source package`);
  return { suite, names, condition: parseCondition(own.where) };
}

export function poolRequest(invocation: Invocation<PoolOwn>): RunRequest['pool'] {
  const { queue, jobs, takeover } = invocation.own;
  if (queue === undefined) {
    if (takeover !== undefined) throw usageError(invocation, '--takeover is only for a run with --queue');
    return { jobs: Number(jobs ?? 1) };
  }
  if (jobs !== undefined) throw usageError(invocation, '--jobs is for the workers to say, with --queue');
  return { queueUrl: queue, takeoverSeconds: durationInSeconds(takeover ?? '60s') };
}

export function runRequest(invocation: Invocation<RunOwn>): RunRequest {
  const { own, programs } = invocation;
  return {
    suite: required(invocation, '--suite', own.suite),
    directory: resolve(programs.cwd, required(invocation, '--out', own.out)),
    checks: chosenRebuildChecks(own),
    settings: checkSettingsRequest(invocation),
    targetSuite: own.targetSuite,
    targetMirror: own.targetMirror,
    pool: poolRequest(invocation),
    baselineDirectory: own.baseline === undefined ? undefined : resolve(programs.cwd, own.baseline),
    again: choicesOf(invocation, '--again', own.again, STATUSES),
    group: own.group,
    keepBuilt: !own.discardBuilt,
  };
}
