import { expect, test } from 'vitest';
import { FILES, main, PATCHES, patchedPackage, treeIn, upstreamTarball } from '../support/editing.ts';
import { MAIN } from '../support/quilt-tree.ts';
import { DGIT, sandbox } from '../support/sandbox.ts';
import { diff } from '../support/source-package.ts';

test.each([
  ['doc/guide', 'doc'],
  ['doc', 'doc/guide'],
])('patches apply keeps the committed %s when a patch creates %s', (mine, theirs) => {
  const tree = treeIn(sandbox(), 'applied');
  tree.commit('Add mine', { [mine]: 'Mine.\n' });
  tree.commit('Add a patch', {
    'debian/patches/doc.patch': diff(theirs, null, 'Theirs.\n'),
    'debian/patches/series': `${tree.read('debian/patches/series')}doc.patch\n`,
  });
  const message = tree.refused('patches', 'apply');
  expect(message).toContain(`conflicts with HEAD's own changes in ${theirs}\n`);
  expect(tree.read(mine)).toBe('Mine.\n');
  tree.followHint(message, 'Take those files');
  tree.dgit('patches', 'apply');
  expect(tree.read(theirs)).toBe('Theirs.\n');
});

test('of two runs at once, the second waits and finds the work done', () => {
  const tree = treeIn(sandbox(), 'applied');
  const said = tree.shell('for n in 1 2; do dgit patches drop third 2>&1 & done; wait');
  expect(said).toContain('dgit ok: committed');
  expect(said).toContain('does not list third');
  expect([tree.id('HEAD^'), tree.git('status', '--porcelain')]).toEqual([tree.id('start'), '']);
});

test("a header's control characters are made visible on a terminal, and reach a script as they are", () => {
  const box = sandbox();
  const header = 'Subject: Odd \x1b]0;title\x07\x9b\n\n';
  const tree = treeIn(box, 'applied', patchedPackage().patch('odd', header + diff('odd', null, 'Odd.\n')));
  const shown = tree.shell(`script -qec 'dgit patches describe odd; dgit patches list' /dev/null`);
  expect(shown).toContain('Subject: Odd \\x1b]0;title\\x07\\x9b');
  expect(shown).not.toMatch(/[\x1b\x07\x9b]/);
  tree.shell('dgit patches describe odd >../header');
  expect(box.read('header')).toBe(header);
});

test('the commands work from inside debian/patches, even once that is deleted', () => {
  const box = sandbox();
  const tree = treeIn(box, 'applied');
  box.write('ex/debian/patches/new.patch', diff('new', null, 'New.\n'));
  upstreamTarball(box, 'ex-1.1.tar.gz', { ...FILES, [MAIN]: main({ 30: 'XXX' }) });
  tree.shell(`top=$PWD; cd debian/patches; git add new.patch; dgit patches add new.patch
    dgit patches edit; git -C "$top" reset -q --hard HEAD^; dgit patches finish
    cd "$top/debian/patches"; ! dgit new-upstream ../../../ex-1.1.tar.gz
    git -C "$top" reset -q --hard; dgit new-upstream --continue`);
  expect(tree.git('log', '--first-parent', '--format=%s', 'start..')).toBe(
    'New upstream release 1.1\nDrop new.patch\nAdd new.patch',
  );
  expect([tree.series(), tree.git('status', '--porcelain', '-b')]).toEqual([
    ['# Ours', 'first.patch', 'topic/second.patch'],
    '## main',
  ]);
});

test('suggested commands work when typed, whatever the branch is called', () => {
  const box = sandbox();
  const tree = treeIn(box, 'applied');
  const name = "it's$(touch${IFS}MARK);x";
  tree.git('switch', '-qc', name);
  tree.git('branch', `dgit-unpatched/${name}`);
  tree.followHint(tree.refused('patches', 'edit').replace('Otherwise', '\nOtherwise'), 'Otherwise');
  tree.shell('dgit patches edit; git switch -q --detach');
  tree.followHint(tree.refused('patches', 'finish'), 'Go back');
  tree.git('branch', '-f', name, 'start^');
  tree.followHint(tree.refused('patches', 'finish'), 'Put its new commits aside');
  tree.dgit('patches', 'finish');
  expect([tree.git('branch', '--show-current'), tree.id(`${name}-aside`)]).toEqual([name, tree.id('start^')]);
  expect(box.exists('ex/MARK')).toBe(false);
  expect(tree.git('config', '--list', '--local')).not.toContain('dgit-patches');
});

