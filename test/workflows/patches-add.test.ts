import { expect, test } from 'vitest';
import { FILES, main, patchedPackage } from '../support/editing.ts';
import { add, expectGbpKeeps, refusedAdd } from '../support/gbp-patches.ts';
import { gbpRepository } from '../support/gbp-repository.ts';
import { MAIN, QuiltTree } from '../support/quilt-tree.ts';
import { sandbox } from '../support/sandbox.ts';
import { diff } from '../support/source-package.ts';

const OLD = ['# Ours', 'first.patch', 'topic/second.patch', 'third.diff'];
const PATCHED = { 5: 'five', 8: 'eight', 30: 'thirty' };

function gbpTree(conf = '[DEFAULT]\n') {
  const box = sandbox();
  return new QuiltTree(box, gbpRepository(box, 'ex', { source: patchedPackage(), conf }));
}

const subjects = (tree: QuiltTree, since: string) =>
  tree.git('log', '--reverse', '--format=%s', `${since}..`).split('\n');
const upstreamChanges = (tree: QuiltTree) => tree.git('diff', '--name-only', 'upstream/1.0', 'HEAD', '--', ':!debian');

/** The files that `dpkg-source -x` makes of HEAD's source package. */
function unpacked(tree: QuiltTree, ...options: string[]) {
  tree.dgit('-wn', '-v_', ...options, 'build-source');
  tree.box.run(['sh', '-ec', 'rm -rf unpacked; dpkg-source --no-copy -x ex_1.0-1.dsc unpacked']);
  return (path: string) => tree.box.read(`unpacked/${path}`);
}

/** Commits on a branch of upstream's that starts at its release, and returns to where it was. */
function upstreamCommits(tree: QuiltTree, from: string, commits: Record<string, Record<string, string>>) {
  tree.git('switch', '-q', '--detach', from);
  const ids = Object.entries(commits).map(([message, files]) => tree.commit(message, files));
  tree.git('switch', '-q', '-');
  return ids;
}

test('stray commits become patches, a few at a time, and the files are restored', async () => {
  const tree = gbpTree();
  tree.shell(`sed -i 's/^line 20$/twenty/' ${MAIN}; echo News >debian/NEWS; git add -A
    git commit -qm 'Fix line 20' -m 'Closes: #123456' --author='Zoë <z@example.org>' --date='2020-01-05 01:02:03 +0100'`);
  const first = tree.id();
  const onlyDebian = tree.commit('Say more', { 'debian/NEWS': 'More.\n' });
  const second = tree.change('Fix it again', 20);
  const mistake = tree.change('A mistake', 35);
  tree.shell(`git revert --no-edit HEAD; git switch -qc side; printf 'PNG\\0one' >logo.png; echo '*.o' >.gitignore
    chmod +x README; git rm -q other; git add -A; git commit -qm 'All kinds'; git switch -q -; git merge -q --no-ff --no-edit side`);

  expect(await refusedAdd(tree, [first])).toMatch(/a later commit builds on it[^]*Fix it again/);
  expect(await refusedAdd(tree, [onlyDebian])).toContain('changes no upstream file');
  expect(await refusedAdd(tree, [`${mistake}^..side^`])).toContain('none of these commits');
  expect(await refusedAdd(tree, [first, second], { name: 'x.patch' })).toContain('--name is for one patch');
  const head = tree.id();
  expect(await add(tree, [second, first, first])).toContain('still differs from the orig in README, logo.png, other');
  expect(upstreamChanges(tree)).toBe('.gitignore\nREADME\nlogo.png\nother');
  await add(tree, ['debian/1.0-1..']);

  const names = ['0004-Fix-line-20.patch', '0005-Fix-it-again.patch', '0006-All-kinds.patch'];
  expect(tree.series()).toEqual([...OLD, ...names]);
  expect([upstreamChanges(tree), tree.git('status', '--porcelain'), tree.read('debian/NEWS')]).toEqual([
    '',
    '',
    'More.\n',
  ]);
  expect(tree.patch(names[0])).toMatch(
    /^From: =\?utf-8\?.* <z@example.org>\nDate: Sun, 5 Jan 2020 01:02:03 \+0100\nSubject: Fix line 20\n\nCloses: #123456\n---\n/,
  );
  expect(subjects(tree, head)).toEqual(
    ['Fix line 20', 'Fix it again', 'All kinds'].map((text) => `Move into a patch: ${text}`),
  );
  expectGbpKeeps(tree, names);
  const read = unpacked(tree);
  expect([read(MAIN), read('logo.png'), read('.gitignore')]).toEqual([
    main({ ...PATCHED, 20: 'Fix it again' }),
    'PNG\0one',
    '*.o\n',
  ]);
  expect(tree.box.exists('unpacked/other')).toBe(false);
  tree.box.run(['test', '-x', 'unpacked/README']);
  expect(await refusedAdd(tree, [second])).toContain(`has the change of ${second.slice(0, 7)}`);
});

