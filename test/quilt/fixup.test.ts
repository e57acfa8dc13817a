import { describe, expect, test } from 'vitest';
import { examplePackage, MAIN, QuiltTree } from '../support/quilt-tree.ts';
import { DGIT, PEER, sandbox } from '../support/sandbox.ts';
import { diff, numbered } from '../support/source-package.ts';
import { file } from '../support/tar.ts';

/** Fixes up HEAD with both programs, and leaves our result checked out. */
function expectSameAsPeer(tree: QuiltTree, ...options: string[]) {
  const head = tree.id();
  const [theirs, ours] = [PEER, DGIT].map((program) => {
    tree.reset(head);
    tree.box.run([program, '-wn', ...options, 'quilt-fixup'], {
      cwd: 'ex',
      env: { GIT_COMMITTER_DATE: '1700000000 +0000' },
    });
    return tree.id();
  });
  expect(tree.git('diff', theirs, ours)).toBe('');
  expect(tree.id(`${ours}^@`)).toBe(head);
}

describe("where Debian's dgit succeeds", () => {
  test('linear and smash give its patches, byte for byte', () => {
    const tree = QuiltTree.imported(sandbox());
    tree.change('Fix: Ünï thing/two.\n\nWhy it is so.\n\nSigned-off-by: Tester <t@example.org>', 2, 'a');
    tree.change('Fix: Ünï thing/two.', 4);
    tree.commit('Packaging only', { 'debian/docs': 'README\n' });
    tree.commit('[mixed] A title that is much longer than forty characters', { 'debian/docs': '', 'new file': 'x' });
    tree.change('Named\n\nBefore.\n\nGbp-Pq: Topic fixes\ngbp: name own-name\n\nAfter.', 6, 'b');
    tree.change('Unsafe name\n\nGbp-Pq: Name ../up', 8, 'c');
    tree.shell(`git mv other renamed; git mv logo.png icon.png; git rm -q .gitignore; chmod +x README
      git commit -qam Move --author='Ann Other <ann@example.org>' --date='2020-02-03 01:02:03 -0330'`);
    const head = tree.id();
    expectSameAsPeer(tree);
    expect(tree.series()).toEqual([
      'readme.patch',
      'fix-uni-thingtwo.patch',
      'fix-uni-thingtwo.patch1',
      'mixed-a-title-that-is-much-longer-than-f.patch',
      'fixes/own-name',
      'unsafe-name.patch',
      'move.patch',
    ]);
    expect(tree.git('log', '-1', '--format=%an%n%B')).toMatch(
      /^Tester\nCommit Debian 3.0 \(quilt\) metadata\n\n\[dgit \(\S+\) quilt-fixup\]\n$/,
    );
    expect(tree.dgit('quilt-fixup')).toContain('nothing to commit');
    tree.expectBuilds(['--quilt=nofix']);

    tree.reset(head);
    expect(tree.refused('--quilt=nofix', 'quilt-fixup')).toContain('--quilt=nofix forbids it');
    tree.dgit('--no-quilt-fixup', 'quilt-fixup');
    expect(tree.id()).toBe(head);
    expectSameAsPeer(tree, '--quilt=smash');
    expect(tree.series()[1]).toBe(`auto-1.0-1-${head}-1700000000`);
  });

  test('single-debian-patch gives the patch that dpkg-source writes, and single gives one of our own', () => {
    const tree = QuiltTree.imported(sandbox());
    tree.change('One', 2);
    const head = tree.commit('Two', { other: null, 'sub dir/new': 'new\n' });
    tree.commit('One patch', { 'debian/source/options': 'single-debian-patch\n' });
    expectSameAsPeer(tree);
    expect(tree.git('ls-files', 'debian/patches')).toBe('debian/patches/debian-changes\ndebian/patches/series');
    tree.expectBuilds();
    expect(tree.refused('--gbp', 'quilt-fixup')).toContain('single-debian-patch');

    tree.reset(head);
    tree.dgit('--quilt=single', 'quilt-fixup');
    tree.change('Again', 2);
    tree.expectBuilds(['--quilt=single']);
    expect(tree.git('ls-files', 'debian/patches')).toBe('debian/patches/dgit-changes\ndebian/patches/series');
    expect(tree.dgit('--quilt=single', 'quilt-fixup')).toContain('nothing to commit');
  });

  test('a component is part of the orig, and the unapplied tree is the same', () => {
    const source = examplePackage();
    source.addComponent('Extra', [file('extra-1/data', numbered(5))]);
    source.addOrig();
    const tree = QuiltTree.imported(sandbox(), source);
    tree.change('In the component', 2, 'changed', 'Extra/data');
    tree.expectBuilds();
    const theirs = tree.peer('print-unapplied-treeish');
    expect(tree.git('diff', theirs, tree.dgit('print-unapplied-treeish'), '--', ':!debian', 'debian/patches')).toBe('');
  });
});

