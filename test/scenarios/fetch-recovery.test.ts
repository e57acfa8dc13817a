// Kills and full disks, for the commands that get a package into a repository.
import { readdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { expect, test } from 'vitest';
import { expectRecoveryFromEveryKill } from '../support/kill-points.ts';
import { DGIT, type Sandbox, sandbox } from '../support/sandbox.ts';
import { changelogEntry, compress, DATE, numbered, SourcePackage } from '../support/source-package.ts';
import { file, tar, under } from '../support/tar.ts';
import { TestDistro } from '../support/test-distro.ts';

const CLONE = ['-dtest', 'clone', 'ex', 'sid'];

/** A native package, as that takes the fewest programs to import. */
function version(box: Sandbox, number: string, files = 1) {
  const source = new SourcePackage({ version: number, format: '3.0 (native)' });
  if (number !== '1') source.debian.changelog += `\n${changelogEntry('1')}`;
  for (let i = 0; i < files; i++) source.upstream.push(file(`file${i}`, numbered(2000, `version ${number} ${i}`)));
  return source.write(box, 'seed');
}

function archive() {
  const box = sandbox();
  const distro = new TestDistro(box);
  box.git('.', 'config', '--global', 'dgit-distro.test.git-check', 'false');
  box.git('.', 'config', '--global', 'dgit-suite.sid.distro', 'test');
  distro.include(version(box, '1'));
  box.write('work/.keep', '');
  return { box, distro };
}

const leftovers = (box: Sandbox) => readdirSync(box.path('work')).filter((name) => name.includes('dgit-unfinished'));

test.each([['fetch'], ['pull']])('%s recovers from a kill at any point', (command) => {
  const { box, distro } = archive();
  box.dgit('work', ...CLONE);
  box.commit('work/ex', 'Notes', { NOTES: 'Mine.\n' });
  distro.include(version(box, '2'));
  expectRecoveryFromEveryKill(box, [command], { tree: 'work/ex' });
  expect(box.read('work/ex/file0')).toContain(command === 'pull' ? 'version 2' : 'version 1');
});

test('checkout recovers from a kill at any point, in its fetch too', { tags: 'long' }, () => {
  const { box } = archive();
  box.commit(box.init('work/ex'), 'Start', { NOTES: 'Mine.\n', 'debian/changelog': changelogEntry('0') });
  expectRecoveryFromEveryKill(box, ['-pex', 'checkout', 'sid'], { tree: 'work/ex' });
  expect(box.git('work/ex', 'branch', '--show-current')).toBe('dgit/sid');
});

test.each([
  ['import-dsc', 'other'],
  ['import-dsc', 'the unborn'],
  ['import-dscs', 'the unborn'],
])('%s into %s branch recovers from a kill at any point', (command, kind) => {
  const box = sandbox();
  const dscs = (command === 'import-dscs' ? ['1', '2'] : ['1']).map((number) => version(box, number));
  box.init('work/ex');
  const branch = kind === 'other' ? kind : box.git('work/ex', 'branch', '--show-current');
  const sweptAs = command === 'import-dscs' ? 'import-dsc' : undefined;
  expectRecoveryFromEveryKill(box, [command, ...dscs, branch], { tree: 'work/ex', restore: ['work'], sweptAs });
});

test('undo recovers from a kill at any point', () => {
  const box = sandbox();
  box.init('ex');
  box.dgit('ex', 'import-dsc', version(box, '1'), box.git('ex', 'branch', '--show-current'));
  expectRecoveryFromEveryKill(box, ['undo'], { tree: 'ex', undo: false });
  expect(readdirSync(box.path('ex'))).toEqual(['.git']);
});

test.each([['clone'], ['new']])('a killed %s leaves no repository, and starts afresh', (command) => {
  const { box } = archive();
  const tarball = box.write('ex-1.tar.gz', compress(tar(under('ex', [file('Makefile', 'all:\n')])), 'gz'));
  // The real debmake, but with its date fixed, so that every whole run makes the same commits.
  const debmake = `#!/bin/sh\n/usr/bin/debmake "$@" && sed -i 's/>  .*/>  ${DATE}/' debian/changelog debian/README.Debian\n`;
  box.env.PATH = `${dirname(box.write('bin/debmake', debmake, 0o755))}:${box.env.PATH}`;
  // What each kill leaves is there for the next run, as nothing is restored but the repository itself.
  const args = command === 'clone' ? CLONE : ['new', tarball];
  const sweptAs = command === 'new' ? 'clone' : undefined;
  expectRecoveryFromEveryKill(box, args, { tree: 'work/ex', cwd: 'work', undo: false, everyPoint: true, sweptAs });
  box.run(['rm', '-r', 'work/ex']);
  box.dgit('work', ...args);
  expect([leftovers(box), box.git('work/ex', 'status', '--porcelain')]).toEqual([[], '']);
});

test("nothing builds on a killed clone's directory, and work done in it is kept", () => {
  const { box } = archive();
  const git = box.write('git', '#!/bin/sh\ngit "$@" || exit\n[ "$1" != update-ref ] || kill -9 $PPID\n', 0o755);
  expect(box.attemptDgit('work', `--git=${git}`, ...CLONE).signal).toBe('SIGKILL');
  const [left] = leftovers(box);
  expect(box.attemptDgit(`work/${left}`, 'build-source').stderr).toContain('has not finished making');
  box.write(`work/${left}/README`, 'Mine.\n');
  expect(box.attemptDgit('work', ...CLONE)).toMatchObject({ status: 0, stderr: expect.stringContaining('it is kept') });
  expect(box.read(`work/${left}/README`)).toBe('Mine.\n');
});

test('a build-products directory inside the clone is filled', () => {
  const { box } = archive();
  box.dgit('work', `--build-products-dir=${box.path('work/ex/out')}`, ...CLONE);
  expect(readdirSync(box.path('work/ex/out'))).toEqual(['ex_1.tar.gz']);
});

test.each([['clone'], ['pull']])('%s calls a full disk full, and works once there is room', (command) => {
  const { box, distro } = archive();
  if (command === 'pull') box.dgit('work', ...CLONE);
  distro.include(version(box, '2', 30));
  box.write('small/.keep', '');
  const script = `mount -t tmpfs -o size=8m none small; cd small
    for room in 0 40 200 400 900; do
      rm -rf ./*; cp -a ../work/. .; head -c \${room}k /dev/zero >room
      cat /dev/zero >fill 2>/dev/null || rm room
      ( top=$PWD; [ ! -d ex ] || cd ex; "$@" 2>&1 || :; rm "$top/fill"; echo; "$@" >/dev/null )
      git -C ex status --porcelain; head -n1 ex/file29; ls -A | grep unfinished || :; echo ===
    done`;
  const args = command === 'clone' ? CLONE : ['pull'];
  const output = box.run(['unshare', '--map-root-user', '--mount', 'sh', '-ec', script, 'sh', DGIT, ...args]);
  const rounds = output.split('===').slice(0, -1);
  expect(rounds).toHaveLength(5);
  for (const round of rounds) expect(round).toMatch(/Free some disk space.*\n\nversion 2 29 1\n$/);
});
