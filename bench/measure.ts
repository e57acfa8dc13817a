import { readFileSync } from 'node:fs';
import type { Sandbox } from '../test/support/isolation.ts';

export interface Sample {
  readonly seconds: number;
  /** User and system time, of all processes that were waited for. */
  readonly cpuSeconds: number;
  /** The peak resident size of the largest process. */
  readonly megabytes: number;
}

/** One contender's go at a case: it prepares, untimed, and returns what `measure` gave. */
export type Trial = () => Sample;

/** A contender is not run again once it has had this long, so that the slowest cases are run once. */
const ENOUGH_SECONDS = 10;

export function measure(box: Sandbox, cwd: string, argv: string[]): Sample {
  const report = box.path('time.txt');
  // What the preparation wrote must not be flushed on the contender's time.
  box.run(['sync']);
  const start = performance.now();
  box.run(['/usr/bin/time', '--format=%U %S %M', `--output=${report}`, ...argv], { cwd });
  const seconds = (performance.now() - start) / 1000;
  const [user = 0, system = 0, kilobytes = 0] = readFileSync(report, 'utf8').split(' ').map(Number);
  return { seconds, cpuSeconds: user + system, megabytes: kilobytes / 1024 };
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return ((sorted[(sorted.length - 1) >> 1] ?? NaN) + (sorted[sorted.length >> 1] ?? NaN)) / 2;
}

export function geometricMean(values: readonly number[]): number {
  return Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);
}

/** Runs the contenders in turn, round after round, and gives each one's median times and highest memory. */
export function race<Name extends string>(rounds: number, trials: Record<Name, Trial>): Record<Name, Sample> {
  const runs = Object.entries<Trial>(trials).map(([name, trial]) => ({ name, trial, samples: [] as Sample[] }));
  for (let round = 0; round < rounds; round++) {
    for (const { trial, samples } of runs) {
      if (samples.reduce((spent, { seconds }) => spent + seconds, 0) < ENOUGH_SECONDS) samples.push(trial());
    }
  }
  const results = runs.map(({ name, samples }): [string, Sample] => [
    name,
    {
      seconds: median(samples.map(({ seconds }) => seconds)),
      cpuSeconds: median(samples.map(({ cpuSeconds }) => cpuSeconds)),
      megabytes: Math.max(...samples.map(({ megabytes }) => megabytes)),
    },
  ]);
  return Object.fromEntries(results) as Record<Name, Sample>;
}
