import { lstatSync, readdirSync, renameSync, rmSync, statSync, symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { LocalArchive } from '../support/local-archive.ts';
import { sandbox } from '../support/sandbox.ts';
import { SourcePackage } from '../support/source-package.ts';

test('init keeps what is in the settings, and can be repeated, extended and moved', () => {
  const box = sandbox();
  const settings = () => [box.read('home/.gitconfig'), box.read('home/.dput.cf')];
  renameSync(box.path('home/.dput.cf'), box.path('dotfile'));
  symlinkSync(box.path('dotfile'), box.path('home/.dput.cf'));
  const before = settings();
  expect(box.attemptDgit('.', '--dry-run', 'archive', 'init', 'archive').output).toContain(
    'dgit-suite.local.distro local',
  );
  expect([box.exists('archive'), settings()]).toEqual([false, before]);

  const archive = new LocalArchive(box);
  archive.add(new SourcePackage().write(box, 'seed'));
  const [once, key] = [settings(), box.read('archive/mirror/archive-key.gpg')];
  expect(once.map((text, i) => text.startsWith(before[i]))).toEqual([true, true]);
  expect(lstatSync(box.path('home/.dput.cf')).isSymbolicLink()).toBe(true);
  expect(statSync(box.path('archive/gnupg')).mode & 0o077).toBe(0);
  expect(readdirSync(box.env.GNUPGHOME!)).toEqual([]);
  box.dgit('.', 'archive', 'init', 'archive/');
  expect(settings()).toEqual(once);

  box.write('archive/conf/distributions', box.read('archive/conf/distributions').replace('source ', 'source hppa '));
  renameSync(box.path('archive'), box.path('moved'));
  const moved = new LocalArchive(box, 'moved', '--suite', 'next');
  expect(settings().join('')).not.toContain(box.path('archive'));
  expect([moved.list(), moved.list('next')]).toEqual([['ex 1.0-1 source'], []]);
  expect(box.read('moved/mirror/archive-key.gpg')).toBe(key);
  expect(box.read('moved/mirror/dists/local/InRelease')).toContain('hppa');
  expect(box.git('.', 'config', 'dgit-suite.next.distro')).toBe('local');
});

test("Debian's suite names are taken over only with a warning, and never from the user's own choice", () => {
  const box = sandbox();
  box.git('.', 'config', '--global', '--unset', 'dgit-suite.unstable.distro');
  const { stdout, stderr } = box.attemptDgit(
    '.',
    'archive',
    'init',
    'a',
    '--distro',
    'mine',
    '--suite',
    'sid',
    '--suite=own',
  );
  expect(stderr).toContain('the suite unstable now means this archive');
  expect(stderr).toContain('the suite sid still means the distro test');
  expect(stderr).not.toContain('suite own');
  expect(stdout).toContain('dgit -d mine clone PACKAGE sid');
  const routes = ['sid', 'unstable', 'own'].map((suite) => box.git('.', 'config', `dgit-suite.${suite}.distro`));
  expect(routes).toEqual(['test', 'mine', 'mine']);
});

test('init refuses before it changes anything', () => {
  const box = sandbox();
  box.dgit('.', 'archive', 'init', 'first');
  box.write('full/file', '');
  box.write('future/dgit-archive.json', '{"format": 2}');
  box.append('home/.dput.cf', '[dgit-own]\nfqdn = localhost\n');
  const settings = () => box.read('home/.gitconfig') + box.read('home/.dput.cf');
  const before = settings();
  for (const [args, status, message] of [
    [['full'], 255, 'neither a local archive nor an empty directory'],
    [['full/file'], 255, 'neither a local archive nor an empty directory'],
    [['future'], 255, 'has format 2'],
    [['first', '--distro=other'], 255, 'already the archive of the distro local'],
    [['new'], 12, `already the local archive in ${box.path('first')}`],
    [['new', '--distro=debian'], 12, 'already a distro called debian'],
    [['new', '--distro=own'], 12, 'already has a target called dgit-own'],
    [['new', '--distro=x', '--suite=../y'], 8, '"../y" cannot name'],
  ] as const) {
    expect(box.attemptDgit('.', 'archive', 'init', ...args)).toMatchObject({
      status,
      stderr: expect.stringContaining(message),
    });
  }
  expect([box.exists('new'), settings()]).toEqual([false, before]);
});

test('add takes what dgit can clone, and says why it refuses the rest', () => {
  const box = sandbox();
  const archive = new LocalArchive(box, 'archive', '--suite=local', '--suite=next');
  const refusal = (...args: string[]) => {
    const { status, stderr } = box.attemptDgit('.', 'archive', 'add', ...args);
    expect(status).toBe(255);
    return stderr;
  };
  const bare = new SourcePackage({ version: '1:1.0-2' });
  bare.debian.control = String(bare.debian.control).replace(/^(Section|Priority).*\n/gm, '');
  const dsc = bare.write(box, 'seed', (text) => `\ufeff${text.replaceAll('\n', '\r\n')}`);
  archive.add('--dry-run', dsc);
  expect(archive.list()).toEqual([]);
  archive.add(dsc, '--suite=next', '--suite=local');
  archive.add(dsc);
  expect(box.read('archive/index/package.next.ex')).toBe('1:1.0-2 /pool/main/e/ex/ex_1.0-2.dsc\n');

  expect(refusal('archive', new SourcePackage().write(box, 'seed'))).toContain("as it has already '1:1.0-2'");
  bare.debian.extra = 'other\n';
  bare.addDebianTarball();
  expect(refusal('archive', bare.write(box, 'other'))).toContain('can only be included again, if they are the same');
  expect(refusal('archive', dsc, '--suite=sid')).toContain('has no suite sid');
  expect(refusal('seed', dsc)).toContain('is not a local archive');
  rmSync(box.path('seed/ex_1.0.orig.tar.gz'));
  expect(refusal('archive', dsc)).toMatch(/ex_1.0.orig.tar.gz.*does not exist/);
  expect(archive.list()).toEqual(['ex 1:1.0-2 source']);

  box.run(['reprepro', '-b', 'archive', 'remove', 'next', 'ex']);
  expect(box.exists('archive/index/package.next.ex')).toBe(false);
});

test('the git side keeps what was published', () => {
  const box = sandbox();
  box.dgit('.', 'archive', 'init', 'archive');
  box.git('.', 'config', '--global', 'core.hooksPath', box.path('no-hooks'));
  const ask = (request: string) =>
    box.run([box.path('archive/bin/git-service'), 'localhost', `: dgit local ${request} ex ; x`]);
  expect(['git-check', 'git-create', 'git-create', 'git-check'].map(ask)).toEqual(['0', '', '', '1']);
  const [first, second] = [box.commit(box.init('r'), 'one'), box.commit('r', 'two')];
  const push = (...refspecs: string[]) =>
    box.attempt(['git', 'push', '../archive/git/ex.git', ...refspecs], { cwd: 'r' });
  expect(push(`${first}:refs/dgit/local`).status).toBe(0);
  expect(push(`${second}:refs/dgit/local`, `${second}:refs/tags/archive/local/2`).status).toBe(0);
  const published = box.refs('archive/git/ex.git');
  for (const [refspec, reason] of [
    [`+${first}:refs/dgit/local`, 'not fast forward'],
    [`+${first}:refs/tags/archive/local/2`, 'already exists'],
    [':refs/tags/archive/local/2', 'not deleting'],
    [`${first}:refs/dgit/sid`, 'unknown suite'],
    [`${first}:refs/tags/debian/1`, 'unexpected ref'],
  ]) {
    expect(push(refspec, `${first}:refs/tags/local/1`).stderr).toContain(reason);
  }
  expect(box.refs('archive/git/ex.git')).toBe(published);
});
