import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { packageInGit } from '../support/built-package.ts';
import { treeIn } from '../support/editing.ts';
import { expectRecoveryFromEveryKill } from '../support/kill-points.ts';
import { DGIT, type Sandbox, sandbox } from '../support/sandbox.ts';
import { diff, SourcePackage, UPSTREAM } from '../support/source-package.ts';

const ADDS = '--- /dev/null\n+++ b/new/dir/file\n@@ -0,0 +1 @@\n+New.\n';
const BUILD = ['-v_', '-wn', '--gbp'];

/** Two patches change README, and one of them adds a directory. */
function gbpTree() {
  const box = sandbox();
  const source = new SourcePackage()
    .patch('first.patch', diff('README', UPSTREAM.README, 'Patched.\n') + ADDS)
    .patch('topic/second.patch', diff('README', 'Patched.\n', 'Patched twice.\n'));
  packageInGit(box, source, 'ex', '--skip-patches');
  return box;
}

function script(box: Sandbox, body: string) {
  return box.write('stand-in', `#!/bin/sh\n${body}\n`, 0o755);
}

function expectUntouched(box: Sandbox) {
  expect([box.git('ex', 'status', '--porcelain', '--ignored'), box.git('ex', 'clean', '-dnx')]).toEqual(['', '']);
  expect(box.exists('ex/.git/dgit-ts/operation.json')).toBe(false);
}

test('build-source recovers from a kill at any point', () => {
  const box = sandbox();
  treeIn(box, 'applied').change('More', 20);
  const { states } = expectRecoveryFromEveryKill(box, ['-v_', 'build-source'], { tree: 'ex' });
  expect(states).toBeGreaterThanOrEqual(3);
});

test('build in a patches-unapplied tree recovers from a kill at any point', { tags: 'long' }, () => {
  const box = gbpTree();
  // The view's branch is what a whole run leaves behind. The clean target builds nothing that would differ between runs.
  const args = [...BUILD, '--save-dgit-view=view', 'build', '-b', '-d', '--rules-target=clean'];
  const { states } = expectRecoveryFromEveryKill(box, args, { tree: 'ex' });
  // Recorded, and with the patches applied.
  expect(states).toBeGreaterThanOrEqual(2);
  expectUntouched(box);
});

test('after a killed build, nothing else builds on the patched tree, and a later edit is not lost', () => {
  const box = gbpTree();
  box.run(['sh', '-ec', 'chmod -x debian/rules; git commit -qam "Plain rules"'], { cwd: 'ex' });
  const builder = `--dpkg-buildpackage=${script(box, 'chmod +x debian/rules; kill -9 $PPID')}`;
  expect(box.attemptDgit('ex', ...BUILD, builder, 'build', '-b').signal).toBe('SIGKILL');
  expect(box.read('ex/README')).toBe('Patched twice.\n');
  expect(box.dgit('ex', 'status')).toMatch(/^Half done: +"dgit build"[^]*to undo it: dgit undo/);
  for (const other of ['build-source', 'clean', 'quilt-fixup', 'push-source'])
    expect(box.attemptDgit('ex', ...BUILD, other).stderr).toContain('"dgit build" has not finished');

  box.write('ex/README', 'Mine.\n');
  const head = box.git('ex', 'rev-parse', 'HEAD');
  box.git('ex', 'commit', '-m', 'A patched file', 'README');
  expect(box.attemptDgit('ex', 'undo').stderr).toContain('has been moved since');
  box.git('ex', 'reset', '-q', head);
  expect(box.attemptDgit('ex', 'undo')).toMatchObject({
    status: 0,
    stderr: expect.stringContaining('overwrites README, which'),
  });
  expectUntouched(box);
  const [copies] = readdirSync(box.path('ex/.git/dgit-ts/kept'));
  expect(box.read(`ex/.git/dgit-ts/kept/${copies}/README`)).toBe('Mine.\n');
});

