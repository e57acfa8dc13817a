import { expect, onTestFinished, test } from 'vitest';
import { PREFIX } from '../../src/qa/rebuild/queue/connection.ts';
import { serve } from '../../src/qa/rebuild/queue/worker.ts';
import { connectToQueue } from '../../src/workflows/rebuild/machine.ts';
import { BuildingArchive } from '../support/archive-building.ts';
import { startProgram, startRedis, until } from '../support/rebuilding.ts';
import { DGIT, sandbox } from '../support/sandbox.ts';
import { SourcePackage } from '../support/source-package.ts';
import { standInForChroot } from '../support/stand-in-chroot.ts';

test('archive build says what is wrong with its arguments, or with the archive', () => {
  const box = sandbox();
  box.dgit('.', 'archive', 'init', 'archive');
  const build = (...args: string[]) => box.attemptDgit('.', 'archive', 'build', 'archive', ...args);
  expect(build('--watch').stderr).toMatch(/local has no base distro[^]*archive init \S+ --suite=local --base-suite=/);
  expect(build('hello').stderr).toContain('to rebuild a package, give --rebuild hello');
  expect(build('--reverse-depends', 'Lib_1').stderr).toContain('"Lib_1" is not the name of a package');
});

test('workers get what they need through Redis, for each architecture, across a kill', { tags: 'long' }, async () => {
  const box = sandbox();
  const archive = new BuildingArchive(box);
  const distributions = box.read('archive/conf/distributions');
  box.write('archive/conf/distributions', distributions.replace(/^Architectures: .*/m, '$& mips'));
  box.dgit('.', 'archive', 'init', 'archive');
  await archive.upload('aside 1', { makes: { 'aside-data': '' } });
  await archive.upload('libfoo 1', { makes: { libfoo1: '', 'libfoo-dev': 'libfoo1' } });
  await archive.upload('app 1', { needs: 'libfoo-dev', makes: { app: 'libfoo*', 'app-data': '' } });
  expect(await archive.build()).toBe('incomplete');
  expect(archive.said.join('\n')).toContain('app 1 in next/mips: waits for a worker for mips');

  const redis = await startRedis(box);
  onTestFinished(() => void redis.stop('SIGKILL'));
  const args = [
    DGIT,
    'archive',
    'build',
    'archive',
    `--queue=${redis.url}`,
    '--takeover=5m',
    '--reverse-limit=3',
    '--rebuild',
    'app',
  ];
  const first = startProgram(box, args);
  onTestFinished(() => void first.stop('SIGKILL'));
  await first.says('and whose dgit has "archive build"');
  // This is all that an older worker looks at.
  expect(redis.ask('hlen', `${PREFIX}:runs`)).toBe('0');

  const offered: string[] = [];
  archive.built = [];
  archive.during = async (task) => {
    expect(task.uploadDirectory).toContain(box.path('worker'));
    expect(task.plan.reverseLimit).toBe(3);
    if (task.job.package === 'app') offered.push(archive.offeredTo(task).join());
    await first.stop('SIGKILL');
  };
  const architectures = [archive.architecture, 'mips'];
  const offer = { architectures, suites: ['stone'], checks: ['build'], sizes: ['small'], jobs: 1 } as const;
  const workplace = {
    name: 'w',
    directory: box.path('worker'),
    execute: archive.execute,
    reporter: archive.host.reporter,
  };
  const stop = new AbortController();
  const serving = serve(await connectToQueue(archive.host, redis.url), offer, workplace, stop.signal);
  await first.ended;
  const second = startProgram(box, args);
  const status = await second.ended;
  stop.abort();
  await serving;
  expect([status, second.output()]).toEqual([0, expect.stringContaining('next: 3 published\n')]);
  expect(archive.built.toSorted()).toEqual(['app 1 mips', 'app 1+b1', 'libfoo 1 mips']);
  expect(offered).toEqual(['app 1,app-data 1,libfoo-dev 1,libfoo1 1', 'app-data 1,libfoo-dev 1,libfoo1 1']);
  expect(redis.ask('keys', '*:parcel:*')).toBe('');
});

test('a real worker builds against the copy of the suite that it is sent', { tags: 'long' }, async () => {
  const box = sandbox();
  const archive = new BuildingArchive(box);
  await archive.upload('tool 1');
  await archive.build();
  standInForChroot(box, archive.architecture);
  const dsc = new SourcePackage().write(box, 'ex', (text) => `${text}Build-Depends: tool\n`);
  const redis = await startRedis(box);
  const worker = startProgram(box, [DGIT, 'rebuild', 'worker', `--queue=${redis.url}`, '--checks=build']);
  const watch = startProgram(box, [DGIT, 'archive', 'build', 'archive', `--queue=${redis.url}`, '--watch']);
  for (const each of [redis, worker, watch]) onTestFinished(() => void each.stop('SIGKILL'));
  await watch.says('watching for uploads');
  box.dgit('.', 'archive', 'add', 'archive', dsc);
  await until(() => /next: (?:2 published|.*failed)/.test(watch.output()), watch.output);
  expect(archive.binaries()).toEqual(['ex 1.0-1', 'tool 1']);
  expect(box.read(`archive/builds/${archive.report()[0].logs[0]}`)).toMatch(/^Get:.* next\/main \S+ tool /m);
});
