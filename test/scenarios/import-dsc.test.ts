import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readlinkSync, rmSync, symlinkSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { DGIT, type Sandbox, sandbox } from '../support/sandbox.ts';
import { changelogEntry, diff, numbered, SourcePackage, UPSTREAM } from '../support/source-package.ts';
import { file, under } from '../support/tar.ts';
import { makeKey } from '../support/test-distro.ts';

const FIX = `Description: Say more\nAuthor: Ada <ada@example.org>\n\n${diff('README', UPSTREAM.README, 'More.\n')}`;

function prepare(source = new SourcePackage().patch('fix.patch', FIX)) {
  const box = sandbox();
  box.init('build/work');
  return { box, dsc: source.write(box, 'package') };
}

const tip = (box: Sandbox, ref: string, cwd = 'build/work') => box.git(cwd, 'rev-parse', ref);
const isSound = (box: Sandbox, cwd = 'build/work') =>
  box.attempt(['git', 'fsck', '--no-dangling'], { cwd }).status === 0;

function withHistory() {
  const source = new SourcePackage({ version: '2:1.0~rc1-3' }).patch('topic/fix.patch', FIX);
  const older = { '2:1.0~rc1-1': 'Mon, 02 Jan 2023 03:04:05 +0000', '1.0-1': 'Sun, 01 Jan 2023 00:00:00 +0000' };
  for (const [version, date] of Object.entries(older)) {
    source.debian.changelog = `${String(source.debian.changelog)}\n${changelogEntry(version, { date, maintainer: 'Example, Ada <ada@example.org>' })}`;
  }
  source.addComponent('b', under('b-1', [file('b', 'b')]));
  source.addComponent('A', [file('a', 'a'), file('b', 'b')]);
  return source;
}

test.each([
  ['3.0 (quilt), with components and an epoch', withHistory()],
  ['3.0 (native)', new SourcePackage({ format: '3.0 (native)', version: '1.0' })],
  ['1.0 with a diff', new SourcePackage({ format: '1.0' })],
])("%s gets the commit ids of Debian's dgit, merged into a branch too", (_, source) => {
  const { box, dsc } = prepare(source);
  box.init('build/peer');
  const env = { GIT_AUTHOR_DATE: '1700000000 +0000', GIT_COMMITTER_DATE: '1700000000 +0000' };
  for (const cwd of ['build/work', 'build/peer']) {
    box.git(
      cwd,
      'branch',
      'old',
      box.run(['git', 'commit-tree', '-m', 'Old', box.git(cwd, 'write-tree')], { cwd, env }),
    );
  }
  box.peer('build/peer', 'import-dsc', dsc, '..old');
  box.run([DGIT, '--force-import-gitapply-absurd', '--force-import-gitapply-no-absurd', 'import-dsc', dsc, '..old'], {
    cwd: 'build/work',
    env: { TZ: 'Asia/Tokyo', LC_ALL: 'C' },
  });
  expect(tip(box, 'old')).toBe(tip(box, 'old', 'build/peer'));
  expect(isSound(box)).toBe(true);
});

test('a branch is made, then protected, then overwritten on request, and the files are linked', () => {
  const { box, dsc } = prepare();
  expect(box.dgit('build/work', '--dry-run', 'import-dsc', dsc, 'b')).toContain('would set refs/heads/b');
  expect([box.refs('build/work'), box.exists('build/ex_1.0.orig.tar.gz')]).toEqual(['', false]);

  symlinkSync('gone', box.path('build/ex_1.0.orig.tar.gz'));
  const first = box.attemptDgit('build/work', '-D', 'import-dsc', '../../package/ex_1.0-1.dsc', 'b');
  expect(first.stdout).toMatch(/^(made symlink .*\n){2}dgit: import-dsc: results are in git ref refs\/heads\/b\n$/);
  expect(readlinkSync(box.path('build/ex_1.0.orig.tar.gz'))).toBe(box.path('package/ex_1.0.orig.tar.gz'));
  expect(tip(box, 'b^{tree}')).toBe(box.unpackedTree(dsc));

  const next = new SourcePackage({ version: '1.0-2' }).write(box, 'package');
  expect(box.attemptDgit('build/work', 'import-dsc', next, 'b')).toMatchObject({
    status: 255,
    stderr: expect.stringContaining('+b to overwrite'),
  });
  expect(box.attemptDgit('build/work', 'import-dsc', next, 'a..b').status).toBe(8);
  box.dgit('build/work', 'import-dsc', next, '+b');
  expect(box.git('build/work', 'log', '--format=%s', 'b')).not.toContain('1.0-1');
});

