import { rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { acceptUpload, fault, readyToPushOften, refusal, TREE, unappliedPackage } from '../support/pushing.ts';
import { DGIT, type Sandbox } from '../support/sandbox.ts';
import { changelogEntry, diff, release, SourcePackage, UPSTREAM } from '../support/source-package.ts';

/** An upload made without dgit on top of 1.0-1, which adds debian/fix. */
function nmu(box: Sandbox, version = '1.0-1.1') {
  const source = new SourcePackage({ version }).patch('readme.patch', diff('README', UPSTREAM.README, 'Patched.\n'));
  source.debian.changelog = `${changelogEntry(version)}\n${changelogEntry('1.0-1')}`;
  source.debian.fix = 'Fixed.\n';
  return source.write(box, 'nmu');
}

test("the loser of a race at Debian's server, whose tags are there but not its branch, uploads nothing", () => {
  const { box, distro } = readyToPushOften();
  box.dgit(TREE, 'push-source');
  acceptUpload(distro);
  box.run(['cp', '-a', 'work', 'other']);
  box.commit('other/ex', 'A rival change', { 'debian/RIVAL': 'Mine.\n' });
  release(box, 'other/ex', '1.0-2.1');
  release(box, TREE, '1.0-3');
  // git runs this hook when it has heard the server's refs.
  const rival = `cd ${box.path('other/ex')} && unset $(git rev-parse --local-env-vars) && ${DGIT} push-source`;
  box.write(`${TREE}/.git/hooks/pre-push`, `#!/bin/sh\nrm "$0"\n(${rival}) >&2\n`, 0o755);

  const lost = /its branch for sid lacks that commit[^]*: (dgit pull) && dgit changelog --increment/;
  expect(
    box.attemptDgit(TREE, fault(box, 'git', '*" push "*', 'real "$@"; kill -KILL $PPID'), 'push-source').signal,
  ).toBe('SIGKILL');
  expect(box.git(distro.repository(), 'tag')).toContain('archive/test/1.0-3');
  const winner = acceptUpload(distro);
  expect(box.git('other/ex', 'rev-parse', 'HEAD')).toBe(winner);
  for (const options of [[], [], ['--force-reusing-version']])
    expect(refusal(box, 'push-source', ...options)).toMatch(lost);
  expect(distro.incoming()).toEqual([]);

  box.dgit(TREE, 'pull');
  release(box, TREE, '1.0-4');
  box.dgit(TREE, 'push-source');
  expect(box.git(distro.repository(), 'show', `${acceptUpload(distro)}:debian/RIVAL`)).toBe('Mine.');
});

test('an NMU that arrives while a push is stuck is undone neither by finishing it nor by the next', () => {
  const { box, distro } = readyToPushOften();
  expect(box.attemptDgit(TREE, '--dput=false', 'push-source').status).toBe(255);
  distro.include(nmu(box));
  const [, compare] = /1\.0-1\.1, whose changes 1\.0-2 lacks[^]*(git diff .*)/.exec(refusal(box, 'push-source'))!;
  expect(box.run(['sh', '-c', compare], { cwd: TREE })).toContain('+Fixed.');
  release(box, TREE, '1.0-3');
  expect(refusal(box, 'push-source', '--trust-changelog')).toContain('1.0-1.1, whose changes 1.0-3 lacks');
  expect(box.dgit(TREE, 'push-source', '--dry-run', '--overwrite=1.0-1.1')).toContain('dgit ok');
  expect(distro.incoming()).toEqual([]);

  const changelog = box.read(`${TREE}/debian/changelog`).replace('ex (1.0-1)', `${changelogEntry('1.0-1.1')}\n$&`);
  box.commit(TREE, 'Take the NMU', { 'debian/changelog': changelog, 'debian/fix': 'Fixed.\n' });
  box.dgit(TREE, 'push-source');
  acceptUpload(distro);
});

test('an upload is not taken for seen because our changelog has an entry of its number', () => {
  const { box, distro } = readyToPushOften();
  release(box, TREE, '1.0-3');
  expect(box.attemptDgit(TREE, '--dput=false', 'push-source').status).toBe(255);
  distro.include(nmu(box, '1.0-2'));
  expect(refusal(box, 'push-source')).toContain('1.0-2, whose changes 1.0-3 lacks');
  release(box, TREE, '1.0-4');
  expect(refusal(box, 'push-source')).toContain('1.0-2, whose changes 1.0-4 lacks');
});

test("another upload of a stuck push's version is not taken for it", () => {
  const { box, distro } = readyToPushOften();
  expect(box.attemptDgit(TREE, fault(box, 'dput', '*', 'real "$@"; exit 1'), 'push-source').status).toBe(255);
  distro.include(nmu(box, '1.0-2'));
  expect(refusal(box, 'push-source')).toContain('the archive already has 1.0-2');
  release(box, TREE, '1.0-3');
  expect(refusal(box, 'push-source')).toContain('the archive has another 1.0-2 than the git server');
  expect(box.dgit(TREE, 'push-source', '--dry-run', '--overwrite=1.0-2')).toContain('dgit ok');
});

test('an NMU stops a push while the mirror lacks it, and also if it arrives during the signing', () => {
  const { box, distro } = readyToPushOften();
  box.run(['cp', '-a', 'aq', 'aq.before']);
  const dsc = distro.include(nmu(box));
  box.run(['sh', '-c', 'mv aq aq.after && cp -a aq.before aq']);
  rmSync(dsc);
  new SourcePackage()
    .patch('readme.patch', diff('README', UPSTREAM.README, 'Patched.\n'))
    .write(box, 'mirror/pool/main/e/ex');
  const arrives = fault(box, 'debsign', '*', `cp -a ${box.path('aq.after')}/. ${box.path('aq')}`);
  expect(refusal(box, arrives, 'push-source')).toMatch(
    /1\.0-1\.1, whose changes 1\.0-2 lacks[^]*Nothing was published/,
  );
  for (const options of [[], ['--new', '--overwrite=1.0-1.1']])
    expect(refusal(box, 'push-source', ...options)).toContain('lists 1.0-1.1 in sid, but the mirror does not have it');
  expect([box.exists(distro.repository()), distro.incoming()]).toEqual([false, []]);
});

test('--deliberately-fresh-repo asks the server to start afresh, even if it has the tags', () => {
  const { box, distro } = unappliedPackage();
  const first = box.git(TREE, 'rev-parse', 'HEAD');
  expect(box.attemptDgit(TREE, '--dput=false', '--gbp', '--new', 'push-source').status).toBe(255);
  const afresh = ['--gbp', '--new', '--deliberately-fresh-repo', '--force-reusing-version', 'push-source'];
  expect(refusal(box, ...afresh)).toContain('has another tag archive/test/1.0-1, and did not replace it');

  // A plain git server grants what dgit-repos-server refuses.
  box.git('.', 'config', '--global', 'dgit-distro.test.git-url', box.path('srv/distro=test/repos'));
  box.git(TREE, 'commit', '--amend', '--message=Packaging, with nothing to hide');
  expect(box.attemptDgit(TREE, '--dput=false', ...afresh).stderr).toContain('while uploading');
  expect(box.dgit(TREE, ...afresh)).toContain('finishing the push');
  acceptUpload(distro);
  expect(box.git(distro.repository(), 'rev-list', '--tags', 'dgit/sid')).not.toContain(first);
});
