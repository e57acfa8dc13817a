import { symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { LocalArchive } from '../support/local-archive.ts';
import { DGIT, sandbox } from '../support/sandbox.ts';
import { SourcePackage } from '../support/source-package.ts';
import { makeKey } from '../support/test-distro.ts';

test('doctor prints the fix for each gap, and passes once they are mended', () => {
  const box = sandbox();
  box.git('.', 'config', '--global', '--remove-section', 'user');
  box.git('.', 'config', '--global', 'user.useConfigOnly', 'true');
  const ailing = box.attemptDgit('.', 'doctor', '--dput=/nonexistent/dput');
  expect(ailing.status).toBe(255);
  expect(ailing.stderr).toContain('there are 5 gaps');
  for (const fix of [
    /^gap +programs: cannot run \/nonexistent\/dput.*\n +Correct the path/m,
    /^gap +git identity: [^]*git config --global user.name/m,
    /^gap +signing key: gpg has no secret key .*\n +It has no usable key/m,
    /^gap +fetching from test .*\n +Set it: git config --global dgit-distro.test.mirror/m,
    /^gap +pushing to test .*\n +Set one: git config --global dgit-distro.test.git-url/m,
  ]) {
    expect(ailing.stdout).toMatch(fix);
  }

  box.append('home/.gitconfig', '[user]\nname = Tester\nemail = t@example.org\n');
  makeKey(box);
  new LocalArchive(box).add(new SourcePackage().write(box, 'seed'));
  expect(box.dgit('.', 'doctor', 'local')).toMatch(/^ok +signing key: the gpg key Tester <t@example.org>$/m);
  const strayHost = box.attemptDgit('.', '-cdgit-distro.local.upload-host=elsewhere', 'doctor', 'local');
  expect(strayHost.stdout).toMatch(/^gap +dput: dput knows no upload host "elsewhere"\n +Add/m);

  // A push signs as the top entry's author, but not of an entry that the archive has already.
  box.dgit('.', 'clone', 'ex', 'local');
  const doctor = () => box.attempt([DGIT, 'doctor'], { cwd: 'ex', env: { DEBEMAIL: 't@example.org' } }).stdout;
  box.write('ex/debian/changelog', box.read('ex/debian/changelog').replace(/<.*>/, '<other@example.org>'));
  expect(doctor()).toMatch(/^ok +signing key: .*t@example.org[^]*^ok +pushing to local/m);
  box.write('ex/debian/changelog', box.read('ex/debian/changelog').replace('1.0-1', '1.0-2'));
  expect(doctor()).toMatch(/^gap +signing key: .*other@example.org/m);
  box.run(['gpg', '--output', 'secret.gpg', '--export-secret-keys']);
  expect(box.dgit('ex', 'doctor', '--signing-key-file=../secret.gpg')).toMatch(/^ok +signing key: .*secret.gpg/m);
});

test('doctor names the packages to install, even with no git', () => {
  const box = sandbox();
  box.write('bin/.keep', '');
  symlinkSync(process.execPath, box.path('bin/node'));
  const { status, stdout } = box.attempt([DGIT, 'doctor'], { env: { PATH: box.path('bin') } });
  expect(status).toBe(255);
  expect(stdout).toMatch(/^gap +programs: cannot run git.*\n +Install it: sudo apt install git$/m);
  expect(stdout).toMatch(/^note +programs: uscan is missing.*\n +Install it: sudo apt install devscripts$/m);
});