test('the empty branch of a new repository is checked out, unconverted; after that it is protected', () => {
  const source = new SourcePackage();
  source.upstream.push(file('.gitattributes', '* text eol=crlf\n'));
  const { box, dsc } = prepare(source);
  box.write('build/work/README', 'mine');
  expect(box.attemptDgit('build/work', 'import-dsc', dsc, 'main').stderr).toContain('README');
  expect([box.read('build/work/README'), box.refs('build/work')]).toEqual(['mine', '']);

  rmSync(box.path('build/work/README'));
  box.dgit('build/work', 'import-dsc', dsc, 'main');
  expect([box.read('build/work/README'), box.git('build/work', 'status', '--porcelain')]).toEqual([
    UPSTREAM.README,
    '',
  ]);

  box.git('build/work', 'worktree', 'add', '-q', '../linked');
  for (const cwd of ['build/work', 'build/linked'])
    expect(box.attemptDgit(cwd, 'import-dsc', dsc, '+main').stderr).toContain('is checked out in');
});

test('linked work trees, alternates and bare repositories work, and SHA-256 is refused', () => {
  const { box, dsc } = prepare();
  box.commit('build/work', 'Start');
  box.git('build/work', 'worktree', 'add', '-q', '../linked');
  box.dgit('build/linked', 'import-dsc', dsc, 'b');
  box.git('build', 'clone', '-q', '--bare', '--shared', 'work', 'borrower');
  box.dgit('build/borrower', 'import-dsc', dsc, 'c');
  expect(tip(box, 'c', 'build/borrower')).toBe(tip(box, 'b'));
  expect(box.git('build/borrower', 'count-objects')).toMatch(/^0 objects/);
  expect([isSound(box), isSound(box, 'build/borrower')]).toEqual([true, true]);

  box.git('build', 'init', '-q', '--object-format=sha256', 'new');
  expect(box.attemptDgit('build/new', 'import-dsc', dsc, 'b')).toMatchObject({
    status: 255,
    stderr: expect.stringContaining('SHA-256'),
  });
});

test('the commit in a Dgit field is fetched, unless that is forbidden or the field is ignored', () => {
  const { box } = prepare();
  const commit = box.commit(box.init('server'), 'History');
  box.git('server', 'tag', 'archive/other/1.0-1');
  const dsc = new SourcePackage().write(
    box,
    'package',
    (text) => `${text}Dgit: ${commit} other archive/other/1.0-1 ${box.path('server')}\n`,
  );
  const attempt = (...args: string[]) => box.attemptDgit('build/work', 'import-dsc', dsc, ...args);
  const allowed = '-cdgit.dsc-url-proto-ok.file=true';

  expect(attempt('b')).toMatchObject({ status: 255, stderr: expect.stringContaining('dgit.dsc-url-proto-ok.file') });
  expect(attempt('b', allowed, '--no-chase-dsc-distro').stderr).toContain('--force-import-dsc-with-dgit-field');
  expect(box.refs('build/work')).toBe('');
  expect(attempt('b', allowed).status).toBe(0);
  expect([tip(box, 'b'), box.exists('build/ex_1.0.orig.tar.gz')]).toEqual([commit, true]);

  expect(attempt('fresh', '--force-import-dsc-with-dgit-field').status).toBe(0);
  expect(tip(box, 'fresh^{tree}')).toBe(box.unpackedTree(dsc));
  expect(attempt('..fresh', '--no-chase-dsc-distro').stderr).toContain('not a fast forward');
  expect(attempt('+fresh', '--no-chase-dsc-distro').status).toBe(0);
  expect(tip(box, 'fresh')).toBe(commit);
});

test('a signature is required on request, and a .dsc may have been saved on Windows', () => {
  const { box, dsc } = prepare();
  const strictly = (path: string, ...more: string[]) =>
    box.attemptDgit('build/work', 'import-dsc', '--require-valid-signature', ...more, path, '+b');
  expect(strictly(dsc)).toMatchObject({ status: 255, stderr: expect.stringContaining('unsigned') });
  makeKey(box);
  const signed = box.run(['gpg', '--clearsign'], { input: box.read(dsc) });
  box.write(dsc, `${signed}\n`);
  expect(strictly(dsc)).toMatchObject({ status: 255, stderr: expect.stringContaining('--keyring=') });
  expect(box.refs('build/work')).toBe('');

  box.run(['gpg', '--output', box.write('home/.gnupg/trustedkeys.gpg', ''), '--yes', '--export']);
  expect(strictly(dsc)).toMatchObject({ status: 0, stderr: '' });
  const clean = tip(box, 'b');
  expect(strictly(box.write('package/windows.dsc', `\ufeff${signed}\n\n\n`.replaceAll('\n', '\r\n')))).toMatchObject({
    status: 0,
    stderr: '',
  });
  expect(tip(box, 'b')).toBe(clean);
  expect(strictly(box.write('package/forged.dsc', signed.replace('Binary: ex', 'Binary: xe'))).stderr).toContain(
    'BAD signature',
  );
});

