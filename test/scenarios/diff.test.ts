import { expect, test } from 'vitest';
import { localState, readyToPushOften, TREE } from '../support/pushing.ts';
import { examplePackage, QuiltTree } from '../support/quilt-tree.ts';
import { type Sandbox, sandbox } from '../support/sandbox.ts';
import { release } from '../support/source-package.ts';

/** The diff must turn the old source package into the new one, as dpkg-source unpacks them. */
function expectTransforms(box: Sandbox, text: string, old: string, now: string, ...unpackOptions: string[]) {
  box.run(['rm', '-rf', 'old', 'now']);
  for (const [dsc, directory] of [
    [old, 'old'],
    [now, 'now'],
  ])
    box.run(['dpkg-source', '--no-copy', ...unpackOptions, '-x', dsc, directory]);
  box.run(['patch', '-p1', '--fuzz=0', '--batch'], { cwd: 'old', input: text });
  box.run(['diff', '-r', '-x', '.pc', 'old', 'now']);
}

function diffOf(box: Sandbox, tree: string, ...args: string[]) {
  const { status, stdout, stderr } = box.attemptDgit(tree, 'diff', ...args);
  expect(status, stderr).toBe(0);
  return stdout;
}

test('diff is the change between the source packages, whatever git is set to, and changes nothing', () => {
  const { box } = readyToPushOften();
  box.commit(TREE, 'Odd files', { 'a name': 'caf\udce9, no newline', src: null });
  for (const setting of ['diff.noprefix=true', 'color.ui=always', 'diff.external=false'])
    box.git(TREE, 'config', ...setting.split('='));
  const before = localState(box);
  const [applied, unapplied] = [diffOf(box, TREE), diffOf(box, TREE, '--no-apply-patches')];
  expect(diffOf(box, TREE, 'unstable')).toBe(applied);
  expect(diffOf(box, TREE, '--stat')).toMatch(/ NEWS +\| +1 \+\n[^]* debian\/patches\/series +\| +2 \+\+\n/);
  expect(unapplied).not.toMatch(/^\+\+\+ b\/NEWS/m);
  expect(localState(box)).toBe(before);

  box.dgit(TREE, 'build-source');
  expectTransforms(box, applied, 'seed/ex_1.0-1.dsc', 'work/ex_1.0-2.dsc');
  expectTransforms(box, unapplied, 'seed/ex_1.0-1.dsc', 'work/ex_1.0-2.dsc', '--skip-patches');
});

test('diff finds a version by its tag, its import or the archive, and a suite is asked afresh', () => {
  const { box, distro } = readyToPushOften();
  const first = diffOf(box, TREE);
  box.dgit(TREE, 'push-source');
  distro.publish();
  expect(diffOf(box, TREE)).toBe('');
  expect(diffOf(box, TREE, '1.0-1')).toBe(first);

  release(box, TREE, '1.0-3');
  const second = diffOf(box, TREE);
  distro.include(examplePackage({ version: '1.1-1' }).write(box, 'seed'));
  expect(diffOf(box, TREE)).toBe(second);
  const refs = box.refs(TREE);
  expect(diffOf(box, TREE, 'sid')).toContain('\n-ex (1.1-1)');
  expect(diffOf(box, TREE, '1.1-1')).toContain('\n-ex (1.1-1)');
  expect(box.refs(TREE)).toBe(refs);
  box.dgit(TREE, 'fetch');
  expect(diffOf(box, TREE, '1.0-2')).toBe(second);
  expect(box.attemptDgit(TREE, 'diff', '0.9-1')).toMatchObject({
    status: 255,
    stdout: '',
    stderr: expect.stringContaining('the archive has 1.1-1'),
  });

  box.run(['rm', '-r', 'aq']);
  expect(box.attemptDgit(TREE, 'diff', 'sid')).toMatchObject({
    status: 0,
    stderr: expect.stringContaining('1.1-1, as last fetched'),
  });
});

test('a gbp tree is compared with a .dsc beside it, and binaries and uncommitted changes are warned of', () => {
  const box = sandbox();
  const tree = QuiltTree.unapplied(box);
  examplePackage().write(box);
  release(box, 'ex', '1.0-2');
  const text = diffOf(box, 'ex', '--gbp', '1.0-1');
  expect(text.match(/^\+\+\+ .*/gm)).toEqual(['+++ b/debian/changelog']);
  tree.dgit('--gbp', '-v_', 'build-source');
  expectTransforms(box, text, 'ex_1.0-1.dsc', 'ex_1.0-2.dsc');
  const unapplied = diffOf(box, 'ex', '--gbp', '--no-apply-patches', '1.0-1');
  expectTransforms(box, unapplied, 'ex_1.0-1.dsc', 'ex_1.0-2.dsc', '--skip-patches');

  tree.commit('Add an icon', { 'debian/icon': 'PNG\0', 'debian/source/include-binaries': 'debian/icon\n' });
  box.append('ex/debian/control', '# Uncommitted.\n');
  const { stdout, stderr } = box.attemptDgit('ex', '--gbp', 'diff', '1.0-1');
  expect(stdout).toContain('Binary files /dev/null and b/debian/icon differ\n');
  expect(stdout).not.toContain('Uncommitted');
  expect(stderr).toMatch(/uncommitted changes are not shown[^]*binary files: debian\/icon/);
});
