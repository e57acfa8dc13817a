import { describe, expect, test } from 'vitest';
import { expectSource, FILES, LAYOUTS, main, PATCHES, patchedPackage, treeIn } from '../support/editing.ts';
import { MAIN, QuiltTree } from '../support/quilt-tree.ts';
import { sandbox } from '../support/sandbox.ts';
import { diff } from '../support/source-package.ts';

const SECOND = 'topic/second.patch';
const header = (patch: string) => patch.slice(0, patch.indexOf('--- a/'));

describe.each(LAYOUTS)('in a tree that is %s', (layout) => {
  test('add, move, describe, amend and drop change the tree and the series together', () => {
    const box = sandbox();
    const tree = treeIn(box, layout);
    const fix = `Subject: Fix\n\n${diff('other', FILES.other, `${FILES.other}fixed\n`)}`;
    tree.dgit('patches', 'add', box.write('0001-x', fix), '--name', 'fix.patch', '--before', 'first');
    tree.dgit('patches', 'move', 'debian/patches/third.diff', '--after', 'fix');
    expect(tree.series()).toEqual(['# Ours', 'fix.patch', 'third.diff', 'first.patch', SECOND]);
    expect(tree.git('diff', '--name-only', 'start', 'debian')).toBe('debian/patches/fix.patch\ndebian/patches/series');

    tree.dgit('patches', 'describe', 'first', '--set', 'Bug=https://example.org/2', '--unset', 'Forwarded');
    expect(tree.patch('first.patch')).toBe(
      PATCHES['first.patch'].replace('Forwarded: no', 'Bug: https://example.org/2'),
    );

    box.write(`ex/${MAIN}`, tree.read(MAIN).replace('line 20\n', 'twenty\n'));
    box.write('ex/debian/NEWS', 'Staged too.\n');
    tree.git('add', '.');
    box.write('ex/debian/control', `${tree.read('debian/control')}# Not staged.\n`);
    tree.dgit('patches', 'amend', 'third.diff');
    expect(tree.git('status', '--porcelain')).toBe(' M debian/control');
    expect(tree.patch('third.diff')).toMatch(/^--- a[^]*\+twenty/);
    expect(tree.patch(SECOND)).toBe(PATCHES[SECOND]);
    tree.git('restore', '.');

    tree.dgit('patches', 'drop', 'first.patch');
    const withoutLastHunk = (patch: string) => patch.replace(/(?<=main.c\n)@@[^]*(?=-- \n)/, '');
    expect(withoutLastHunk(tree.patch(SECOND))).toBe(withoutLastHunk(PATCHES[SECOND]));
    expect(tree.patch(SECOND)).toContain('\n line 5\n');
    expect(tree.patch('fix.patch')).toBe(fix);
    const files = { [MAIN]: main({ 8: 'eight', 20: 'twenty', 30: 'thirty' }), other: `${FILES.other}fixed\n` };
    expectSource(tree, { ...files, 'debian/NEWS': 'Staged too.\n' }, 'peer');
  });

  test('the series is edited with git rebase, and only what was edited changes', () => {
    const box = sandbox();
    const tree = treeIn(box, layout);
    const refs = box.refs('ex');
    tree.dgit('patches', 'edit');
    expect(tree.git('log', '--format=%an: %s', '@{upstream}..')).toBe(
      'Tester: third\nBob: [PATCH] Change line 8\nAnn: Change line 5',
    );
    expect(tree.refused('build-source')).toContain('dgit patches finish');
    // Rewording passes each message through git's tidying.
    tree.shell('GIT_EDITOR=true GIT_SEQUENCE_EDITOR="sed -i s/^pick/reword/" git rebase -qi; dgit patches finish');
    expect([box.refs('ex'), tree.git('config', '--local', '-l')]).toEqual([
      refs,
      expect.not.stringContaining('branch.'),
    ]);

    tree.dgit('patches', 'edit');
    tree.change('fixup! Change line 5', 15, 'fifteen');
    tree.commit('Add a file\n\nFor a reason.', { added: 'New.\n', 'debian/NEWS': 'News.\n' });
    tree.shell(
      `GIT_EDITOR="sed -i 1s/Change/Spell/" GIT_SEQUENCE_EDITOR="sed -i -e /third/d -e '/line 8/s/^pick/reword/'" git rebase -qi --autosquash`,
    );
    tree.dgit('patches', 'finish');
    const added = layout === 'gbp' ? '0003-Add-a-file.patch' : 'add-a-file.patch';
    expect(tree.series()).toEqual(['# Ours', 'first.patch', SECOND, added]);
    expect(header(tree.patch('first.patch'))).toBe(header(PATCHES['first.patch']));
    expect(tree.patch(SECOND)).toBe(PATCHES[SECOND].replace('Change', 'Spell'));
    expect(tree.patch(added)).toMatch(/^From: Tester .*\nDate: .*\nSubject: Add a file\n\nFor a reason.\n---\n/);
    expectSource(
      tree,
      { [MAIN]: main({ 5: 'five', 8: 'eight', 15: 'fifteen' }), added: 'New.\n', 'debian/NEWS': 'News.\n' },
      'peer',
    );
  });
});