describe('history as people make it', () => {
  test('a merged branch gives a patch for each commit, and one for a conflict resolution', () => {
    const tree = QuiltTree.imported(sandbox());
    tree.git('checkout', '-qb', 'topic');
    tree.change('Topic one', 2);
    tree.git('commit', '-q', '--amend', '--no-edit', '--author=Ann Other <ann@example.org>');
    tree.change('Topic two', 18);
    tree.git('checkout', '-q', 'main');
    tree.commit('Packaging', { 'debian/docs': 'README\n' });
    const packaging = tree.id();
    tree.git('merge', '-q', '--no-edit', 'topic');
    tree.dgit('quilt-fixup');
    expect(tree.series()).toEqual(['readme.patch', 'topic-one.patch', 'topic-two.patch']);

    // The branch forked before patches that main has made since.
    tree.reset(packaging);
    tree.change('Already a patch', 10);
    tree.dgit('quilt-fixup');
    tree.change('Main', 18);
    tree.shell(`git merge topic || sed -i '/^[<=>]/d' ${MAIN}; git commit -qam 'Keep both'`);
    tree.expectBuilds();
    expect(tree.series().slice(2)).toEqual(['main.patch', 'topic-one.patch', 'topic-two.patch', 'keep-both.patch']);
    expect(tree.patch('topic-one.patch')).toMatch(/^From: Ann Other <ann@example.org>\n/);
    expect(tree.patch('keep-both.patch').match(/^[-+]\w.*/gm)).toEqual(['+Main']);
  });

  test('both sides of a merge may have patches of their own and commits that are not yet patches', () => {
    const tree = QuiltTree.imported(sandbox());
    for (const [branch, line] of [
      ['topic', 2],
      ['main', 12],
    ] as const) {
      tree.git('checkout', '-qB', branch, 'start');
      tree.change(`${branch} a`, line);
      tree.change(`${branch} b`, line);
      tree.dgit('quilt-fixup');
      tree.change(`${branch} c`, line + 1);
    }
    tree.shell(`git merge topic || sed -i '/^[<=>]/d' debian/patches/series; git commit -qam Merge`);
    tree.expectBuilds();
    expect(tree.series().slice(5)).toEqual(['main-c.patch', 'topic-c.patch']);
  });

  test('a merge that only joins gives no patch, though the branch took in main and each side renamed a file', () => {
    const tree = QuiltTree.imported(sandbox());
    tree.shell(`edit() { sed -i "$2s/.*/$3/" $1; git commit -qam $3; }
      git checkout -qb topic; edit other 2 t1
      git checkout -q main; edit ${MAIN} 10 m1
      git checkout -q topic; git merge -q --no-edit main; edit other 10 t2
      git mv ${MAIN} src/new.c; git commit -qm t3
      git checkout -q main; edit ${MAIN} 10 m2; git mv other moved; edit moved 18 m3
      git merge -q --no-edit topic`);
    tree.dgit('quilt-fixup');
    expect(tree.series().slice(1)).toEqual(['m1', 'm2', 'm3', 't1', 't2', 't3'].map((name) => `${name}.patch`));
    expect(tree.patch('t2.patch').match(/^[-+].+\w$/gm)).toEqual(['--- a/moved', '+++ b/moved', '-other 10', '+t2']);
    expect(tree.patch('t3.patch')).toContain('similarity index 100%');
  });

  test('a pseudomerge is passed through, and an unrelated history is squashed', () => {
    const tree = QuiltTree.imported(sandbox());
    tree.change('Fix', 2);
    tree.shell(`git merge -q -s ours -m Overwrite $(git commit-tree -m Archive -p start start^{tree})
      git checkout -q --orphan vendor; git rm -rqf .; echo v >vendored; git add .; git commit -qm Root
      echo w >vendored; git commit -qam Later; git checkout -q main
      git merge -q --allow-unrelated-histories -m 'Vendor it' vendor`);
    tree.dgit('quilt-fixup');
    expect(tree.series().slice(1)).toEqual(['fix.patch', 'vendor-it.patch']);
  });

  test('hundreds of commits need no more programs than one', () => {
    const tree = QuiltTree.imported(sandbox());
    const programsRun = () => tree.box.attemptDgit('ex', '-D', 'quilt-fixup').stderr.match(/^\| \+ /gm)!.length;
    tree.change('Fix', 2);
    const forOne = programsRun();
    const commit = (i: number) =>
      `commit refs/heads/long\ncommitter T <t@example.org> 1 +0000\ndata <<E\nStep ${i}\nE\n` +
      `${i ? '' : 'from refs/tags/start^0\n'}M 644 inline counter\ndata <<E\n${i}\nE\n`;
    const input = Array.from({ length: 250 }, (_, i) => commit(i)).join('');
    tree.box.run(['git', 'fast-import', '--quiet'], { cwd: 'ex', input });
    tree.reset('long');
    expect(programsRun()).toBeLessThanOrEqual(forOne + 2);
    expect(tree.series()).toHaveLength(251);
  });

  test("only the patches' effect matters, and what is in debian/patches stays as it is", () => {
    const tree = QuiltTree.imported(sandbox());
    tree.change('Fix', 2);
    const [series, patch] = ['# Ours\nreadme.patch # why', `Forwarded: no\n${tree.patch('readme.patch')}`];
    tree.commit('Describe', { 'debian/patches/readme.patch': patch, 'debian/patches/series': series });
    tree.dgit('quilt-fixup');
    expect(tree.patch('series')).toBe(`${series}\nfix.patch\n`);
    expect(tree.patch('readme.patch')).toBe(patch);

    // A patch added and applied by hand, right beside a commit that is not yet a patch.
    const before = tree.read(MAIN);
    tree.change('Pending', 10);
    tree.commit('By hand', {
      [MAIN]: tree.read(MAIN).replace('line 11\n', 'hand\n'),
      'debian/patches/hand.patch': diff(MAIN, before, before.replace('line 11\n', 'hand\n')),
      'debian/patches/series': `${tree.patch('series')}hand.patch\n`,
    });
    tree.expectBuilds();
    expect(tree.patch(tree.series().at(-1)!)).toContain('+Pending\n hand\n');
  });

  test('with no commit to start from, linear says where it looked and try-linear squashes', () => {
    const tree = QuiltTree.imported(sandbox());
    tree.change('Fix', 2);
    tree.reset(tree.git('commit-tree', '-m', 'Squashed', 'HEAD^{tree}'));
    const message = tree.refused('quilt-fixup');
    expect(message).toMatch(/quilt fixup cannot be linear[^]*root commit[^]*--quilt=smash/);
    expect(tree.followHint(message, 'To see how')).toContain('+Fix');
    tree.dgit('--quilt=auto', 'quilt-fixup');
    expect(tree.series()[1]).toMatch(/^auto-1.0-1-/);
  });
});

