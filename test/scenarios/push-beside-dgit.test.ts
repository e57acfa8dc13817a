// Pushes whose outcome was settled by running dgit 12 or 17.
import { mkdirSync, readdirSync, realpathSync, renameSync } from 'node:fs';
import { expect, test } from 'vitest';
import { acceptUpload, DEP14_TAG, readyToPushOften, refusal, script, tagText, TREE } from '../support/pushing.ts';
import { DGIT, sandbox } from '../support/sandbox.ts';
import { changelogEntry, release, SourcePackage } from '../support/source-package.ts';

test('what a build left in the tree is warned of, and stays out of the upload', () => {
  const { box, distro } = readyToPushOften();
  box.dgit(TREE, '-wgf', 'build', '-d');
  const { status, stderr } = box.attemptDgit(TREE, 'push-source');
  expect([status, stderr]).toEqual([0, expect.stringMatching(/without these untracked files: .*debian\/files/)]);
  expect(acceptUpload(distro)).toBe(box.git(TREE, 'rev-parse', 'HEAD'));
  expect(box.exists(`${TREE}/debian/files`)).toBe(true);
});

test('push-built finds an orig that is only in .., and refuses a vendor series', () => {
  const { box, distro } = readyToPushOften();
  box.dgit(TREE, 'quilt-fixup');
  box.commit(TREE, 'Add a series', { 'debian/patches/acme.series': 'readme.patch\n' });
  const asAcme = (...args: string[]) => box.attempt([DGIT, ...args], { cwd: TREE, env: { DEB_VENDOR: 'Acme' } }).stderr;
  expect(asAcme('push-built')).toContain('vendor-specific series debian/patches/acme.series');
  box.dgit(TREE, 'build-source');
  mkdirSync(box.path('out'));
  for (const name of readdirSync(box.path('work')).filter((each) => each.startsWith('ex_1.0-2')))
    renameSync(box.path('work', name), box.path('out', name));
  // The archive has no such orig, so that the fetch cannot supply it.
  box.write('aq/dsc_in_suite/sid/ex', '[]');
  const push = ['push-built', '--new', `--build-products-dir=${box.path('out')}`];

  expect(asAcme(...push)).toContain('vendor-specific series');
  box.dgit(TREE, ...push, '--dry-run');
  expect(box.exists('out/ex_1.0.orig.tar.gz')).toBe(false);
  box.dgit(TREE, ...push);
  expect(realpathSync(box.path('out/ex_1.0.orig.tar.gz'))).toBe(box.path('work/ex_1.0.orig.tar.gz'));
  expect(acceptUpload(distro)).toBe(box.git(TREE, 'rev-parse', 'HEAD'));
});

test('--trust-changelog checks the changelog of a descendant, and a damp run can be made twice', () => {
  const { box } = readyToPushOften();
  box.dgit(TREE, '--damp-run', '--untaint-history', 'push-source');
  expect(tagText(box, TREE, DEP14_TAG)).toContain(' --deliberately-include-questionable-history]');
  const changelog = box.read(`${TREE}/debian/changelog`).replace('(1.0-1) sid', '(1.0-1) UNRELEASED');
  const head = box.commit(TREE, 'Reopen', { 'debian/changelog': changelog });
  const again = ['--damp-run', '--force-reusing-version', '--t2u-control-add=Git-Tag-Info=tag=1', 'push-source'];
  expect(refusal(box, ...again, '--trust-changelog')).toContain('only an unfinished (UNRELEASED) entry for 1.0-1');
  box.dgit(TREE, ...again);
  expect(box.git(TREE, 'rev-parse', `${DEP14_TAG}^{}`)).toBe(head);
  for (const name of ['.dsc', '_source.changes'])
    expect(box.read(`work/ex_1.0-2${name}`)).toContain('\nGit-Tag-Info: tag=1\n');
});

test("for experimental, --trust-changelog looks for the parent suite's later version", () => {
  const { box, distro } = readyToPushOften();
  const dsc = new SourcePackage({ version: '1.0-1~exp1', suite: 'experimental' }).write(box, 'mirror/pool/main/e/exp');
  const sha256sum = box.run(['sha256sum', dsc]).slice(0, 64);
  const row = { version: '1.0-1~exp1', component: 'main', filename: 'e/exp/ex_1.0-1~exp1.dsc', sha256sum };
  box.write('aq/dsc_in_suite/experimental/ex', JSON.stringify([row]));
  box.write('aq/suites', box.read('aq/suites').replace('[', '[{"name":"experimental","codename":"rc-buggy"},'));
  box.write('srv/distro=test/suites', 'sid\nrc-buggy\n');
  release(box, TREE, '1.0-3~exp1', { suite: 'experimental' });
  const push = ['push-source', '--trust-changelog'];
  box.dgit(TREE, 'fetch', 'experimental');
  expect(refusal(box, ...push)).toContain('does not mention 1.0-1~exp1');

  box.git('.', 'config', '--global', 'dgit-distro.test.experimental-quirk-rc-buggy', 'sid');
  const whole = box.read(`${TREE}/debian/changelog`);
  box.commit(TREE, 'Forget', { 'debian/changelog': changelogEntry('1.0-3~exp1', { suite: 'experimental' }) });
  expect(refusal(box, ...push)).toContain('does not mention 1.0-1,');
  box.commit(TREE, 'Remember', { 'debian/changelog': whole });
  box.dgit(TREE, ...push);
  expect(box.git(distro.repository(), 'log', '-1', '--format=%s', 'dgit/rc-buggy')).toBe(
    'Declare fast forward from 1.0-1~exp1',
  );
});

test("a push to Debian's security archive stops before anything is contacted", () => {
  const box = sandbox();
  box.commit(box.init('ex'), 'Fix', {
    'debian/changelog': changelogEntry('1.0-1+deb12u1', { suite: 'bookworm-security' }),
  });
  for (const args of [['push-source'], ['push-built', '--dry-run'], ['-ddebian', 'push-source']]) {
    const { status, stderr } = box.attemptDgit('ex', '-D', ...args);
    expect([status, stderr]).toEqual([255, expect.stringContaining('embargoed')]);
    expect(stderr.match(/^\| \+ (?!git (?:config|rev-parse)|flock).*/gm)).toBe(null);
  }
});

test("--batch keeps rpush's ssh from asking or hanging", () => {
  const box = sandbox();
  const ssh = script(box, 'ssh', `echo "$@" >${box.path('arguments')}`);
  box.attemptDgit(
    '.',
    '--batch',
    '--untaint-history',
    '--t2u-control-add=A=b',
    `--ssh=${ssh}`,
    'rpush-source',
    'host:dir',
  );
  expect(box.read('arguments')).toMatch(
    /^-oBatchMode=yes -oConnectTimeout=30 .* host dgit --batch --deliberately-include-questionable-history --ssh=/,
  );
});