test('the list and a header are printed without the orig', () => {
  const box = sandbox();
  const tree = treeIn(box, 'applied');
  box.run(['rm', 'ex_1.0.orig.tar.gz']);
  const { version, patches } = JSON.parse(tree.dgit('patches', 'list', '--json'));
  expect([version, patches.length]).toEqual([1, 3]);
  expect(patches[1]).toEqual({
    name: SECOND,
    subject: '[PATCH] Change line 8',
    author: 'Bob <bob@example.org>',
    forwarded: 'yes',
    forwardedField: null,
    size: { bytes: PATCHES[SECOND].length, files: 2, insertions: 2, deletions: 2 },
    problem: null,
  });
  expect(tree.dgit('patches', 'list')).toContain(
    'first.patch\n    Change line 5\n    Ann <ann@example.org>; forwarded: no; 1 file, +1 -1\n',
  );
  expect(`${tree.dgit('patches', 'describe', 'first')}\n`).toBe(header(PATCHES['first.patch']));
});

test('what cannot be done is refused, and changes nothing', () => {
  const box = sandbox();
  const over = diff(MAIN, main({ 5: 'five', 8: 'eight' }), main({ 5: 'FIVE', 8: 'eight' }));
  const tree = treeIn(box, 'applied', patchedPackage().patch('over.patch', over));
  const refused = (...args: string[]) => tree.refused('patches', ...args);
  expect(refused('drop', 'first.patch')).toContain(`over.patch would conflict in ${MAIN}`);
  expect(refused('move', 'over.patch', '--before', 'first.patch')).toContain('dgit patches edit');
  expect(refused('drop', 'second')).toContain(`Did you mean ${SECOND}?`);
  expect(refused('add', box.write('bad.patch', diff('other', 'No such line.\n', 'x\n')))).toContain('no fuzz');
  expect(refused('add', box.write('again.patch', PATCHES['third.diff']))).toContain('changes nothing');
  expect(refused('amend', 'first.patch')).toContain('no change to an upstream file is staged');
  tree.git('config', 'core.editor', 'sed -i "1i--- a/README"');
  expect(refused('describe', 'first', '--edit')).toContain('start of a diff');

  box.write(`ex/${MAIN}`, tree.read(MAIN).replace('FIVE', 'V'));
  tree.git('add', MAIN);
  expect(box.attemptDgit('ex', 'patches', 'amend', 'first').stderr).toContain('conflict with a later patch');
  expect([tree.id(), tree.git('status', '--porcelain')]).toEqual([tree.id('start'), `M  ${MAIN}`]);
});

test('commits that are not yet patches are kept, and a patch that is in place or broken can be dealt with', () => {
  const box = sandbox();
  const tree = treeIn(box, 'applied');
  tree.change('Pending', 20);
  box.write('ex/debian/patches/new/here.patch', diff('here', null, 'Here.\n'));
  tree.dgit('patches', 'add', 'debian/patches/new/here.patch');
  tree.commit('Break one', { 'debian/patches/third.diff': diff(MAIN, 'No such line.\n', 'x\n') });
  tree.dgit('patches', 'drop', 'third.diff');
  expect(tree.series()).toEqual(['# Ours', 'first.patch', SECOND, 'pending.patch', 'new/here.patch']);
  expectSource(tree, { [MAIN]: main({ 5: 'five', 8: 'eight', 20: 'Pending' }), here: 'Here.\n' });
});

test('an edit survives a branch that moves, and is given up in mid-rebase without loss', () => {
  const box = sandbox();
  const tree = treeIn(box, 'applied');
  const refs = box.refs('ex');
  tree.dgit('patches', 'edit');
  const unpicked = tree.change('Over the first', 5);
  tree.git('branch', '-f', 'main', 'start^');
  const message = tree.refused('patches', 'finish');
  tree.followHint(message, 'Put its new commits aside');
  tree.shell('git branch -D main-aside; GIT_SEQUENCE_EDITOR="sed -i 1d" git rebase -qi || true');
  expect(box.attemptDgit('ex', 'patches', 'finish').stderr).toContain('git rebase has stopped');
  const { output } = box.attemptDgit('ex', 'patches', 'edit', '--abort');
  tree.git('merge-base', '--is-ancestor', unpicked, /the commit (\w+)/.exec(output)![1]);
  expect(tree.git('show', `${/the commit (\w+)/.exec(output)![1]}:${MAIN}`)).toContain('Over the first');
  expect([box.refs('ex'), tree.git('status')]).toEqual([refs, 'On branch main\nnothing to commit, working tree clean']);
});

