import { expect, test } from 'vitest';
import { QuiltTree } from '../support/quilt-tree.ts';
import { sandbox } from '../support/sandbox.ts';

test('a branch with only debian/ is built from a commit or from the orig', () => {
  const tree = QuiltTree.unapplied(sandbox());
  const upstream = tree.id('upstream/1.0');
  tree.shell("git checkout -q --orphan bare; git rm -rqf . ':!debian'; git commit -qm Packaging");
  tree.git('tag', '-d', 'upstream/1.0');
  const head = tree.id();
  expect(tree.refused('--baredebian+git', 'quilt-fixup')).toContain('there is no tag for the upstream source');

  tree.expectBuilds(['--baredebian+git', '--upstream-commitish=start~', '--save-dgit-view=git'], 'git');
  expect(tree.id('git~^@')).toBe(`${head}\n${upstream}`);
  expect(tree.git('show', 'git:README')).toBe('Patched.');

  tree.dgit('--baredebian+tarball', '--save-dgit-view=tarball', 'quilt-fixup');
  expect(tree.git('log', '-1', '--format=%s', 'tarball~^2')).toBe('Import ex_1.0.orig.tar.gz');
  expect([tree.id('tarball^{tree}'), tree.id()]).toEqual([tree.id('git^{tree}'), head]);
});

test('--dpm carries .gitignore changes in the view, and refuses any other', () => {
  const tree = QuiltTree.imported(sandbox());
  const head = tree.commit('Ignore more', { '.gitignore': '*.o\n.pc\n' });
  tree.expectBuilds(['--dpm', '--save-dgit-view=view'], 'view');
  expect(tree.git('diff', '--name-only', head, 'view')).toBe('debian/patches/auto-gitignore\ndebian/patches/series');
  expect(tree.id()).toBe(head);
  tree.commit('Not in a patch', { NEWS: 'New.\n' });
  expect(tree.refused('--dpm', 'quilt-fixup')).toMatch(/with the series applied, but they differ in NEWS/);
});

test('--no-quilt-fixup makes no patch, and --force-unrepresentable makes those that it can', () => {
  const tree = QuiltTree.imported(sandbox());
  const head = tree.commit('Add files', { NEWS: 'New.\n', empty: '' });
  expect(tree.dgit('--no-quilt-fixup', 'quilt-fixup')).toContain('not checking the patches');
  expect(tree.id()).toBe(head);
  expect(tree.refused('quilt-fixup')).toMatch(/cannot represent change: new empty file .*: empty/);

  const { status, stderr } = tree.box.attemptDgit('ex', '--force-unrepresentable', 'quilt-fixup');
  expect([status, stderr]).toEqual([0, expect.stringMatching(/warning: [^]*new empty file/)]);
  expect(tree.patch('add-files.patch')).toContain('+New.');
  expect(tree.id('HEAD~')).toBe(head);
});
