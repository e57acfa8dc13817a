import { readdirSync, rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { packageInGit } from '../support/built-package.ts';
import { type Sandbox, sandbox } from '../support/sandbox.ts';
import { diff, release, SourcePackage, UPSTREAM } from '../support/source-package.ts';
import { directory } from '../support/tar.ts';
import { TestDistro } from '../support/test-distro.ts';

const patched = () => new SourcePackage().patch('readme.patch', diff('README', UPSTREAM.README, 'Patched.\n'));
const versionsIn = (box: Sandbox, changes: string) => box.read(changes).match(/(?<=^ ex \()[^)]+/gm);
const products = (box: Sandbox, path = '.') =>
  readdirSync(box.path(path))
    .filter((name) => name.includes('ex_'))
    .sort();

test("the .changes goes back to the archive's version, or to the last one fetched", () => {
  const box = sandbox();
  new TestDistro(box).include(patched().write(box, 'seed'));
  box.dgit('.', 'clone', 'ex', 'sid');
  box.commit('ex', 'Add a file', { NEWS: 'New.\n' });
  release(box, 'ex', '1.0-2');
  release(box, 'ex', '1.0-3', { suite: 'unstable' });
  const changes = 'ex_1.0-3_source.changes';

  const [refs, before] = [box.refs('ex'), products(box)];
  const plan = box.dgit('ex', '--dry-run', 'build-source');
  expect(plan).toMatch(/would add debian\/patches\/add-a-file.patch[^]*would write to .*ex_1.0-3.dsc/);
  expect([box.refs('ex'), products(box), box.git('ex', 'status', '--porcelain')]).toEqual([refs, before, '']);

  expect(box.dgit('ex', 'build-source')).toMatch(
    /dgit ok: source built, results in ex_1.0-3.dsc and ex_1.0-3_source.changes$/,
  );
  expect(box.unpackedTree('ex_1.0-3.dsc')).toBe(box.git('ex', 'rev-parse', 'HEAD^{tree}'));
  expect(versionsIn(box, changes)).toEqual(['1.0-3', '1.0-2']);

  rmSync(box.path('aq'), { recursive: true });
  rmSync(box.path(changes));
  const offline = box.attemptDgit('ex', 'build-source');
  expect(offline.stderr).toMatch(/warning: cannot ask the archive[^]*since 1.0-1, the version last fetched/);
  expect(versionsIn(box, changes)).toEqual(['1.0-3', '1.0-2']);

  const explicit = box.attemptDgit(
    'ex',
    '-v_',
    '-mMe <me@example.org>',
    '--ch:-sa',
    '--ch:-DX-No=1',
    '--ch!:-DX-No=1',
    'build-source',
  );
  expect(explicit.stderr).toBe('');
  expect(versionsIn(box, changes)).toEqual(['1.0-3']);
  expect(box.read(changes)).toMatch(/^Maintainer: Me <me@example.org>$[^]*orig.tar.gz/m);
  expect(box.read(changes)).not.toContain('X-No');

  box.write('ex/.git/notes.txt', 'From a file.\n');
  box.dgit('ex', '--since-version=1.0-2', '--ch:-C.git/notes.txt', 'build-source');
  expect(box.read(changes)).toContain(' From a file.');
});

test('options choose the directory and the compression, and old changes files go only when asked', () => {
  const box = sandbox();
  packageInGit(box, patched());
  box.write('out/ex_1.0-1_amd64.changes', '');
  box.write('out/ex_1.0-10_amd64.changes', '');
  const options = ['-v_', '--build-products-dir=../out', '--dpkg-source:-Zgzip', '--dpkg-source:-DX-Extra=yes'];
  box.git('ex', 'config', 'dgit.default.rm-old-changes', 'true');

  const output = box.dgit('ex', ...options, '--no-rm-old-changes', '--keep-playground', 'build-source');
  expect(box.exists(`${/building in (\S+), which will be kept/.exec(output)![1]}/work/debian/control`)).toBe(true);
  expect(box.exists('out/ex_1.0-1_amd64.changes')).toBe(true);
  expect(box.read('out/ex_1.0-1.dsc')).toContain('X-Extra: yes');

  box.dgit('ex', ...options, '--keep-playground', '--no-keep-playground', 'build-source');
  expect(products(box, 'out')).toEqual([
    'ex_1.0-1.debian.tar.gz',
    'ex_1.0-1.dsc',
    'ex_1.0-10_amd64.changes',
    'ex_1.0-1_source.changes',
    'ex_1.0.orig.tar.gz',
  ]);
  expect(products(box)).toEqual(['ex_1.0.orig.tar.gz']);
  expect(readdirSync(box.path('ex/.git/dgit-ts/scratch'))).toHaveLength(1);
  expect(box.dgit('.', 'print-dpkg-source-ignores')).toBe(box.peer('ex', 'print-dpkg-source-ignores'));
});

test('a tree that is not ready is refused, and nothing changes', () => {
  const box = sandbox();
  packageInGit(box, patched());
  const start = box.commit('ex', 'Needs a patch', { NEWS: 'New.\n' });
  const refuses = (message: string, ...options: string[]) => {
    const refs = box.refs('ex');
    const { status, stderr } = box.attemptDgit('ex', '-v_', ...options, 'build-source');
    expect([status, stderr]).toEqual([255, expect.stringContaining(message)]);
    expect([box.refs('ex'), products(box)]).toEqual([refs, ['ex_1.0.orig.tar.gz']]);
    box.git('ex', 'reset', '-q', '--hard', start);
    box.git('ex', 'clean', '-xdf');
  };
  box.write('ex/README', 'Edited.\n');
  refuses('working tree is dirty (does not match HEAD): README');
  box.write('ex/forgotten', '');
  refuses('tree contains uncommitted files');
  box.write('ex/debian/source/local-options', '');
  refuses('debian/source/local-options', '-wn');
  box.write('ex/debian/source/options', '');
  refuses('uncommitted changes to debian/source/options', '-wn', '--include-dirty');
  box.write('ex/debian/source/options', '');
  box.write('ex/.git/info/exclude', 'options\n');
  refuses('uncommitted changes to debian/source/options');
  box.commit('ex', 'Ignore', { 'debian/source/options': 'tar-ignore\n', 'debian/.gitignore': '' });
  refuses('bare tar-ignore');
  box.commit('ex', 'CRLF', { 'debian/source/format': '3.0 (quilt)\r\n' });
  refuses('is invalid', '--quilt=nocheck');
  refuses('not supported with split view', '--include-dirty', '--split-view');
  refuses('only in git: NEWS', '--quilt=nocheck');
  refuses('dpkg-source did not write ex_1.0-1.dsc', '--dpkg-source=true');
  refuses('dpkg-genchanges failed', '--ch:--no-such-option');
});

test('--include-dirty builds the files on disk and leaves them alone', () => {
  const box = sandbox();
  packageInGit(box, patched());
  box.commit('ex', 'Add a file', { NEWS: 'New.\n' });
  box.write('ex/debian/untracked', 'Not added.\n');
  box.write('ex/README', 'Not committed.\n');
  box.dgit('ex', '-v_', '-wdd', '--include-dirty', 'build-source');
  box.run(['dpkg-source', '-x', 'ex_1.0-1.dsc', 'unpacked']);
  expect(['debian/untracked', 'README', 'NEWS'].map((path) => box.read(`unpacked/${path}`))).toEqual([
    'Not added.\n',
    'Not committed.\n',
    'New.\n',
  ]);
  expect(box.git('ex', 'status', '--porcelain', '--ignored')).toBe(' M README\n?? debian/untracked');

  // A patch that is listed but not applied must not be undone by an automatic one.
  box.git('ex', 'checkout', 'README');
  box.write('ex/debian/patches/more.patch', diff('NEWS', 'New.\n', 'Newer.\n'));
  box.append('ex/debian/patches/series', 'more.patch\n');
  expect(box.attemptDgit('ex', '-v_', '-wn', '--ignore-dirty', 'build-source').stderr).toContain(
    'unexpected upstream changes',
  );
});

test('a signed upload that was never sent survives the next build', () => {
  const box = sandbox();
  new TestDistro(box);
  packageInGit(box, patched());
  box.dgit('ex', '--dpkg-source:-DDgit=unfinished', 'build-source');
  box.run(['debsign', '-kt@example.org', 'ex_1.0-1_source.changes']);
  const signed = box.read('ex_1.0-1.dsc');

  box.commit('ex', 'Go on', { 'debian/more': '' });
  const { stderr } = box.attemptDgit('ex', '--rm-old-changes', 'build-source');
  const kept = /a copy of it is kept in (.*)/.exec(stderr)![1];
  expect(box.read(`${kept}/ex_1.0-1.dsc`)).toBe(signed);
  box.run(['dscverify', '--keyring', box.path('keyring.gpg'), `${kept}/ex_1.0-1_source.changes`]);
  expect(box.read('ex_1.0-1.dsc')).not.toContain('SIGNATURE');
});

test("a native package's build and push say which empty directories they drop", () => {
  const box = sandbox();
  const source = new SourcePackage({ version: '1.0', format: '3.0 (native)' });
  source.upstream.push(directory('var'), directory('var/spool'), directory('filled'));
  new TestDistro(box).include(source.write(box, 'seed'));
  box.dgit('.', 'clone', 'ex', 'sid');
  box.commit('ex', 'Fill one', { 'filled/.keep': '' });
  release(box, 'ex', '1.1');
  for (const command of ['build-source', 'push-source'])
    expect(box.attemptDgit('ex', '--dry-run', command).stderr).toContain('drops the empty directory var/spool/, which');
});
