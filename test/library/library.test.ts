import { expect, onTestFinished, test, vi } from 'vitest';
import * as library from '../../src/library/index.ts';
import { sandbox } from '../support/sandbox.ts';
import { changelogEntry, SourcePackage } from '../support/source-package.ts';

test('the exports are those that are promised', () => {
  expect(Object.keys(library).toSorted().join(' ')).toBe(
    'DgitError compareVersions importDsc quiltFixup readChangelog readControl readDsc readSeries',
  );
});

test('the formats come as plain data', () => {
  expect(library.readControl(Buffer.from('Source: ex\n# No.\nBuild-Depends: a,\n b\n\nPackage: é\n'))).toEqual([
    new Map([
      ['source', 'ex'],
      ['build-depends', 'a,\nb'],
    ]),
    new Map([['package', 'é']]),
  ]);
  expect(library.readChangelog(`${changelogEntry('1:2-1')}\n${changelogEntry('1.0-1')}`)).toMatchObject([
    { source: 'ex', version: '1:2-1', maintainer: expect.stringContaining('@example.org') },
    { version: '1.0-1' },
  ]);
  expect(library.readSeries('a.patch -p1\n# b.patch\nc.patch\n')).toEqual(['a.patch', 'c.patch']);
  expect(library.compareVersions('1.0~rc1', '1.0')).toBeLessThan(0);
  expect(() => library.compareVersions('a b', '1')).toThrow(library.DgitError);
  expect(() => library.readDsc('Source: ex\n')).toThrow(library.DgitError);
});

test('a warning reaches the caller, and a refusal is a DgitError that moves no ref', async () => {
  const box = sandbox();
  for (const [name, value] of Object.entries(box.env)) vi.stubEnv(name, value);
  onTestFinished(() => void vi.unstubAllEnvs());
  const dsc = box.path(new SourcePackage().write(box, 'seed'));
  const repository = box.path(box.init('ex'));
  const warnings: string[] = [];
  await library.importDsc(dsc, { repository, branch: 'main', onWarning: (message) => warnings.push(message) });
  expect(warnings).toEqual([expect.stringContaining('it is unsigned')]);

  box.commit('ex', 'Change', { README: 'Changed.\n' });
  const refs = box.refs('ex');
  await expect(library.quiltFixup({ repository, mode: 'nofix' })).rejects.toThrow(library.DgitError);
  await expect(library.quiltFixup({ repository, mode: 'sideways' })).rejects.toThrow('sideways');
  expect(box.refs('ex')).toBe(refs);
});

test('an import follows the import style, and refuses a bad one', async () => {
  const box = sandbox();
  for (const [name, value] of Object.entries(box.env)) vi.stubEnv(name, value);
  onTestFinished(() => void vi.unstubAllEnvs());
  const dsc = new SourcePackage({ format: '1.0' }).write(box, 'seed');
  const options = { repository: box.path(box.init('ex')), branch: '+b' };
  box.git('ex', 'config', 'dgit-ts.import-style', '14');
  // As dgit 17.0 imports it.
  expect(await library.importDsc(dsc, options)).toBe('2e46c3c8ca1756a9a2f7f845460fbf862cdbb557');
  box.git('ex', 'config', 'dgit-ts.import-style', 'new');
  await expect(library.importDsc(dsc, options)).rejects.toMatchObject({ kind: 'configuration' });
});

test('calls take turns, and share an interrupted operation with the command line', async () => {
  const box = sandbox();
  for (const [name, value] of Object.entries(box.env)) vi.stubEnv(name, value);
  onTestFinished(() => void vi.unstubAllEnvs());
  const dsc = new SourcePackage().write(box, 'seed');
  const repository = box.path(box.init('ex'));
  const git = box.write('git', '#!/bin/sh\ngit "$@" || exit\n[ "$1" != read-tree ] || kill -9 $PPID\n', 0o755);
  expect(box.attemptDgit('ex', `--git=${git}`, 'import-dsc', dsc, 'main').signal).toBe('SIGKILL');
  await expect(library.quiltFixup({ repository })).rejects.toThrow('"dgit import-dsc" has not finished');
  expect(await library.importDsc(dsc, { repository, branch: 'main' })).toBe(box.git('ex', 'rev-parse', 'HEAD'));

  box.commit('ex', 'Change', { README: 'Changed.\n' });
  const results = await Promise.all([library.quiltFixup({ repository }), library.quiltFixup({ repository })]);
  expect(results.flatMap(({ newPatches }) => newPatches)).toHaveLength(1);
  expect(box.git('ex', 'status', '--porcelain')).toBe('');
});
