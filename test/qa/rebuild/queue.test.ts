// The runner and the workers on a real Redis, with jobs whose outcomes the tests dictate.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import type { Candidate, Executor, Plan } from '../../../src/qa/rebuild/job.ts';
import { SIZES } from '../../../src/qa/rebuild/ordering.ts';
import { connect } from '../../../src/qa/rebuild/queue/connection.ts';
import { QueuePool } from '../../../src/qa/rebuild/queue/runner.ts';
import { accepts, type Offer, serve } from '../../../src/qa/rebuild/queue/worker.ts';
import { Rebuild } from '../../../src/qa/rebuild/rebuild.ts';
import { withStore } from '../../../src/qa/rebuild/store.ts';
import { silentReporter } from '../../../src/system/reporter.ts';
import { candidate, outcomeWith, PLAN, startRedis, until } from '../../support/rebuilding.ts';
import { sandbox } from '../../support/sandbox.ts';

const OFFER: Offer = { architectures: ['amd64'], suites: [], checks: ['lintian'], sizes: SIZES, jobs: 1 };

async function farm() {
  const box = sandbox();
  const redis = await startRedis(box);
  onTestFinished(() => redis.stop());
  const warnings: string[] = [];
  const reporter = { ...silentReporter, warn: (message: string) => void warnings.push(message) };
  /** As `WORKER PACKAGE`. */
  const started: string[] = [];

  async function worker(name: string, execute?: Executor, offer: Partial<Offer> = {}) {
    const stopper = new AbortController();
    const noting: Executor = async (task, signal) => {
      started.push(`${name} ${task.job.package}`);
      return execute ? execute(task, signal) : outcomeWith([], 1, name);
    };
    const workplace = { name, directory: box.path(name), execute: noting, reporter };
    const serving = serve(
      await connect(redis.url, undefined, reporter),
      { ...OFFER, ...offer },
      workplace,
      stopper.signal,
    );
    const stop = () => (stopper.abort(), serving);
    onTestFinished(stop);
    return stop;
  }

  function run(candidates: Candidate[], { plan = PLAN as Plan, goOn = (): boolean => true, takeover = 60 } = {}) {
    return withStore(box.programs(), box.path('out'), {}, async (store) => {
      const pool = new QueuePool(await connect(redis.url, undefined, reporter), store, plan, takeover, reporter);
      await pool.open();
      const rebuild = new Rebuild({ store, pool, plan, terms: {}, baseline: new Map(), again: [], reporter });
      await rebuild.submit(candidates);
      return rebuild.work(() => rebuild.pending > 0 && goOn()).finally(() => pool.close());
    });
  }
  return { box, redis, warnings, started, worker, run };
}

test('a worker takes only the architectures, suites and checks that it declares', () => {
  expect(accepts({ ...OFFER, suites: ['sid'], checks: ['build', 'lintian'] }, PLAN)).toBe(true);
  for (const other of [{ architectures: ['arm64'] }, { suites: ['trixie'] }, { checks: ['build'] as const }])
    expect(accepts({ ...OFFER, ...other }, PLAN)).toBe(false);
});

test('jobs go longest first to workers that take their size, and the runner says what it lacks', async () => {
  const { worker, run, started, warnings } = await farm();
  await worker('foreign', undefined, { architectures: ['arm64'] });
  await worker('little', undefined, { sizes: ['small', 'medium'] });
  const running = run([candidate('aa', 1e3), candidate('bb', 2e7), candidate('cc', 2e8), candidate('dd', 1e5)]);
  await until(() => started.length === 3 && warnings.some((text) => text.endsWith('--checks=lintian --sizes=large')));
  await worker('big');
  expect((await running).map((entry) => entry.worker)).toEqual(['little', 'little', 'big', 'little']);
  expect(started).toEqual(['little bb', 'little dd', 'little aa', 'big cc']);
});

test('files travel both ways whole, links do not, and Redis is left with none', async () => {
  const { box, redis, worker, run } = await farm();
  const content = randomBytes(2_500_000);
  const plan = { ...PLAN, extraPackages: [box.write('gcc.deb', content)], keyrings: [box.write('key.gpg', '')] };
  await worker('far', async ({ plan: { extraPackages = [], keyrings = [] }, output }) => {
    box.write(`${output}/paths.log`, [...extraPackages, ...keyrings].join(' '));
    box.write(`${output}/built/copy.deb`, readFileSync(extraPackages[0]));
    symlinkSync(box.path('key.gpg'), `${output}/link.log`);
    return outcomeWith();
  });
  await run([candidate('aa', 1, '1:1.0-1')], { plan });
  const [name] = readdirSync(box.path('out/logs'));
  expect(readdirSync(box.path('out/logs', name))).toEqual(['paths.log']);
  expect(box.read(`out/logs/${name}/paths.log`)).toMatch(/\/far\/\S*\/gcc.deb \S*\/far\/\S*\/key.gpg$/);
  expect(readFileSync(box.path('out/built', name, 'copy.deb')).equals(content)).toBe(true);
  expect(redis.ask('keys', '*')).not.toMatch(/parcel|:runs|:completed/);
});

test('a job that finishes while the runner is away is recorded on resuming, and not run again', async () => {
  const { worker, run, started } = await farm();
  let isAway = false;
  await worker('one', async () => (await until(() => isAway), outcomeWith()));
  const candidates = ['aa', 'bb', 'cc'].map((name) => candidate(name));
  expect(await run(candidates, { goOn: () => started.length === 0 })).toEqual([]);
  isAway = true;
  expect(await run(candidates)).toHaveLength(3);
  expect(started).toEqual(['one aa', 'one bb', 'one cc']);
});

test('when Redis loses everything, the jobs are queued again and each is still recorded once', async () => {
  const { box, redis, worker, run, started, warnings } = await farm();
  let isBack = false;
  const stop = await worker('one', async () => (await until(() => isBack), outcomeWith()));
  const running = run(['aa', 'bb', 'cc'].map((name) => candidate(name)));
  await until(() => started.length > 0);
  await redis.stop('SIGKILL');
  await until(() => warnings.some((text) => text.startsWith('lost the Redis server')));
  const restarted = await startRedis(box, [], redis.port);
  isBack = true;
  try {
    expect((await running).map((entry) => entry.status)).toEqual(['passed', 'passed', 'passed']);
    expect(box.read('out/journal.jsonl').trim().split('\n')).toHaveLength(3);
  } finally {
    await stop();
    await restarted.stop();
  }
});

test('a job that loses worker after worker ends as an error, and so does an answer that makes no sense', async () => {
  const { worker, run, started } = await farm();
  const running = run([candidate('aa', 2e8), candidate('bb')], { takeover: 1 });
  const hang: Executor = (_, signal) => once(signal, 'abort').then(() => outcomeWith());
  for (let count; (count = started.length) < 3;) {
    const stop = await worker(`lost-${count}`, hang, { sizes: ['large'] });
    await until(() => started.length > count);
    await stop();
  }
  await worker('last', async () => ({ worker: 'last', results: [] }));
  expect((await running).map(({ status, reason }) => `${status}: ${reason}`)).toEqual([
    'error: 3 workers were lost while they ran it',
    "error: the worker's answer cannot be understood",
  ]);
});
