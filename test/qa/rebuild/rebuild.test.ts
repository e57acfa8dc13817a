// The scheduler and its records, with jobs whose outcomes the tests dictate.
import { readdirSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { executorOn, type Machine } from '../../../src/qa/rebuild/executor.ts';
import {
  brokenOutcome,
  type Candidate,
  type Executor,
  isOutcomeOf,
  type Job,
  type Outcome,
} from '../../../src/qa/rebuild/job.ts';
import { LocalPool } from '../../../src/qa/rebuild/local-pool.ts';
import { isFileTransfer } from '../../../src/qa/rebuild/queue/file-transfer.ts';
import { Rebuild, type RebuildSettings } from '../../../src/qa/rebuild/rebuild.ts';
import { type Entry, readBaseline } from '../../../src/qa/rebuild/report/entries.ts';
import { withStore } from '../../../src/qa/rebuild/store.ts';
import { nothingToCheck, skipped } from '../../../src/qa/results.ts';
import { silentReporter } from '../../../src/system/reporter.ts';
import { candidate, outcomeWith, PLAN, until } from '../../support/rebuilding.ts';
import { sandbox, type Sandbox } from '../../support/sandbox.ts';

interface Trial extends Partial<RebuildSettings> {
  out?: string;
  width?: number;
  execute?: Executor;
}

async function rebuild(
  box: Sandbox,
  candidates: Candidate[],
  { out = 'out', width = 1, execute, ...more }: Trial = {},
) {
  const started: string[] = [];
  const noting: Executor = async (task, signal) => {
    started.push(task.job.package);
    return execute ? execute(task, signal) : outcomeWith();
  };
  const entries = await withStore(box.programs(), box.path(out), {}, async (store) => {
    const pool = new LocalPool(store, more.plan ?? PLAN, noting, width);
    const defaults = { plan: PLAN, terms: {}, baseline: new Map(), again: [], reporter: silentReporter };
    const run = new Rebuild({ store, pool, ...defaults, ...more });
    await run.submit(candidates);
    return run.work(() => run.pending > 0).finally(() => pool.close());
  });
  return { started, entries };
}

const brief = (entries: Entry[]) => entries.map((entry) => `${entry.package} ${entry.version} ${entry.status}`);
const job = (from: Candidate, queuedAt = 0): Job => ({
  ...from,
  id: `${from.digest}-1`,
  estimatedSeconds: 1,
  queuedAt,
});
const THREE = [candidate('aa', 1e3), candidate('bb', 3e6), candidate('cc', 2e6)];

test('the largest go first, or those that took longest before; and a baseline shows what changed', async () => {
  const box = sandbox();
  const before = { aa: outcomeWith([], 900), bb: outcomeWith(['old'], 2), cc: brokenOutcome(PLAN, '', 'no disk') };
  const first = await rebuild(box, THREE, { out: 'old', execute: async ({ job }) => before[job.package as 'aa'] });
  expect(first.started).toEqual(['bb', 'cc', 'aa']);

  const baseline = readBaseline(box.path('old'));
  expect(readBaseline(box.path('old'), 0)).toEqual(baseline);
  const execute: Executor = async ({ job }) => outcomeWith(job.package === 'bb' ? [] : ['new']);
  const second = await rebuild(box, [...THREE, candidate('dd', 1e6)], { baseline, execute });
  expect(second.started).toEqual(['aa', 'cc', 'dd', 'bb']);
  expect(second.entries.map((entry) => [entry.baseline?.status, entry.change])).toEqual([
    ['passed', 'regression'],
    ['failed', 'fix'],
    ['error', undefined],
    [undefined, undefined],
  ]);
  expect(JSON.parse(box.read('out/results.json'))).toEqual({
    version: 1,
    options: {},
    pending: 0,
    results: second.entries,
  });

  box.write('old/results.json', box.read('old/results.json').slice(0, -9));
  for (const mostAtOnce of [0, 1e9])
    expect(() => readBaseline(box.path('old'), mostAtOnce)).toThrow('cannot read the baseline');
});

test('a second run does only what has no record, a new version, or what it is told to do again', async () => {
  const box = sandbox();
  const execute: Executor = async ({ job }) => (job.package === 'cc' ? brokenOutcome(PLAN, '', 'x') : outcomeWith());
  await rebuild(box, THREE, { execute });
  expect((await rebuild(box, THREE)).started).toEqual([]);
  expect((await rebuild(box, THREE, { again: ['error'], execute })).started).toEqual(['cc']);

  // A crash in the middle of the last line.
  box.write('out/journal.jsonl', box.read('out/journal.jsonl').slice(0, -20));
  const { started, entries } = await rebuild(box, [candidate('aa', 1, '2.0-1'), ...THREE.slice(1)], {
    again: ['error'],
  });
  expect(started.sort()).toEqual(['aa', 'cc']);
  expect(brief(entries)).toEqual(['aa 2.0-1 passed', 'bb 1.0-1 passed', 'cc 1.0-1 passed']);
  expect((await rebuild(box, [])).entries).toEqual(entries);

  box.write('out/journal.jsonl', `{}\n${box.read('out/journal.jsonl')}`);
  await expect(rebuild(box, THREE)).rejects.toThrow(/line 1 of .* is damaged/);
});

test('a job is recorded once, a slow one does not displace its successor, and no password is kept', async () => {
  const box = sandbox();
  const origin = { mirror: 'http://user:secret@127.0.0.1:9/debian', directory: 'pool' };
  const [old, young] = [job(candidate('aa'), 1), job({ ...candidate('aa', 1, '2.0-1'), origin }, 2)];
  await withStore(box.programs(), box.path('out'), {}, async (store) => {
    const finish = (which: Job, tags: string[] = []) => {
      const output = store.newOutputDirectory();
      box.write(`${output}/built/aa.deb`, tags.join());
      return { job: which, outcome: outcomeWith(tags), output };
    };
    expect(store.record([finish(young), finish(young, ['twin'])])).toHaveLength(1);
    expect(store.record([finish(young, ['late']), finish(old)])).toHaveLength(1);
    expect(store.all().map(({ job, outcome }) => [job.version, outcome])).toEqual([['2.0-1', outcomeWith()]]);
    await expect(rebuild(box, [])).rejects.toThrow('another "dgit rebuild" is using');
  });
  expect(readdirSync(box.path('out/built')).map((name) => box.read(`out/built/${name}/aa.deb`))).toEqual(['']);
  expect(box.read('out/journal.jsonl')).not.toContain('secret');
});

test("a directory of something else's, or of a later format, is left alone", async () => {
  const box = sandbox();
  box.write('out/index.html', 'mine');
  await expect(rebuild(box, THREE)).rejects.toThrow('is not the directory of a rebuild');
  expect(readdirSync(box.path('out'))).toEqual(['index.html']);
  box.write('out/run.json', '{"version": 2}');
  await expect(rebuild(box, THREE)).rejects.toThrow('has version 2');
});

test('a failed build runs once more, with nothing else on the machine, not even of another run', async () => {
  const box = sandbox();
  const running = new Set<string>();
  const tries: { name: string; company: number }[] = [];
  const check: Machine['check'] = async ({ file, logDirectory }) => {
    const name = /(\w+)_[^/]*$/.exec(file)![1];
    const attempt = { name, company: running.size };
    const isRetry = tries.some((earlier) => earlier.name === name);
    tries.push(attempt);
    running.add(name);
    await until(() => tries.length >= 3);
    await sleep(name === 'flaky' && !isRetry ? 0 : 150);
    running.delete(name);
    attempt.company += running.size;
    const log = box.write(`${logDirectory}/build.log`, isRetry ? 'second' : 'first');
    const status = name === 'broken' || (name === 'flaky' && !isRetry) ? 'failed' : 'passed';
    return { results: [{ package: name, version: '1', check: 'build', status, findings: [], seconds: 1, log }] };
  };
  const machine = {
    name: 'here',
    lockDirectory: box.path('locks'),
    programs: box.programs(),
    reporter: silentReporter,
  };
  const trial = {
    plan: { ...PLAN, checks: ['build' as const] },
    execute: executorOn({ ...machine, check, async download() {} }),
  };
  const [{ entries }] = await Promise.all([
    rebuild(
      box,
      ['flaky', 'broken', 'good'].map((name) => candidate(name)),
      { ...trial, width: 2 },
    ),
    rebuild(
      box,
      ['one', 'two', 'three'].map((name) => candidate(name)),
      { ...trial, out: 'other' },
    ),
  ]);
  const retries = tries.filter(({ name }, i) => tries.findIndex((other) => other.name === name) < i);
  expect(retries.map(({ name, company }) => `${name} ${company}`).sort()).toEqual(['broken 0', 'flaky 0']);
  const logs = (entry: Entry) => [entry.firstLog, entry.log].map((path) => path && box.read(`out/${path}`));
  expect(entries.map((entry) => [entry.package, entry.status, ...logs(entry)])).toEqual([
    ['broken', 'failed', 'first', 'second'],
    ['flaky', 'passed', 'first', 'second'],
    ['good', 'passed', undefined, 'first'],
  ]);
});

test('--again=skipped passes over checks that had nothing to look at', async () => {
  const box = sandbox();
  const execute: Executor = async ({ job }) => ({
    worker: '',
    results: [{ check: 'lintian', seconds: 0, ...(job.package === 'aa' ? skipped : nothingToCheck)('why') }],
  });
  await rebuild(box, THREE, { execute });
  expect((await rebuild(box, THREE, { again: ['skipped'] })).started).toEqual(['aa']);
});

test('a new result counts though the clock has gone back, and uploads of one file name keep their own', async () => {
  const box = sandbox();
  const upload = (name: string, version: string) => ({ ...candidate(name, 1, version), upload: 'upload.changes' });
  await rebuild(box, [candidate('aa'), upload('bb', '1')]);
  box.write('out/journal.jsonl', box.read('out/journal.jsonl').replaceAll('"queuedAt":', '"queuedAt":9'));
  const later = [candidate('aa', 1, '2'), upload('cc', '1'), upload('bb', '2')];
  const { entries } = await rebuild(box, later, { execute: async () => outcomeWith(['new']) });
  expect(brief(entries).sort()).toEqual(['aa 2 failed', 'bb 1 passed', 'bb 2 failed', 'cc 1 failed']);
});

test.each([
  null,
  { check: 'other' },
  { findings: [null] },
  { log: '../../run.json' },
  { findings: [{ severity: 'error', tag: 'a', message: '', logs: ['../../run.json'] }] },
  { status: 'error', nothingToCheck: true },
])("a worker's result is not recorded with %j", (fault) => {
  const [result] = outcomeWith(['tag']).results;
  const answer = (other: unknown) => ({ worker: '', results: [result, other] }) as Outcome;
  expect(isOutcomeOf(PLAN, answer(result))).toBe(true);
  expect(isOutcomeOf(PLAN, answer(fault && { ...result, ...fault }))).toBe(false);
});

test("a worker's files stay in their directory, and in keys of ours", () => {
  const parcel = (path: string, key = 'dgit-rebuild-1:parcel:x') => ({ key, files: [{ path, pieces: 1, sha256: '' }] });
  const parcels = [parcel('built/a.deb'), parcel('../a'), parcel('/a'), parcel('a', 'dgit-rebuild-1:runs'), undefined];
  expect(parcels.map(isFileTransfer)).toEqual([true, false, false, false, false]);
});