test('a fault that lies outside a patch gets its own advice, and not that of dropping the patch', () => {
  const tree = treeIn(sandbox(), 'applied');
  tree.git('config', 'dgit-ts.limit.patch-size', '100');
  expect(tree.refused('quilt-fixup')).toMatch(/raise the limit: git config \S+ SIZE\n$/);
  tree.git('config', '--unset', 'dgit-ts.limit.patch-size');

  tree.commit('Save it on Windows', { 'debian/patches/series': `\ufeff${Object.keys(PATCHES).join('\n')}\n` });
  const messages = ['quilt-fixup', 'patches drop first', 'patches describe first'].map((line) =>
    tree.refused(...line.split(' ')),
  );
  for (const message of messages) expect(message).toMatch(/byte order mark\n.*Remove it: sed .*\n$/);
  tree.followHint(messages[0], 'Remove it');
  tree.commit('Remove the mark');
  tree.dgit('patches', 'drop', 'first');
});

test('a series in UTF-16, or with lines that end in CR, is called that', () => {
  const box = sandbox();
  const tree = treeIn(box, 'applied');
  const series = tree.read('debian/patches/series');
  tree.commit('UTF-16', { 'debian/patches/series': Buffer.from(`\ufeff${series}`, 'utf16le') });
  expect(tree.refused('patches', 'drop', 'first')).toContain('is in UTF-16');
  tree.followHint(tree.refused('patches', 'list'), 'Convert it');
  expect(tree.read('debian/patches/series')).toBe(series);
  tree.commit('CR', { 'debian/patches/series': series.replaceAll('\n', '\r') });
  expect(box.attemptDgit('ex', 'patches', 'list').stderr).toContain('lines that end in CR alone');
  tree.commit('CR in control', { 'debian/control': tree.read('debian/control').replaceAll('\n', '\r') });
  const named = box.attemptDgit('ex', 'status').stderr.match(/\S+(?= has lines that end in CR alone)/g);
  expect(named).toEqual(['debian/control', 'debian/patches/series']);
});

test("the new tag follows gbp.conf's [import-orig], wherever [DEFAULT] stands", () => {
  const box = sandbox();
  const source = patchedPackage();
  source.debian['gbp.conf'] = '[import-orig]\nupstream-tag = a/%(version)s\n[DEFAULT]\nupstream-tag = b/%(version)s\n';
  const tree = treeIn(box, 'gbp', source);
  tree.dgit('new-upstream', upstreamTarball(box, 'ex-1.1.tar.gz', FILES));
  expect(tree.git('tag', '--list', '*/1.1')).toBe('a/1.1');
});

test('an ignored file is never overwritten, on the way out or on the way back', () => {
  const box = sandbox();
  const source = patchedPackage().patch(
    'last.patch',
    diff('made', null, 'Made.\n') + diff('other', FILES.other, 'x\n'),
  );
  const tree = treeIn(box, 'gbp', source);
  box.write('ex/.git/info/exclude', '*\n');
  const expectKept = (path: string, ...args: string[]) => {
    box.write(`ex/${path}`, 'Mine.\n');
    const head = tree.id();
    expect(tree.refused(...args)).toContain(`untracked files are in the way: ${path}`);
    expect([tree.read(path), tree.id()]).toEqual(['Mine.\n', head]);
    tree.shell(`rm ${path}`);
  };
  const release = (version: string, files: Record<string, string>) =>
    upstreamTarball(box, `ex-${version}.tar.gz`, { ...FILES, ...files });

  expectKept('debian/patches/new', 'patches', 'add', box.write('new', diff('new', null, 'New.\n')));
  expectKept('NEWS', 'new-upstream', release('1.1', { NEWS: 'News.\n' }));
  expectKept('made', 'new-upstream', release('1.2', { other: 'Conflicting.\n' }));
  expectKept('made', 'patches', 'edit');
  tree.dgit('patches', 'edit');
  expectKept('debian/patches/series', 'patches', 'finish');
  expectKept('debian/patches/series', 'patches', 'edit', '--abort');
  tree.dgit('patches', 'finish');
});

test.each([
  ['the files', 'git read-tree -mu HEAD main'],
  ['HEAD', 'git switch -q main; git read-tree -mu HEAD result'],
  ['the branch', 'git switch -q main; git merge -q --ff-only result'],
])('an edit is finished that the first release left after moving %s', (_, script) => {
  const box = sandbox();
  const tree = treeIn(box, 'applied');
  tree.dgit('patches', 'edit');
  tree.change('More', 20);
  box.run(['sh', '-ec', `cp -a ex copy; cd copy; "$0" patches finish; git push -q ../ex main:refs/tags/result`, DGIT]);
  const path = 'ex/.git/dgit-ts/editing.json';
  box.write(path, JSON.stringify({ ...JSON.parse(box.read(path)), result: tree.id('result') }));
  tree.shell(`git update-index -q --refresh; ${script}`);
  tree.dgit('patches', 'finish');
  expect([tree.id(), tree.git('status', '--porcelain', '-b'), tree.git('branch')]).toEqual([
    tree.id('result'),
    '## main',
    '* main',
  ]);
});