test('a stray commit may be a merge, be gone from the branch, be in the series, or conflict with it', async () => {
  const tree = gbpTree('[pq]\npatch-numbers = False\n');
  const reverted = tree.change('Reverted', 15);
  tree.shell(`git revert --no-edit HEAD; git switch -qc side; echo a >a; git add a; git commit -qm A
    echo b >b; git add b; git commit -qm B; git switch -q -; git merge -q --no-ff -m 'Merge the side' side`);
  expect(await refusedAdd(tree, ['HEAD^'])).toContain('the orig of 1.0 has the change');
  await add(tree, ['HEAD', reverted], { place: { side: 'after', patch: 'first' } });
  const names = ['Reverted.patch', 'Merge-the-side.patch'];
  expect(tree.series()).toEqual(OLD.toSpliced(2, 0, ...names));
  expectGbpKeeps(tree, names);

  const before = tree.id();
  tree.change('Apply one by accident', 30, 'thirty');
  await add(tree, ['HEAD']);
  expect(tree.git('diff', before, 'HEAD')).toBe('');

  tree.change('Otherwise', 5);
  const message = await refusedAdd(tree, ['HEAD']);
  expect(message).toContain(`conflicts with first.patch in ${MAIN}`);
  expect(() => tree.followHint(message, 'To resolve')).toThrow(/could not apply/);
  tree.shell(
    `git checkout -q HEAD ${MAIN}; sed -i s/five/Otherwise/ ${MAIN}; git commit -qa --no-edit; dgit patches finish`,
  );
  expect([tree.series().at(-1), upstreamChanges(tree), subjects(tree, 'HEAD^')]).toEqual([
    'Otherwise.patch',
    '',
    ['Add patch: Otherwise'],
  ]);
});

test('stray commits can be named with their merges, even that of an upstream import', async () => {
  const tree = gbpTree();
  const edit = (line: number, text: string) => `sed -i '${line}s/.*/${text}/' ${MAIN}; git commit -qam ${text}`;
  tree.shell(
    `git switch -qc side; ${edit(15, 'Side')}; git switch -q -; ${edit(20, 'Main')}; git merge -q --no-edit side`,
  );
  await add(tree, ['HEAD', 'HEAD^', 'side']);
  tree.shell(`git switch -qC side; ${edit(36, 'Left')}; git switch -q -; ${edit(36, 'Right')}
    git merge -q side || { git checkout -q --ours .; ${edit(36, 'Both')}; }`);
  await add(tree, ['HEAD', 'HEAD^', 'side']);
  expect([
    tree
      .series()
      .slice(4)
      .map((name) => name.slice(5))
      .sort(),
    upstreamChanges(tree),
  ]).toEqual([['Both.patch', 'Main.patch', 'Right.patch', 'Side.patch'], '']);

  tree.shell(`${edit(25, 'Early')}; git switch -q upstream; sleep 1; ${edit(40, 'Theirs')}; git tag upstream/1.1
    git archive --prefix=ex/ -o ../ex_1.1.orig.tar.gz HEAD; git switch -q -; git merge -q --no-edit upstream
    sed -i 1s/1.0-1/1.1-1/ debian/changelog; git commit -qam 'New release'`);
  const advice = /dgit patches add ([ \w]+)/.exec(tree.refused('-wn', 'build-source'))![1];
  await add(tree, advice.trim().split(' '));
  expect([tree.series().at(-1), tree.read(MAIN)]).toEqual(['0008-Early.patch', main({ 40: 'Theirs' })]);
});

