// status and undo around the commands that edit the series.
import { expect, test } from 'vitest';
import { examplePackage, MAIN, QuiltTree } from '../support/quilt-tree.ts';
import { sandbox } from '../support/sandbox.ts';
import { compress, diff, numbered, UPSTREAM } from '../support/source-package.ts';
import { file, tar, under } from '../support/tar.ts';

const state = (tree: QuiltTree) =>
  tree.shell('git symbolic-ref HEAD; git show-ref; git status --porcelain; git diff; git diff --cached');
const status = (tree: QuiltTree): unknown => JSON.parse(tree.dgit('status', '--json'));

function twoPatches(layout: 'imported' | 'unapplied') {
  const source = examplePackage().patch(
    'main.patch',
    diff(MAIN, UPSTREAM[MAIN], numbered(20).replace('line 2\n', 'ours\n')),
  );
  source.debian['gbp.conf'] = '[DEFAULT]\n';
  return QuiltTree[layout](sandbox(), source);
}

function expectUndone(tree: QuiltTree, commands: string) {
  const [head, before] = [tree.id(), state(tree)];
  tree.shell(commands);
  expect(tree.id()).not.toBe(head);
  tree.dgit('undo');
  expect(state(tree)).toBe(before);
}

test.each(['imported', 'unapplied'] as const)('each change to the series of an %s tree is one step', (layout) => {
  const tree = twoPatches(layout);
  expectUndone(tree, 'dgit patches drop readme.patch');
  expectUndone(tree, 'dgit patches edit; git reset -q --hard HEAD^; dgit patches finish');
  tree.shell(`echo Staged >>other; git add other; echo Unstaged >>.gitignore`);
  expectUndone(tree, 'dgit patches amend main.patch');
  expect(tree.git('status', '--porcelain')).toBe(' M .gitignore\nM  other');
});

test('during an edit, status describes the package and leads back, and undo refuses', () => {
  const tree = twoPatches('unapplied');
  tree.dgit('patches', 'edit');
  expect(status(tree)).toMatchObject({
    head: tree.id(),
    layout: { name: 'unapplied' },
    patches: ['readme.patch', 'main.patch'],
    unfinished: [{ kind: 'edit' }],
    next: { command: 'dgit patches finish' },
  });
  expect(tree.refused('undo')).toContain('dgit patches edit --abort');
  tree.shell('GIT_SEQUENCE_EDITOR="sed -i 1s/pick/edit/" git rebase -i');
  expect(status(tree)).toMatchObject({
    unfinished: [{ kind: 'git' }, { kind: 'edit' }],
    next: { command: 'git rebase --continue' },
  });
  tree.shell('git rebase --continue; dgit patches finish');
  expect(status(tree)).toMatchObject({ branch: 'main', unfinished: [], problem: null });
  expect(tree.refused('undo')).toContain('nothing to undo');
});

test('each work tree undoes its own commands, and none moves a branch that another is working on', () => {
  const tree = twoPatches('imported');
  const linked = new QuiltTree(tree.box, 'linked');
  tree.shell('git worktree add -q -b side ../linked; dgit patches drop readme.patch');
  linked.dgit('patches', 'drop', 'main.patch');
  const side = linked.id();
  linked.dgit('patches', 'edit');
  expect(tree.dgit('undo')).toContain('leaving what other work trees did');
  expect([tree.id(), tree.id('side')]).toEqual([tree.id('start'), side]);
  linked.dgit('patches', 'edit', '--abort');
  linked.dgit('undo');
  expect(linked.id()).toBe(tree.id('start'));

  tree.shell('dgit patches drop readme.patch; git switch -q --detach');
  linked.shell('git switch -q main; GIT_SEQUENCE_EDITOR="sed -i 1s/pick/edit/" git rebase -i start');
  expect(tree.refused('undo')).toContain(`main is being rebased or edited in ${tree.box.path('linked')}`);
});

test('a new upstream release with a conflict is one step, with its tag and pristine-tar', () => {
  const tree = twoPatches('unapplied');
  const members = [file('README', UPSTREAM.README), file(MAIN, numbered(20).replace('line 2\n', 'theirs\n'))];
  tree.box.write('ex-2.0.tar.gz', compress(tar(under('ex-2.0', members)), 'gz'));
  tree.shell('git branch upstream upstream/1.0; pristine-tar commit ../ex_1.0.orig.tar.gz upstream');
  const [before, pristine] = [state(tree), tree.id('pristine-tar')];
  tree.box.attemptDgit('ex', 'new-upstream', '../ex-2.0.tar.gz');
  expect(status(tree)).toMatchObject({ unfinished: [{ kind: 'new-upstream' }], next: { command: 'git add -u' } });
  tree.shell(`git checkout --theirs ${MAIN}; git add -u`);
  expect(status(tree)).toMatchObject({ next: { command: 'dgit new-upstream --continue' } });
  tree.dgit('new-upstream', '--continue');
  expect(status(tree)).toMatchObject({
    package: { version: '2.0-1' },
    problem: null,
    next: { command: 'dgit changelog --release' },
  });
  expect(tree.id('pristine-tar')).not.toBe(pristine);
  tree.dgit('undo');
  expect(state(tree)).toBe(before);
});
