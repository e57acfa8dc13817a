// `dgit rebuild` through a Redis server of its own on loopback.
import { mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Executor } from '../src/qa/rebuild/job.ts';
import { SIZES } from '../src/qa/rebuild/ordering.ts';
import { connect } from '../src/qa/rebuild/queue/connection.ts';
import { QueuePool } from '../src/qa/rebuild/queue/runner.ts';
import { serve } from '../src/qa/rebuild/queue/worker.ts';
import { Rebuild } from '../src/qa/rebuild/rebuild.ts';
import type { Entry } from '../src/qa/rebuild/report/entries.ts';
import { withStore } from '../src/qa/rebuild/store.ts';
import { silentReporter as reporter } from '../src/system/reporter.ts';
import { removeTree } from '../src/system/scratch.ts';
import { candidate, PLAN as plan, startProgram, startRedis } from '../test/support/rebuilding.ts';
import { median } from './measure.ts';
import { ratio, seconds, startTable } from './table.ts';
import type { RealPackage, Workshop } from './workshop.ts';

/** Runs no tool, but leaves a log, so that all the rest of a job's way is real. */
const trivialJob: Executor = async ({ job, output }) => {
  mkdirSync(output, { recursive: true });
  writeFileSync(join(output, 'lintian.log'), `${job.package}\n`);
  return {
    worker: 'bench',
    results: [{ check: 'lintian', status: 'passed', findings: [], seconds: 0, log: 'lintian.log' }],
  };
};

function requireVerdicts(entries: readonly Entry[], count: number): void {
  const verdicts = entries.filter(({ status }) => status === 'passed' || status === 'failed').length;
  if (verdicts !== count) throw new Error(`${verdicts} of ${count} jobs have a verdict`);
}

/** The runner and two workers share this process, so its time is the whole cost of all three. */
export async function benchQueue({ box }: Workshop, _: readonly RealPackage[], count = 40_000): Promise<void> {
  const headings = [
    'Jobs',
    'Time, s',
    'Per job, ms',
    'Runner and workers, CPU s',
    'Redis, CPU s',
    'Redis, MB',
    'index.html, MB',
  ];
  const row = startTable('rebuild: the queue alone, with trivial jobs', headings);
  const candidates = Array.from({ length: count }, (_, i) => candidate(`package-${i}`));
  const [redis, stopper] = [await startRedis(box), new AbortController()];
  const offer = { architectures: [plan.architecture], suites: [], checks: plan.checks, sizes: SIZES, jobs: 4 };
  const workers = ['one', 'two'].map(async (name) => {
    const workplace = { name, directory: box.path('trial', name), execute: trivialJob, reporter };
    return serve(await connect(redis.url, undefined, reporter), offer, workplace, stopper.signal);
  });
  try {
    const [start, cpuBefore] = [performance.now(), process.cpuUsage()];
    const entries = await withStore(box.programs(), box.path('trial/queue'), {}, async (store) => {
      const pool = new QueuePool(await connect(redis.url, undefined, reporter), store, plan, 60, reporter);
      await pool.open();
      const rebuild = new Rebuild({ store, pool, plan, terms: {}, baseline: new Map(), again: [], reporter });
      await rebuild.submit(candidates);
      return rebuild.work(() => rebuild.pending > 0).finally(() => pool.close());
    });
    const [elapsed, cpu, info] = [performance.now() - start, process.cpuUsage(cpuBefore), redis.ask('info')];
    requireVerdicts(entries, count);
    const figure = (name: string): number => Number(new RegExp(`^${name}:(.*)`, 'm').exec(info)?.[1]);
    row(
      count.toLocaleString('en'),
      seconds(elapsed / 1000),
      (elapsed / count).toFixed(2),
      seconds((cpu.user + cpu.system) / 1e6),
      seconds(figure('used_cpu_user') + figure('used_cpu_sys')),
      (figure('used_memory_peak') / 2 ** 20).toFixed(0),
      (statSync(box.path('trial/queue/index.html')).size / 2 ** 20).toFixed(1),
    );
  } finally {
    stopper.abort();
    await Promise.allSettled(workers);
    await redis.stop();
    removeTree(box.path('trial'));
  }
}

/** The real commands, with lintian on real source packages. Each worker does one job at a time. */
export async function benchWorkers(
  { box, programs, rounds }: Workshop,
  packages: readonly RealPackage[],
): Promise<void> {
  const row = startTable(`rebuild: lintian on ${packages.length} source packages`, ['Workers', 'Time, s', 'Speed-up']);
  removeTree(box.path('archive'));
  box.run([programs.ours, 'archive', 'init', 'archive']);
  box.run([programs.ours, 'archive', 'add', 'archive', ...packages.map(({ dscPath }) => dscPath)]);
  const from = ['--mirror=archive/mirror', '--keyring=archive/mirror/archive-key.gpg', '--suite=local'];
  // So that the first contender does not pay for reading lintian from the disk.
  box.attempt(['lintian', packages[0]?.dscPath ?? '']);
  const redis = await startRedis(box);
  const start = (...args: string[]) =>
    startProgram(box, [programs.ours, 'rebuild', ...args, '--checks=lintian', `--queue=${redis.url}`]);
  const timeWith = async (count: number): Promise<number> => {
    const workers = Array.from({ length: count }, () => start('worker'));
    try {
      for (const worker of workers) await worker.says('at a time');
      removeTree(box.path('trial/out'));
      const began = performance.now();
      await start('run', ...from, '--out=trial/out').ended;
      const elapsed = (performance.now() - began) / 1000;
      const { results } = JSON.parse(readFileSync(box.path('trial/out/results.json'), 'utf8')) as { results: Entry[] };
      requireVerdicts(results, packages.length);
      return elapsed;
    } finally {
      await Promise.all(workers.map((worker) => worker.stop()));
    }
  };
  try {
    const [alone, paired]: [number[], number[]] = [[], []];
    for (let round = 0; round < rounds; round++) {
      alone.push(await timeWith(1));
      paired.push(await timeWith(2));
    }
    for (const [i, times] of [alone, paired].entries())
      row(String(i + 1), seconds(median(times)), ratio(median(alone) / median(times)));
  } finally {
    await redis.stop();
    removeTree(box.path('trial'));
  }
}