test("fixes from upstream's git get an Origin, and are refused if they are there or conflict", async () => {
  const tree = gbpTree('[DEFAULT]\nrenumber = True\n');
  const [release] = upstreamCommits(tree, 'upstream', { 'Set up CI': { '.ci.yml': 'old\n' } });
  tree.git('tag', 'v1.0', release);
  const changes = [{ 15: 'a' }, { 10: 'b' }, { 30: 'thirty' }, { 5: 'c' }];
  const upTo = (count: number) => ({ [MAIN]: main(Object.assign({}, ...changes.slice(0, count))) });
  const [clean, near, present, conflicting, unshipped, both] = upstreamCommits(tree, release, {
    'Fix it (closes: #12)\n\nCloses: #13\nBug-Debian: https://bugs.debian.org/987654': upTo(1),
    'Near a patch': upTo(2),
    'As Debian does': upTo(3),
    'Unlike Debian': upTo(4),
    'Only CI': { '.ci.yml': 'new\n' },
    'Also CI': { '.ci.yml': 'newer\n', other: `${FILES.other}more\n`, 'debian/theirs': 'x\n' },
  });
  expect(await refusedAdd(tree, [clean, present])).toContain('already, in third.diff');
  expect(await refusedAdd(tree, [conflicting])).toContain(`conflicts with first.patch`);
  expect(await refusedAdd(tree, [unshipped])).toContain('changes only .ci.yml, which the orig lacks');
  expect(await refusedAdd(tree, ['upstream'])).toContain('has no parent');

  expect(await add(tree, [`v1.0..${near}`])).toContain('the next gbp pq export will rename first.patch');
  const names = ['0004-Fix-it-closes-12.patch', '0005-Near-a-patch.patch', '0006-Also-CI.patch'];
  expect(tree.patch(names[0])).toContain(`987654\n\nOrigin: upstream, commit:${clean}\n---\n`);
  expect(tree.patch(names[1])).toContain(`\nOrigin: backport, commit:${near}\n`);
  expect(await refusedAdd(tree, [clean])).toContain(`already, in ${names[0]}`);

  tree.shell(`git remote add theirs git@gitlab.example.org:ex/ex.git; git update-ref refs/remotes/theirs/main ${both}`);
  expect(await add(tree, ['theirs/main'])).toMatch(
    /leaving out the change to .ci.yml[^]*leaving out its changes in debian/,
  );
  expect(tree.patch(names[2])).toContain(`\nOrigin: backport, https://gitlab.example.org/ex/ex/-/commit/${both}\n`);
  expect(upstreamChanges(tree)).toBe('');
  expectGbpKeeps(tree, names);
  tree.shell('EDITOR=true gbp dch --no-multimaint');
  expect(tree.git('diff', 'debian/changelog').match(/^\+ {2}.*/gm)).toEqual([
    '+  * Add upstream patch: Fix it (closes #12) (Closes: #987654)',
    '+  * Backport upstream patch: Near a patch',
    '+  * Backport upstream patch: Also CI',
  ]);
});

test('on a patches-applied branch its own commits become what fixup makes, and a pick is applied', async () => {
  const tree = QuiltTree.imported(sandbox(), patchedPackage());
  tree.commit('Name upstream', { 'debian/upstream/metadata': 'Repository: https://gitlab.example.org/ex/ex.git\n' });
  const own = tree.change('Our own', 20);
  tree.dgit('quilt-fixup');
  const fixedUp = tree.id('HEAD^{tree}');
  tree.reset(own);
  await add(tree, ['HEAD']);
  expect(tree.id('HEAD^{tree}')).toBe(fixedUp);
  expect(await refusedAdd(tree, [own])).toContain('already, in our-own.patch');

  const orig = tree.git('log', '--format=%H', '--grep=dgit import orig');
  const [fix] = upstreamCommits(tree, orig, { 'Their fix': { [MAIN]: main({ 15: 'fifteen' }) } });
  tree.change('Another', 36);
  await add(tree, ['HEAD'], { name: 'named.patch', place: { side: 'before', patch: 'first' } });
  await add(tree, [fix]);
  expect(tree.series()).toEqual([...OLD.toSpliced(1, 0, 'named.patch'), 'our-own.patch', 'their-fix.patch']);
  expect(tree.patch('their-fix.patch')).toContain(
    `\nOrigin: upstream, https://gitlab.example.org/ex/ex/-/commit/${fix}\n`,
  );
  expect(tree.read(MAIN)).toBe(main({ ...PATCHED, 15: 'fifteen', 20: 'Our own', 36: 'Another' }));
  tree.expectPeerRebuilds();
});

test("on a bare branch a commit's file stands for the orig's", async () => {
  const tree = gbpTree();
  const [fix] = upstreamCommits(tree, 'upstream', { 'Their fix': { other: 'Fixed.\n' } });
  tree.shell('git rm -rq README other src; git commit -qm "Keep only debian/"');
  tree.commit('Change a copy', { [MAIN]: main({ 20: 'twenty' }) });
  await add(tree, ['HEAD', fix], { layout: { quiltMode: 'baredebian' } });
  expect(tree.git('ls-tree', '--name-only', 'HEAD')).toBe('debian');
  const read = unpacked(tree, '--quilt=baredebian');
  expect([read(MAIN), read('other')]).toEqual([main({ ...PATCHED, 20: 'twenty' }), 'Fixed.\n']);
});

test('an operand that is a file is never taken for a commit, nor a directory for a file', async () => {
  const tree = gbpTree();
  const [fix] = upstreamCommits(tree, 'upstream', { 'Their fix': { other: 'Fixed.\n' } });
  tree.shell(`git branch fix ${fix}; git branch src ${fix}`);
  tree.box.write('ex/fix', diff('new', null, 'New.\n'));
  expect(await refusedAdd(tree, ['src', 'fix'])).toContain('give one file, or only commits');
  for (const typed of ['../gone.patch', 'debian', 'a..b', '^HEAD', 'HEAD:README', 'HEAD@{99}', ''])
    expect(await refusedAdd(tree, [typed])).toContain('is not a file, and names no commit');
  expect(await add(tree, ['fix'])).toContain('write fix^0');
  tree.dgit('patches', 'add', 'src');
  expect(tree.series()).toEqual([...OLD, 'fix', '0005-Their-fix.patch']);
});