test('setup-new-tree lets git merge two branches that each add a patch', () => {
  const box = sandbox();
  const tree = treeIn(box, 'applied');
  tree.dgit('setup-new-tree');
  const branch = (name: string, ...args: string[]) => {
    tree.git('switch', '-qC', name, 'start');
    tree.dgit('patches', ...args);
  };
  branch('side', 'add', box.write('theirs.patch', diff('theirs', null, 'Theirs.\n')));
  branch('main', 'add', box.write('ours.patch', diff('ours', null, 'Ours.\n')));
  tree.git('merge', '--no-edit', 'side');
  expect(tree.series().slice(-2)).toEqual(['ours.patch', 'theirs.patch']);
  expectSource(tree, { ours: 'Ours.\n', theirs: 'Theirs.\n' });

  branch('side', 'move', 'third', '--before', 'first');
  branch('main', 'move', 'third', '--after', 'first');
  expect(box.attempt(['git', 'merge', 'side'], { cwd: 'ex' }).output).toContain('conflict in debian/patches/series');
});

test('undo gives back what amend consumed, and takes back a whole edit', () => {
  const box = sandbox();
  const tree = treeIn(box, 'gbp');
  tree.shell(
    'dgit patches edit; git reset -q --hard HEAD^; git commit -q --amend -m Renamed -m "Patch-Name: new-name"',
  );
  expect(tree.dgit('patches', 'list')).toContain('third.diff');
  tree.dgit('patches', 'finish');
  expect(tree.series()).toEqual(['# Ours', 'first.patch', 'new-name']);
  expect(tree.patch('new-name')).toContain(
    'From: Bob <bob@example.org>\nDate: Tue, 14 Nov 2023 10:00:00 +0100\nSubject: Renamed\n\n---\nIndex: ',
  );
  tree.shell('dgit undo; echo more >>other; git add other; dgit patches amend first; git diff --quiet start -- other');
  tree.dgit('undo');
  expect([tree.id(), tree.git('status', '--porcelain', '-b')]).toEqual([tree.id('start'), '## main\nM  other']);
});

test('a patch that fixup refuses can be dropped', () => {
  const link =
    'diff --git a/link b/link\nnew file mode 120000\n--- /dev/null\n+++ b/link\n@@ -0,0 +1 @@\n+README\n\\ No newline at end of file\n';
  const tree = treeIn(sandbox(), 'applied', patchedPackage().patch('link.patch', link));
  tree.dgit('patches', 'drop', 'link');
  expect(tree.git('diff', '--name-only', '--diff-filter=D', 'start')).toBe('debian/patches/link.patch\nlink');
});

test("git-dpm's name line and the notes after --- survive a new message and a new name", () => {
  const box = sandbox();
  const withBody = (body: string, name: string) => `Subject: Last\n\n${body}\n\nPatch-Name: ${name}\n---\nNotes.\n\n`;
  const change = diff('other', FILES.other, 'Changed.\n');
  const source = patchedPackage().patch('last.patch', withBody('Old.', 'last.patch') + change);
  source.debian['.git-dpm'] = '# see git-dpm(1)\n';
  const tree = treeIn(box, 'applied', source);
  tree.shell(`dgit patches edit
    GIT_EDITOR='sed -i -e s/^Old/New/ -e s/last.patch/new.patch/' git commit -q --amend
    dgit patches finish`);
  expect(tree.patch('new.patch')).toBe(withBody('New.', 'new.patch') + change);
});

test.each([
  ['git-dpm', 'Record the patches', { 'debian/.git-dpm': '# see git-dpm(1)\n' }],
  ['git-debrebase', 'Commit patch queue\n\n[git-debrebase make-patches: export and commit patches]', {}],
])('a branch of %s is changed only on request', (program, message, files) => {
  const tree = QuiltTree.unapplied(sandbox(), patchedPackage());
  tree.shell('for name in $(grep -v "#" debian/patches/series); do patch -sp1 <debian/patches/$name; done');
  tree.commit(message, files);
  expect(tree.refused('patches', 'drop', 'third')).toContain(`Use ${program} for this`);
  tree.dgit('--quilt=linear', 'patches', 'drop', 'third');
  expect(tree.series()).not.toContain('third.diff');
});