test("a commit after a killed build stays, and the build's patches are taken off around it", () => {
  const box = gbpTree();
  box.run(['sh', '-ec', 'chmod -x debian/rules; git commit -qam "Plain rules"'], { cwd: 'ex' });
  const builder = `--dpkg-buildpackage=${script(box, 'chmod +x debian/rules; kill -9 $PPID')}`;
  expect(box.attemptDgit('ex', ...BUILD, builder, 'build', '-b').signal).toBe('SIGKILL');
  box.run(['sh', '-ec', 'echo "# Mended." >>debian/rules; git commit -qm Mend debian/rules'], { cwd: 'ex' });
  const head = box.git('ex', 'rev-parse', 'HEAD');
  box.dgit('ex', 'undo');
  expect(box.git('ex', 'rev-parse', 'HEAD')).toBe(head);
  expectUntouched(box);
});

test.each([
  ['fails', 'exit 1'],
  ['is interrupted', 'kill -INT $PPID; sleep 1'],
])('an edit to a patched file is kept when the build %s', (_, ending) => {
  const box = gbpTree();
  const builder = `--dpkg-buildpackage=${script(box, `sleep 0.1; echo Mine. >README; ${ending}`)}`;
  expect(box.attemptDgit('ex', ...BUILD, builder, 'build', '-b').stderr).toContain('overwrites README, which');
  expectUntouched(box);
  const [copies] = readdirSync(box.path('ex/.git/dgit-ts/kept'));
  expect(box.read(`ex/.git/dgit-ts/kept/${copies}/README`)).toBe('Mine.\n');
});

test('if .pc is deleted after a killed build, undo names the files that it cannot restore', () => {
  const box = gbpTree();
  const builder = `--dpkg-buildpackage=${script(box, 'rm -r .pc; kill -9 $PPID')}`;
  expect(box.attemptDgit('ex', ...BUILD, builder, 'build', '-b').signal).toBe('SIGKILL');
  expect(box.attemptDgit('ex', 'undo').stderr).toContain('.pc had no way to restore README');
});

test.each([
  ['is killed', 'kill -9 $PPID', ['undo']],
  ['is interrupted', 'kill -INT $PPID; sleep 1', undefined],
  ['fails', 'exit 1', undefined],
])('a patch that dpkg-source has not yet listed as applied is taken off when the build %s', (_, ending, mend) => {
  const box = gbpTree();
  const cutShort = `dpkg-source "$@"; [ "$1" = --before-build ] || exit 0; sed -i 2d .pc/applied-patches; ${ending}`;
  expect(box.attemptDgit('ex', ...BUILD, `--dpkg-source=${script(box, cutShort)}`, 'build', '-b').status).not.toBe(0);
  if (mend) box.dgit('ex', ...mend);
  expectUntouched(box);
});

test('a file that is empty until it is patched is put back', () => {
  const box = gbpTree();
  box.commit('ex', 'Fill it', {
    empty: '',
    'debian/patches/series': 'fill.patch\n',
    'debian/patches/fill.patch': '--- a/empty\n+++ b/empty\n@@ -0,0 +1 @@\n+Full.\n',
  });
  box.dgit('ex', '--gbp', `--dpkg-buildpackage=${script(box, 'grep -q Full empty')}`, 'clean');
  expectUntouched(box);
});

test('a chroot builder leaves the work tree to others, but its binaries are not merged with another source', () => {
  const box = gbpTree();
  const sbuild = (body: string) => box.attemptDgit('ex', ...BUILD, `--sbuild=${script(box, body)}`, 'sbuild');
  expect(sbuild('flock -n .git echo unlocked').stdout).toContain('unlocked');
  const again = `echo >>debian/copyright; git add debian; git commit -qm More; '${DGIT}' ${BUILD.join(' ')} build-source`;
  expect(sbuild(again).stderr).toContain('ex_1.0-1.dsc was replaced while sbuild ran');
});
