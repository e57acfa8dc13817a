import { readdirSync, rmSync, statSync, symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { PlainArchive, writeAptSuite } from '../support/plain-archive.ts';
import { sandbox } from '../support/sandbox.ts';
import { SourcePackage } from '../support/source-package.ts';
import { file } from '../support/tar.ts';
import { makeKey } from '../support/test-distro.ts';
import { serve } from '../support/web-server.ts';

const failure = (status: number, message: RegExp) => ({ status, stderr: expect.stringMatching(message) });

test('--mirror clones from reprepro with no settings, exactly, and the clone remembers it', () => {
  const box = sandbox();
  const fingerprint = makeKey(box);
  box.run(['gpg', '--output', 'key.gpg', '--export']);
  const suite = 'Codename: work\nSuite: stable\nArchitectures: source\nComponents: main extra\n';
  box.write('my repo/conf/distributions', `${suite}SignWith: ${fingerprint}\n`);
  const include = (version: string) => {
    const source = new SourcePackage({ version });
    source.upstream.push(file('.gitattributes', '* text eol=crlf ident\n'), file('caf\udce9', '$Id$\n'));
    const dsc = source.write(box, 'seed');
    box.run([
      'reprepro',
      '-s',
      '-b',
      'my repo',
      '-C',
      'extra',
      '-S',
      'misc',
      '-P',
      'optional',
      'includedsc',
      'work',
      dsc,
    ]);
    return dsc;
  };
  const dsc = include('1.0-1');
  symlinkSync('work', box.path('my repo/dists/stable'));

  const clone = ['clone', '--mirror=my repo', 'ex', 'stable'];
  expect(box.attemptDgit('.', ...clone)).toMatchObject(failure(255, /cannot verify[^]*--keyring=FILE/));
  expect(box.exists('ex')).toBe(false);
  expect(box.dgit('.', ...clone, '--keyring=key.gpg', '--dry-run')).toContain('version 1.0-1');
  expect([box.exists('ex'), box.exists('ex_1.0.orig.tar.gz')]).toEqual([false, false]);

  box.dgit('.', ...clone, '--keyring=key.gpg');
  expect(box.git('ex', 'symbolic-ref', 'HEAD')).toBe('refs/heads/dgit/work');
  expect(box.git('ex', 'rev-parse', 'HEAD^{tree}')).toBe(box.unpackedTree(dsc));
  expect(box.read('ex/caf\udce9')).toBe('$Id$\n');
  // diff-files goes by the index alone, so it would list a file whose time was recorded wrongly.
  expect(box.git('ex', 'diff-files')).toBe('');
  box.git('ex', 'fsck');
  expect(
    new Set(['README', 'src/main.c', 'debian/rules'].map((path) => statSync(box.path('ex', path)).mtimeMs)).size,
  ).toBe(1);

  include('1.0-2');
  // The changelog says sid, which this archive lacks.
  box.git('ex', 'checkout', '-q', '-b', 'mine');
  expect(box.dgit('ex', 'doctor')).toMatch(/^ok +fetching from apt-mirror \(suite work\).*\nnote +pushing to/m);
  box.dgit('ex', 'pull');
  expect(box.read('ex/debian/changelog')).toContain('1.0-2');
  expect(box.attemptDgit('ex', 'update-vcs-git')).toMatchObject(failure(255, /1.0-2 in work has no Vcs-Git/));
  expect(box.attemptDgit('ex', '-cdgit-suite.sid.distro=apt-mirror', 'push-source')).toMatchObject(
    failure(12, /plain apt mirror[^]*-d DISTRO/),
  );
});

test("a bare mirror's Dgit field is chased only when asked, and a flat archive is remembered", () => {
  const box = sandbox();
  makeKey(box);
  box.run(['gpg', '--output', 'key.gpg', '--export']);
  const archive = new PlainArchive(box);
  const commit = archive.push('1.0-1');
  writeAptSuite(box, {
    directory: '.',
    index: 'Sources.gz',
    fields: '',
    editDsc: (text) => text + archive.dgitField(commit, '1.0-1'),
  });

  const cloned = box.attemptDgit('.', '-D', 'clone', '--mirror=mirror', '--keyring=key.gpg', 'ex', './');
  expect(cloned).toMatchObject({ status: 0, stdout: expect.stringContaining('--chase-dsc-distro') });
  expect(cloned.stderr).not.toContain('ls-remote');
  box.dgit('ex', 'fetch', '--chase-dsc-distro');
  expect(box.git('ex', 'rev-parse', 'dgit/dgit/flat^1')).toBe(commit);
});

test("a clone remembers each suite of a combination, and the index's checksums back up an old .dsc's", () => {
  const box = sandbox();
  makeKey(box);
  box.run(['gpg', '--output', 'key.gpg', '--export']);
  writeAptSuite(box, { directory: 'dists/old', fields: '' });
  writeAptSuite(box, { directory: 'dists/old/updates', fields: '', version: '1.0-2' });
  box.dgit('.', 'clone', '--mirror=mirror', '--keyring=key.gpg', 'ex', 'old,old/updates');
  expect(box.dgit('ex', 'fetch')).toMatch(/dgit.old,-updates is still \w+, ex 1.0-2/);

  const editDsc = (text: string) => text.replace(/^Checksums-.*\n(?: .*\n)*/gm, '');
  writeAptSuite(box, { directory: 'dists/old', fields: '', version: '1.0-3', editDsc });
  const tarball = 'mirror/pool/main/e/ex/ex_1.0-3.debian.tar.gz';
  box.write(tarball, Buffer.alloc(statSync(box.path(tarball)).size));
  expect(box.attemptDgit('ex', 'fetch')).toMatchObject(failure(255, /its sha256 checksum is/));
});

test('over HTTP, a clone rides out passing faults, and nothing is downloaded twice', async () => {
  const box = sandbox();
  const web = await serve(box);
  const archive = new PlainArchive(box, web.url);
  archive.upload('1.0-1');
  const downloads = () =>
    web
      .requests()
      .flatMap((line) => /\/mirror\/.*\/(.*)/.exec(line)?.[1] ?? [])
      .sort();
  web.fail('/aq/suites', 500);
  web.fail('/aq/dsc_in_suite/unstable/ex', { redirect: '/aq/dsc_in_suite/sid/ex' });
  web.fail('/mirror/pool/main/e/ex/ex_1.0.orig.tar.gz', 'cut');
  box.dgit('.', 'clone', 'ex', './tree');
  expect(downloads()).toContainEqual(expect.stringMatching(/orig.tar.gz bytes=/));

  rmSync(box.path('ex_1.0-1.debian.tar.gz'));
  expect(box.dgit('tree', 'fetch')).toContain('is still');
  expect(downloads()).toEqual([]);
  archive.upload('1.0-2');
  box.dgit('tree', 'fetch', '--build-products-dir=../products');
  expect(downloads()).toEqual(['ex_1.0-2.debian.tar.gz', 'ex_1.0-2.dsc']);
  expect(readdirSync(box.path('products')).sort()).toEqual(['ex_1.0-2.debian.tar.gz', 'ex_1.0.orig.tar.gz']);
});

test('a clone that fails says why, with the right status, and leaves no directory', () => {
  const box = sandbox();
  const archive = new PlainArchive(box);
  const clone = (...args: string[]) => box.attemptDgit('.', 'clone', ...args);
  expect(clone('ex')).toMatchObject(failure(4, /ex does not exist in suite unstable/));
  expect(clone('Ex')).toMatchObject(failure(8, /not the name of a source package/));
  expect(clone('ex', '-cdgit-distro.test.git-check=maybe')).toMatchObject(failure(12, /git-check is "maybe"/));
  expect(clone('ex', './home')).toMatchObject(failure(255, /exists already/));

  const row = archive.upload('1.0-1');
  expect(clone('ex', '--curl=/nonexistent/curl')).toMatchObject(failure(255, /cannot run \/nonexistent\/curl/));
  box.write('mirror/pool/main/e/ex/ex_1.0.orig.tar.gz', 'damaged');
  expect(clone('ex')).toMatchObject(failure(255, /orig.tar.gz is not the file that the archive lists/));
  rmSync(box.path('mirror/pool/main/e/ex/ex_1.0.orig.tar.gz'));
  expect(clone('ex')).toMatchObject(failure(255, /archive skew.*ex_1.0.orig.tar.gz/));
  archive.list([{ ...row, sha256sum: '0'.repeat(64) }]);
  expect(clone('ex')).toMatchObject(failure(255, /has the SHA-256/));
  expect(readdirSync(box.root).filter((name) => name.startsWith('ex') && !name.includes('debian'))).toEqual([]);
  expect([clone('ex', '--no-rm-on-error').status, box.exists('ex/.git')]).toEqual([255, true]);
});

test('a suite may have the name of its distro', () => {
  const box = sandbox();
  new PlainArchive(box).upload('1.0-1', { suite: 'test' });
  box.write('aq/suites', '[{"name":"test","codename":"test"}]');
  box.dgit('.', 'clone', 'ex', 'test');
  expect(box.dgit('ex', 'fetch')).toContain('dgit/dgit/test is still');
});
