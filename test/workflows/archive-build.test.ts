import { expect, onTestFinished, test, vi } from 'vitest';
import * as change from '../../src/local-archive/change.ts';
import { applyArchiveBuild, watchArchive } from '../../src/workflows/archive/build/build.ts';
import { BuildingArchive, result } from '../support/archive-building.ts';
import { startChromium } from '../support/chromium.ts';
import { until } from '../support/rebuilding.ts';
import { sandbox } from '../support/sandbox.ts';

const library = (soname: number) => ({ makes: { [`libfoo${soname}`]: '', 'libfoo-dev': `libfoo${soname}` } });
const APP = { needs: 'libfoo-dev', makes: { app: 'libfoo*, app-data', 'app-data': '' } };

/** As if the program were killed just before it publishes that package. */
function killBeforePublishing(name: string) {
  const { publishBinaries } = change;
  const spy = vi.spyOn(change, 'publishBinaries').mockImplementation((access, suite, source, binaries) => {
    if (source.name !== name) return publishBinaries(access, suite, source, binaries);
    spy.mockRestore();
    throw new Error('killed');
  });
  onTestFinished(() => spy.mockRestore());
}

test('only what passes is published, and a failure is tried again only for a reason', async () => {
  const archive = new BuildingArchive(sandbox(), '--checks=install');
  await archive.upload('tool 1');
  for (const [status, said] of [
    ['skipped', 'was skipped'],
    ['error', 'broke'],
  ] as const) {
    archive.during = () => [result('build', 'passed'), result('install', status)];
    expect([await archive.build(), archive.built]).toEqual(['incomplete', ['tool 1']]);
    expect(archive.said.join('\n')).toContain(`tool 1 in next: the check install ${said}: no luck`);
  }
  archive.during = () => [result('build', 'failed'), result('install', 'skipped')];
  expect([await archive.build(), archive.built]).toEqual(['failed', ['tool 1']]);
  expect([await archive.build(), archive.built]).toEqual(['failed', []]);
  expect(archive.box.read(`archive/builds/${archive.report()[0].logs[0]}`)).toBe('built\n');

  archive.during = ({ job }) =>
    job.package === 'tool'
      ? [result('build', 'passed'), result('install', 'failed', 'unsatisfiable-dependencies')]
      : undefined;
  expect([await archive.build({ rebuild: ['tool'] }), archive.built]).toEqual(['failed', ['tool 1']]);
  expect([await archive.build(), archive.built, archive.binaries()]).toEqual(['failed', [], []]);

  await archive.upload('wanted 1');
  archive.during = () => {};
  killBeforePublishing('tool');
  await expect(archive.build()).rejects.toThrow('killed');
  expect(archive.built).toEqual(['wanted 1', 'tool 1']);
  expect(await archive.describe()).toEqual(['tool 1 in next: is built, and would be published']);
  expect([await archive.build(), archive.built]).toEqual(['passed', []]);
  expect(archive.binaries()).toEqual(['tool 1', 'wanted 1']);
});

test('a rebuild waits for the new library, survives a kill, and never repeats a number', { tags: 'long' }, async () => {
  const archive = new BuildingArchive(sandbox(), '--keep=1');
  const { box } = archive;
  await archive.upload('app 1', APP);
  await archive.upload('libfoo 1', library(1));
  await archive.upload('zoo 1', { needs: 'libfoo-dev', makes: { zoo: 'libfoo*' } });
  await archive.upload('words 1', { makes: { 'words-data': '' } });
  expect(await archive.describe()).toEqual([
    'app 1 in next: waits for libfoo-dev from libfoo 1',
    'libfoo 1 in next: would be built',
    'words 1 in next: would be built',
    'zoo 1 in next: waits for libfoo-dev from libfoo 1',
  ]);
  expect(box.exists('archive/builds')).toBe(false);
  expect(await archive.build({ pool: { jobs: 2 } })).toBe('passed');

  await archive.upload('libfoo 2', library(2));
  killBeforePublishing('zoo');
  await expect(archive.build({ reverseDepends: ['libfoo1'], rebuild: ['app'] })).rejects.toThrow('killed');
  expect(archive.built).toEqual(['libfoo 2', 'app 1+b1', 'zoo 1+b1']);
  expect(archive.said).toContain('app 1+b1 in next: waits for libfoo 2, so as not to build against older binaries');
  expect(archive.binaries()).toContain('libfoo1 1');
  expect([await archive.build({ reverseDepends: ['libfoo1'], rebuild: ['app'] }), archive.built]).toEqual([
    'passed',
    [],
  ]);
  expect(archive.binaries('next', '${package} ${version} ${depends}')).toEqual([
    'app 1+b1 libfoo2, app-data',
    'app-data 1 ',
    'libfoo-dev 2 libfoo2',
    'libfoo2 2 ',
    'words-data 1 ',
    'zoo 1+b1 libfoo2',
  ]);

  // A request outlives the command that made it.
  archive.during = () => Promise.reject(new Error('killed'));
  await expect(archive.build({ rebuild: ['zoo', 'words'] })).rejects.toThrow('killed');
  expect(archive.said[0]).toMatch(/^words 1 in next has only packages of Architecture: all/);
  expect(archive.report().find((row) => row.package === 'zoo')).toMatchObject({ status: 'waiting', version: '1+b2' });
  archive.during = () => {};
  expect([await archive.build(), archive.built]).toEqual(['passed', ['zoo 1+b2']]);

  // Only reprepro's log still knows of +b2.
  box.dgit('.', 'archive', 'rollback', 'archive', 'zoo');
  box.run(['rm', '-r', 'archive/builds', 'archive/kept/next/zoo']);
  expect([await archive.build(), archive.built]).toEqual(['passed', []]);
  expect([await archive.build({ rebuild: ['zoo'] }), archive.built]).toEqual(['passed', ['zoo 1+b3']]);

  await expect(archive.build({ rebuild: ['libfoo2'] })).rejects.toMatchObject({
    kind: 'absent',
    hint: 'Name the source that builds it: --rebuild libfoo',
  });
  await expect(archive.build({ reverseDepends: ['libfoo1'] })).rejects.toThrow('depend on libfoo1');
  box.write('archive/builds/requests.json', '{"version": 1');
  await expect(archive.build()).rejects.toThrow('requests.json is damaged');
});