test('a wrong, missing or undecompressable file is named, and nothing changes', () => {
  const source = new SourcePackage();
  source.addOrig(undefined, 'xz');
  const { box, dsc } = prepare(source);
  const fails = (text: string, env = {}) => {
    const result = box.attempt([DGIT, 'import-dsc', dsc, 'b'], { cwd: 'build/work', env });
    expect(result).toMatchObject({ status: 255, stderr: expect.stringContaining(text) });
    expect([box.refs('build/work'), box.run(['ls', 'build'])]).toEqual(['', 'work']);
  };
  box.write('only/.keep', '');
  for (const program of ['/usr/bin/git', process.execPath])
    symlinkSync(program, box.path('only', program.replace(/.*\//, '')));
  fails('sudo apt install xz-utils', { PATH: box.path('only') });
  box.write('package/ex_1.0.orig.tar.xz', Buffer.alloc(source.files['ex_1.0.orig.tar.xz'].length));
  fails('ex_1.0.orig.tar.xz: its sha256 checksum is');
  rmSync(box.path('package/ex_1.0.orig.tar.xz'));
  fails('ex_1.0.orig.tar.xz: it does not exist');
});

describe('mishaps leave no moved ref, no broken pack and nothing in the way', () => {
  function prepareLarge() {
    const source = new SourcePackage();
    source.upstream.push(...Array.from({ length: 24 }, (_, i) => file(`large${i}`, numbered(50_000, `file ${i}`))));
    source.addOrig(undefined, 'xz');
    return prepare(source);
  }

  function expectRecovery(box: Sandbox, dsc: string) {
    expect([box.refs('build/work'), isSound(box)]).toEqual(['', true]);
    box.dgit('build/work', 'import-dsc', dsc, 'b');
    expect([tip(box, 'b^{tree}'), isSound(box)]).toEqual([box.unpackedTree(dsc), true]);
  }

  test.each(['KILL', 'INT'])('SIG%s while the pack is being written', (signal) => {
    const { box, dsc } = prepareLarge();
    box.write(
      'bin/xz',
      `#!/bin/sh\n/usr/bin/xz "$@"\nfor try in $(seq 200); do ls .git/objects/pack | grep -q tmp_ && break; sleep 0.05; done\nkill -${signal} $PPID\nsleep 1\n`,
      0o755,
    );
    const result = box.attempt([DGIT, 'import-dsc', dsc, 'b'], {
      cwd: 'build/work',
      env: { PATH: `${box.path('bin')}:${box.env.PATH}` },
    });
    expect(result).toMatchObject({ signal: `SIG${signal}` });
    expect(box.run(['ls', 'build/work/.git/objects/pack'])).toMatch(signal === 'KILL' ? /^tmp_pack_\S+$/ : /^$/);
    expectRecovery(box, dsc);
  });

  test('no room for the pack', () => {
    const { box, dsc } = prepareLarge();
    const result = box.attempt(['bash', '-c', 'ulimit -f 300; "$@"', '-', DGIT, 'import-dsc', dsc, 'b'], {
      cwd: 'build/work',
    });
    expect(result).toMatchObject({ status: 255, stderr: expect.stringContaining('ulimit -f') });
    expect(box.run(['ls', 'build/work/.git/objects/pack'])).toBe('');
    expectRecovery(box, dsc);
  });

  test('imports at the same time', async () => {
    const { box, dsc } = prepareLarge();
    const start = (branch: string) =>
      spawn(DGIT, ['import-dsc', dsc, branch], { cwd: box.path('build/work'), env: box.env, stdio: 'ignore' });
    const statuses = await Promise.all(['a', 'b', 'b'].map(async (branch) => (await once(start(branch), 'exit'))[0]));
    expect([statuses[0], statuses[1] + statuses[2]]).toEqual([0, 255]);
    expect([tip(box, 'a'), isSound(box)]).toEqual([tip(box, 'b'), true]);
  });
});