describe('changes that are hard to carry', () => {
  test(
    "binaries, odd names and prose like a diff all survive, and Debian's dgit rebuilds the result",
    { tags: 'long' },
    () => {
      const source = examplePackage();
      source.upstream.push(file('old.bin', 'old\0'), file('dir/file', 'x\n'), file('to-dir', 'y\n'), file('blank', ''));
      const tree = QuiltTree.imported(sandbox(), source);
      tree.change('Text first', 2);
      tree.commit('Pictures', {
        'logo.png': 'PNG\0two',
        'img/new one.png': '\0',
        'debian/icon.png': '\0',
        note: 'n\n',
      });
      tree.commit('No more', { 'old.bin': null, blank: null });
      tree.shell(`git mv other 'with space'; git commit -qm Rename; chmod +x 'with space'; git commit -qam Mode`);
      tree.commit('Names', { 'naïve "q" \\.txt': 'a\r\nb', 'latin\udce9': 'x\n', late: `${'x\n'.repeat(3000)}\0\n` });
      tree.commit('Swap', { dir: null, 'to-dir': null, empty: '' });
      tree.git('reset', '-q', '--soft', 'HEAD~');
      tree.commit('Swap', { dir: 'now a file\n', 'to-dir/inner': 'z\n' });
      tree.commit(`Quote\n\n${diff('README', 'Patched.\n', 'Not this.\n')}`, { empty: 'filled\n' });
      tree.expectBuilds();
      expect(tree.read('debian/source/include-binaries').split('\n').sort()).toEqual([
        '',
        'debian/icon.png',
        'debian/patches/no-more.patch',
        'img/new one.png',
        'logo.png',
      ]);

      tree.change('Text again', 4);
      tree.commit('Other pictures', { 'logo.png': 'PNG\0three', img: null });
      tree.dgit('quilt-fixup');
      expect(tree.series().slice(-2)).toEqual(['quote.patch', 'text-again.patch']);

      tree.commit('Another', { data: '\0', 'back\\te': '\0', '-dash': '\0', '.github/logo.png': '\0' });
      tree.dgit('quilt-fixup');
      tree.commit('Now text', { data: 'text\n' });
      tree.commit('Packaging', { 'debian/docs': 'README\n' });
      tree.dgit('quilt-fixup');
      expect(tree.series().at(-1)).toBe('now-text.patch');
      tree.expectPeerRebuilds();
    },
  );

  test('every path that would be lost is named before anything is committed', () => {
    const tree = QuiltTree.imported(sandbox());
    tree.shell('ln -s README link');
    tree.commit('Lossy', { empty: '', other: '', 'tab\tname': 'x\n', fine: 'x\n' });
    expect(tree.refused('quilt-fixup').match(/cannot represent change: .*/g)).toEqual([
      'cannot represent change: creation with non-default mode, or symlink (000000->120000): link',
      'cannot represent change: new empty file (000000->100644): empty',
      'cannot represent change: file left empty, which patch would delete (100644->100644): other',
      'cannot represent change: a patch cannot spell this name (000000->100644): tab\tname',
    ]);
    tree.commit('Less so', { 'tab\tname': null });
    expect(tree.box.attemptDgit('ex', '--force-unrepresentable', 'quilt-fixup')).toMatchObject({
      status: 0,
      stderr: expect.stringContaining('would not reproduce'),
    });
  });

  test('format 1.0 refuses what its diff loses', () => {
    const tree = QuiltTree.imported(sandbox(), examplePackage({ format: '1.0' }));
    const head = tree.change('Fine', 2);
    tree.dgit('quilt-fixup');
    expect(tree.id()).toBe(head);
    tree.shell('chmod +x README; echo x >debian/script; chmod +x debian/script');
    tree.commit('Lossy', { other: null, 'debian/empty': '', 'logo.png': '\0' });
    const lost = tree.refused('quilt-fixup').match(/(?<=cannot represent change: .*\): ).*/g);
    expect(lost).toEqual(['README', 'debian/empty', 'debian/script', 'logo.png', 'other']);
  });

  test('no setting or attribute changes a patch, and a tracked .pc goes', () => {
    const tree = QuiltTree.imported(sandbox());
    tree.commit('Change', { [MAIN]: `${numbered(20)}\nmore\n`, é: 'x\n', '.pc/applied-patches': 'readme.patch\n' });
    tree.shell('git mv other moved; git commit -qm Move');
    const head = tree.id();
    tree.dgit('quilt-fixup');
    const plain = tree.id('HEAD^{tree}');
    expect(tree.git('ls-files', '.pc')).toBe('');
    tree.reset(head);
    tree.box.write('ex/.git/info/attributes', '* diff=odd\n');
    tree.box.write('home/.config/git/attributes', '* diff=odd\n');
    const settings =
      `diff.noprefix=true color.ui=always diff.context=9 diff.renames=false core.abbrev=20 core.quotePath=true
      diff.external=false diff.odd.xfuncname=^line.1$ diff.odd.textconv=false diff.suppressBlankEmpty=true`.split(
        /\s+/,
      );
    for (const setting of settings) tree.git('config', '--global', ...setting.split('='));
    tree.box.run([DGIT, ...settings.flatMap((setting) => ['-c', setting]), 'quilt-fixup'], {
      cwd: 'ex',
      env: { GIT_DIFF_OPTS: '-u1', LC_ALL: 'C', TZ: 'Asia/Tokyo' },
    });
    expect(tree.id('HEAD^{tree}')).toBe(plain);
  });
});

test('a dry run and a dirty tree change nothing, and the package runs no code unless there are untracked files', () => {
  const source = examplePackage();
  source.debian.rules = '#!/usr/bin/make -f\nclean:\n\ttouch ../cleaned\n\trm -f junk\n';
  const tree = QuiltTree.imported(sandbox(), source);
  const head = tree.change('Fix', 2);
  expect(tree.dgit('--dry-run', 'quilt-fixup')).toContain('would add debian/patches/fix.patch');
  expect(tree.git('status', '--porcelain')).toBe('');
  tree.box.append('ex/README', 'dirty\n');
  expect(tree.box.attemptDgit('ex', 'quilt-fixup').stderr).toMatch(/dirty.*README/);
  expect(tree.id()).toBe(head);
  tree.reset(head);
  tree.dgit('quilt-fixup');
  expect(tree.box.exists('cleaned')).toBe(false);
  tree.box.write('ex/junk', '');
  tree.dgit('-wdd', 'quilt-fixup');
  expect([tree.box.exists('cleaned'), tree.box.exists('ex/junk')]).toEqual([true, false]);
});
