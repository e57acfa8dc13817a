import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { LocalArchive } from '../support/local-archive.ts';
import { sandbox } from '../support/sandbox.ts';
import { release, SourcePackage, UPSTREAM } from '../support/source-package.ts';
import { makeKey } from '../support/test-distro.ts';

const AWKWARD = `Ana's 100% café/${'long'.repeat(30)}`;
const FOREIGN_FIELD = `Dgit: ${'1'.repeat(40)} debian archive/debian/1.0-1 file:///nonexistent/ex\n`;

test(
  "Debian's dgit clones from a local archive and pushes to it, and apt installs the result",
  { tags: 'long' },
  () => {
    const box = sandbox();
    makeKey(box);
    const archive = new LocalArchive(box, AWKWARD);
    archive.add(new SourcePackage().write(box, 'seed', (text) => text + FOREIGN_FIELD));
    box.peer('.', 'clone', 'ex', 'local');
    const pushed = release(box, 'ex', '1.0-2', { suite: 'local' });
    box.run(['dpkg-buildpackage', '--no-sign', '--no-check-builddeps', '--post-clean', '-i', '-I'], { cwd: 'ex' });
    box.peer('ex', 'push-built');
    expect(archive.list().join()).toMatch(/^ex 1.0-2 \w+,ex 1.0-2 source$/);
    expect(box.git(join(AWKWARD, 'git/ex.git'), 'rev-parse', 'refs/dgit/local')).toBe(pushed);
    expect(readdirSync(box.path(AWKWARD, 'incoming'))).toEqual([]);

    box.write('got/.keep', '');
    archive.aptGet('got', 'update');
    archive.aptInstall('got/root', 'ex');
    expect(box.read('got/root/usr/share/ex/README')).toBe(UPSTREAM.README);
    archive.aptGet('got', '--download-only', 'source', 'ex');
    expect(box.read('got/ex_1.0-2.dsc')).toContain(`Dgit: ${pushed} local archive/local/1.0-2 file://`);
  },
);

test('dput fails with the reason for a refusal, leaves other uploads alone, and can try again', () => {
  const box = sandbox();
  const archive = new LocalArchive(box);
  box.run(['dpkg-source', '-x', new SourcePackage({ suite: 'next' }).write(box), 'ex']);
  box.run(['dpkg-genchanges', '-q', '-S', '-O../ex_1.0-1_source.changes'], { cwd: 'ex' });
  box.write('archive/incoming/arriving_1_source.changes', 'Format: 1.8\n');
  const refused = box.attempt(['dput', 'dgit-local', 'ex_1.0-1_source.changes']);
  expect(refused.status).not.toBe(0);
  expect(refused.stderr).toContain("Cannot find definition of distribution 'next'");
  expect(readdirSync(box.path('archive/incoming'))).toEqual(['arriving_1_source.changes']);

  box.dgit('.', 'archive', 'init', 'archive', '--suite', 'next');
  box.run(['dput', 'dgit-local', 'ex_1.0-1_source.changes']);
  archive.add('ex_1.0-1_source.changes', '--suite', 'local');
  expect([archive.list('next'), archive.list()]).toEqual([['ex 1.0-1 source'], ['ex 1.0-1 source']]);
});

test('we clone from a local archive and push to it, and a refused upload fails the push', () => {
  const box = sandbox();
  makeKey(box);
  const archive = new LocalArchive(box, AWKWARD, '--suite=local', '--suite=next');
  archive.add(new SourcePackage().write(box, 'seed', (text) => text + FOREIGN_FIELD));
  box.dgit('.', 'clone', 'ex', 'local');
  box.commit('ex', 'Change the README', { README: 'Changed.\n' });
  const unreleased = box.git('ex', 'rev-parse', 'HEAD');
  release(box, 'ex', '1.0-2', { suite: 'unstable' });
  expect(box.attemptDgit('ex', 'push-source').stderr).toContain('would send this upload to test');
  box.git('ex', 'reset', '--hard', unreleased);

  release(box, 'ex', '1.0-2', { suite: 'local' });
  box.dgit('ex', 'push-source');
  const upload = join(archive.directory, 'mirror/pool/main/e/ex/ex_1.0-2.dsc');
  expect(box.unpackedTree(upload)).toBe(box.git('ex', 'rev-parse', 'HEAD^{tree}'));
  archive.add(upload, '--suite=next');
  box.dgit('.', 'clone', 'ex', 'next', './again');
  box.peer('.', 'clone', 'ex', 'local', './by-peer');
  const key = box.write('key.gpg', box.read(join(AWKWARD, 'mirror/archive-key.gpg')));
  box.dgit('.', '-cdgit-distro.local.archive-query=aptget:', `--keyring=${key}`, 'clone', 'ex', 'local', './by-apt');
  for (const clone of ['again', 'by-peer', 'by-apt'])
    expect(box.git(clone, 'rev-parse', 'HEAD')).toBe(box.git('ex', 'rev-parse', 'archive/local/1.0-2^{}'));

  const distributions = join(AWKWARD, 'conf/distributions');
  box.write(distributions, `ReadOnly: yes\n${box.read(distributions)}`);
  release(box, 'ex', '1.0-3', { suite: 'local' });
  const refused = box.attemptDgit('ex', 'push-source');
  expect(refused.status).toBe(255);
  expect(refused.stderr).toMatch(/read-only/i);
  expect(refused.output).not.toMatch(/Traceback|Successfully uploaded/);
  expect(archive.list()).toEqual(['ex 1.0-2 source']);
});