test('suites share one build of a source where they can, and else get +bN', { tags: 'long' }, async () => {
  const archive = new BuildingArchive(sandbox(), '--suite=stable');
  await archive.upload('libfoo 2', library(2));
  await archive.upload('libfoo 1', library(1), 'stable');
  for (const suite of ['next', 'stable']) {
    await archive.upload('app 1', APP, suite);
    await archive.upload('tool 1', {}, suite);
  }
  expect(await archive.build({ pool: { jobs: 9 } })).toBe('passed');
  expect(archive.built.toSorted()).toEqual(['app 1', 'app 1+b1', 'libfoo 1', 'libfoo 2', 'tool 1']);
  expect(archive.said).toContain('tool 1 in stable: published tool, taken from the suite next');
  const format = '${package} ${depends}';
  expect(archive.binaries('next', format)).toContain('app libfoo2, app-data');
  expect(archive.binaries('stable', format)).toContain('app libfoo1, app-data');
  for (const suite of ['next', 'stable']) expect(archive.binaries(suite)).toContain('app-data 1');
  await expect(archive.build({ rebuild: ['tool'] })).rejects.toThrow('in each of the suites next, stable');

  // What was removed comes back as it was.
  archive.box.dgit('.', 'archive', 'remove', 'archive', 'tool', '--suite=next');
  archive.box.dgit('.', 'archive', 'remove', 'archive', 'tool', '--suite=stable');
  await archive.upload('tool 1');
  expect([await archive.build({ suites: ['next'] }), archive.built]).toEqual(['passed', []]);
  expect(archive.binaries()).toContain('tool 1');
  expect(archive.report().some(({ suite }) => suite === 'stable')).toBe(true);
});

test('a source that is replaced during its build is not published; main sees only main', { tags: 'long' }, async () => {
  const archive = new BuildingArchive(sandbox());
  await archive.upload('blob 1', { section: 'non-free/misc' });
  await archive.upload('free 1', { needs: 'blob' });
  await archive.upload('wrapper 1', { needs: 'blob', section: 'contrib/misc' });
  archive.box.git('.', 'config', '--global', 'dgit-distro.acme.check-reverse-limit', '7');
  const offered: string[][] = [];
  archive.during = async (task) => {
    offered.push(archive.offeredTo(task));
    expect(task.plan.reverseLimit).toBe(7);
    if (archive.built.length === 1) await archive.upload('blob 2', { section: 'non-free/misc' });
  };
  expect([await archive.build(), archive.built]).toEqual(['incomplete', ['blob 1', 'blob 2', 'wrapper 1']]);
  expect(archive.said).toContain('blob 1 in next: not published, as the suite changed while it was being built');
  expect(archive.said).toContain('free 1 in next: waits for blob (in non-free, which a source in main cannot use)');
  expect(offered).toEqual([[], [], ['blob 2']]);
  expect(archive.binaries('next', '${package} ${version} ${$component}')).toEqual([
    'blob 2 non-free',
    'wrapper 1 contrib',
  ]);
});

test('a watch builds what arrives, shares its work with a second command, and shows it', { tags: 'long' }, async () => {
  const archive = new BuildingArchive(sandbox());
  const { box } = archive;
  await archive.upload('tool 1');
  await archive.upload('hen 1', { needs: 'egg, absent (>= 2)' });
  await archive.upload('egg 1', { needs: 'hen' });
  await archive.upload('bad 1');
  let release = () => {};
  archive.during = async ({ job }) => {
    if (job.package === 'slow') await new Promise<void>((resolve) => (release = resolve));
    return job.package === 'bad' ? [result('build', 'failed')] : undefined;
  };
  const stop = new AbortController();
  const watching = watchArchive(await archive.plan(), () => archive.plan(), stop.signal);
  onTestFinished(() => (release(), stop.abort(), watching));
  await until(() => archive.said.includes('watching for uploads'));
  await archive.upload('slow 1');
  await until(() => archive.report().some(({ status }) => status === 'building') && archive.built.includes('slow 1'));

  const browser = await startChromium(box);
  onTestFinished(() => browser.stop());
  await browser.open('archive/builds/index.html');
  expect(await browser.texts('h1')).toEqual(['Builds of the acme archive']);
  expect(await browser.texts('#totals button')).toEqual(['1 published', '1 building', '2 waiting', '1 failed']);
  await browser.click('#totals .waiting');
  expect(await browser.texts('#rows td:nth-child(5)')).toEqual([
    'waits for hen from hen 1; a cycle: egg -> hen -> egg',
    'waits for egg from egg 1; absent (>= 2); a cycle: hen -> egg -> hen',
  ]);
  expect(browser.complaints).toEqual([]);

  const second = applyArchiveBuild(await archive.plan({ rebuild: ['tool'] }));
  await until(() => archive.said.some((line) => line.startsWith('waiting for another "dgit archive build"')));
  release();
  expect(await second).toBe('failed');
  expect(archive.built).toEqual(['bad 1', 'tool 1', 'slow 1', 'tool 1+b1']);
  expect(archive.binaries()).toEqual(['slow 1', 'tool 1+b1']);
});
