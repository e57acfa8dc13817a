import { describe, expect, test } from 'vitest';
import { examplePackage, MAIN, QuiltTree } from '../support/quilt-tree.ts';
import { DGIT, sandbox } from '../support/sandbox.ts';
import { diff, release } from '../support/source-package.ts';
import { file } from '../support/tar.ts';

const CACHE = 'refs/dgit-intern/quilt-cache';

/** The commits that a view adds. The two programs word the .gitignore patch and their own version differently. */
function shape(tree: QuiltTree, view: string) {
  return tree
    .git('log', '--topo-order', '--format=%an %ae %ad %cn %cd %P%n%B', '-p', '-m', `HEAD..${view}`, '--', '.')
    .replace(/\[dgit \(\S+\)/g, '[dgit')
    .replace(/^(?:index |@@ ).*\n/gm, '')
    .replace(/(?<=^\+Subject: Update .gitignore.*\n)[^]*?(?=^\+\[dgit)/m, '')
    .replace(/\b[0-9a-f]{40}\b/g, (id) => (tree.git('rev-list', '-n1', id, '--not', 'HEAD', '--tags') ? 'new' : id));
}

function expectPeersView(tree: QuiltTree, ...options: string[]) {
  const head = tree.id();
  tree.peer(...options, '--save-dgit-view=theirs', 'quilt-fixup');
  tree.dgit(...options, '--save-dgit-view=ours', 'quilt-fixup');
  expect(tree.id()).toBe(head);
  expect(tree.id('ours')).not.toBe(head);
  expect(shape(tree, 'ours')).toBe(shape(tree, 'theirs'));
}

describe("on trees made by the real tools, the view is the one that Debian's dgit makes", () => {
  test('git-buildpackage', () => {
    const box = sandbox();
    box.run(['gbp', 'import-dsc', examplePackage().write(box), 'ex']);
    const tree = new QuiltTree(box);
    tree.shell(`gbp pq import; echo more >>${MAIN}; git commit -qam 'Add more'; gbp pq export --commit`);
    tree.peer('--quilt=unapplied', '--save-dgit-view=theirs', 'quilt-fixup');
    tree.dgit('--quilt=unapplied', '--save-dgit-view=ours', 'quilt-fixup');
    expect(tree.id('ours')).toBe(tree.id('theirs'));

    tree.commit('Ignore more', { '.gitignore': '*.o\n.pc\n', 'src/.gitignore': 'tags\n' });
    expectPeersView(tree, '--gbp');
    tree.expectBuilds(['--gbp'], 'ours');
    expect(tree.refused('--quilt=unapplied', 'quilt-fixup')).toContain('.gitignore');
    tree.git('checkout', '-q', 'ours');
    tree.expectPeerRebuilds();
  });

  test('git-dpm', { tags: 'long' }, () => {
    const box = sandbox();
    const dsc = examplePackage().write(box);
    const tree = new QuiltTree(box, box.init('ex'));
    tree.shell(`git-dpm import-dsc --branch master ${dsc}; git checkout -q master
      git-dpm checkout-patched; echo more >>${MAIN}; git commit -qam 'Add more'; git-dpm update-patches`);
    tree.commit('Ignore more', { '.gitignore': '*.o\n.pc\n' });
    expectPeersView(tree, '--dpm');
    tree.expectBuilds(['--dpm'], 'ours');
    expect(tree.refused('--gbp', 'quilt-fixup')).toMatch(/--quilt=gbp needs HEAD to equal the orig.*README/);
  });

  test('a branch with only debian/', () => {
    const source = examplePackage();
    source.addOrig();
    source.addComponent('extra', [file('extra-1/data', 'data\n')]);
    const tree = QuiltTree.unapplied(sandbox(), source);
    tree.shell("git checkout -q --orphan bare; git rm -rqf . ':!debian'; git commit -qm Packaging");
    expectPeersView(tree, '--baredebian');
    tree.expectBuilds(['--baredebian+git'], 'ours');
    expectPeersView(tree, '--baredebian+tarball');

    tree.git('tag', 'v1.0', 'start');
    const upstreamOf = (...options: string[]) => {
      tree.dgit('--baredebian', '--save-dgit-view=ours', ...options, 'quilt-fixup');
      return tree.id('ours~^2');
    };
    expect(upstreamOf()).toBe(tree.id('upstream/1.0'));
    expect(upstreamOf('--upstream-commitish=v1.0')).toBe(tree.id('start'));
    expect(tree.refused('--baredebian', '--upstream-commitish=ours', 'quilt-fixup')).toContain('README');
    tree.commit('Configure gbp', { 'debian/gbp.conf': '[DEFAULT]\nupstream-tag = v%(version)s\n' });
    expect(upstreamOf()).toBe(tree.id('start'));
  });

  test('git-debrebase, which also accepts our import', { tags: 'long' }, () => {
    const tree = QuiltTree.imported(sandbox());
    // It asks "dgit" for the unapplied tree, and finds ours first.
    tree.shell('git-debrebase convert-from-dgit-view');
    const head = tree.change('Add more', 2);
    const refs = tree.box.refs('ex');
    expect(tree.dgit('--dry-run', 'quilt-fixup')).toContain('would add debian/patches/0002-Add-more.patch');
    expect(tree.box.refs('ex')).toBe(refs);
    tree.peer('quilt-fixup');
    const theirs = tree.git('log', '-1', '--format=%T %P %B');
    tree.reset(head);
    tree.dgit('quilt-fixup');
    expect(tree.git('log', '-1', '--format=%T %P %B')).toBe(theirs);

    tree.shell("sed -i '$d' debian/patches/series; git rm -q debian/patches/0002*; git commit -qam Drop");
    expect(tree.refused('quilt-fixup')).toContain('0002-Add-more.patch was dropped');

    for (const program of ['true', '/nonexistent']) {
      tree.reset(head);
      tree.dgit(`--git-debrebase=${program}`, 'quilt-fixup');
      expect(tree.series().at(-1)).toBe('add-more.patch');
    }
  });
});

test('a patch to .gitignore is an ordinary patch, even beside changes of the branch', () => {
  const ignores = (...lines: string[]) => `${lines.join('\n')}\n`;
  const source = examplePackage().patch('ignore.patch', diff('.gitignore', '*.o\n', ignores('*.o', '*.a')));
  const tree = QuiltTree.unapplied(sandbox(), source);
  tree.dgit('--gbp', '--save-dgit-view=view', 'quilt-fixup');
  expect(tree.git('log', '--format=%s', 'HEAD..view')).toBe('ignore\nSay more');
  tree.commit('Ignore more', { '.gitignore': ignores('.pc', '*.o') });
  tree.expectBuilds(['--gbp', '--save-dgit-view=view'], 'view');
  expect(tree.git('show', 'view:.gitignore')).toBe('.pc\n*.o\n*.a');
});

test('split view keeps the fixup off the branch, and the view is cached and always the same', () => {
  const tree = QuiltTree.imported(sandbox());
  const head = tree.change('Fix', 2);
  const refs = tree.box.refs('ex');
  tree.dgit('--split-view', '--save-dgit-view=view', '--dry-run', 'quilt-fixup');
  expect(tree.box.refs('ex')).toBe(refs);
  expect(tree.refused('--split-view', '--save-dgit-view=main', 'quilt-fixup')).toContain('checked out');
  expect(tree.refused('--gbp', '--split-view=never', 'quilt-fixup')).toContain('needs split view');

  const make = (env = {}, ...options: string[]) =>
    tree.box.attempt([DGIT, '-D', ...options, '--split-view', '--save-dgit-view=refs/views/one', 'quilt-fixup'], {
      cwd: 'ex',
      env,
    }).stderr;
  expect(make()).toContain('diff-tree');
  const view = tree.id('refs/views/one');
  expect([tree.id(), tree.id(`${view}^@`), tree.id(CACHE)]).toEqual([head, head, view]);
  tree.git('update-ref', '-d', 'refs/views/one');
  expect(make()).not.toContain('diff-tree');
  expect(tree.id('refs/views/one')).toBe(view);

  // Another key for the same view gets an entry of its own.
  expect(make({ GIT_COMMITTER_DATE: '1600000000 +0900', GIT_AUTHOR_NAME: 'Other' }, '--quilt=auto')).toContain(
    'diff-tree',
  );
  expect(tree.id('refs/views/one')).toBe(view);
  expect(make({}, '--quilt=auto')).not.toContain('diff-tree');

  // Another orig under the same name does not.
  tree.shell('mkdir ../up; echo other >../up/README; tar -C .. -czf ../ex_1.0.orig.tar.gz up');
  expect(make()).toContain('does not apply');
});

test('the stronger settings win, if their values are known', () => {
  const tree = QuiltTree.imported(sandbox());
  tree.change('Fix', 2);
  const run = (...settings: string[]) =>
    tree.box.attemptDgit('ex', '-n', ...settings.map((one) => `-cdgit.${one}`), 'quilt-fixup');
  expect(run('default.split-view=never', 'default.split-view-newer=always').stdout).toContain('dgit view');
  expect(run('default.split-view=always', 'default.split-view-newer=unknown').stdout).toContain('dgit view');
  expect(run('default.quilt-mode=nofix', 'force.quilt-mode=smash').stdout).toContain('/auto-1.0-1-');
  expect(run('force.quilt-mode=unknown').status).toBe(12);
});

describe('the remembered mode', () => {
  const tag = (tree: QuiltTree, name: string, words: string, commit = 'HEAD') =>
    tree.git('tag', '-m', `ex release\n\n[dgit distro=test ${words}]`, name, commit);

  test('comes from the newest maintainer tag, but not on a branch that continues the dgit view', () => {
    const tree = QuiltTree.unapplied(sandbox());
    tag(tree, 'test/1.0-1', 'split --quilt=dpm');
    release(tree.box, 'ex', '1.0-2');
    tag(tree, 'test/1.0-2', 'split --quilt=unapplied');
    expect(tree.dgit('--save-dgit-view=view', 'quilt-fixup')).toContain(
      'using --quilt=unapplied, from the tag test/1.0-2',
    );
    tag(tree, 'archive/test/1.0-2', 'split --quilt=unapplied', 'view');
    release(tree.box, 'ex', '1.0-3');
    expect(tree.dgit('quilt-fixup')).toContain('using --quilt=unapplied');
    expect(tree.dgit('-cdgit-distro.test.quilt-mode=gbp', 'quilt-fixup')).toMatch(/^dgit view/);

    tree.git('checkout', '-q', 'view');
    tree.git('revert', '--no-edit', 'HEAD');
    expect(tree.dgit('quilt-fixup')).toMatch(/^added debian\/patches\/revert-say-more.patch/);
  });

  test('yields to the tree where the tagged commit is its own view', () => {
    const source = examplePackage();
    source.debian['patches/series'] = '';
    const tree = QuiltTree.unapplied(sandbox(), source);
    for (const name of ['test/1.0-1', 'archive/test/1.0-1']) tag(tree, name, 'split --quilt=gbp');
    tree.commit('Add a patch', { 'debian/patches/series': 'readme.patch\n' });
    expect(tree.dgit('quilt-fixup')).toContain('using --quilt=gbp');
    tree.reset();
    tree.change('Fix', 2);
    expect(tree.dgit('quilt-fixup')).toMatch(/^added debian\/patches\/fix.patch/);
  });

  test('is not baredebian once the branch has taken in upstream', () => {
    const tree = QuiltTree.unapplied(sandbox());
    tree.shell("git rm -rq . ':!debian'; git commit -qm Bare");
    tag(tree, 'test/1.0-1', 'split --quilt=baredebian');
    expect(tree.dgit('quilt-fixup')).toContain('using --quilt=baredebian');
    tree.git('revert', '--no-edit', 'HEAD');
    tree.change('Would be left out', 2);
    expect(tree.refused('quilt-fixup')).toContain('cannot be linear');
    expect(tree.box.attemptDgit('ex', '--baredebian', 'quilt-fixup').stderr).toMatch(/only debian\/ from HEAD.*src/);
  });

  test('is gbp for an unapplied tree with a gbp.conf, unless it continues an import', () => {
    const source = examplePackage();
    source.debian['gbp.conf'] = '[DEFAULT]\n';
    const maintainers = QuiltTree.unapplied(sandbox(), source);
    expect(maintainers.dgit('quilt-fixup')).toContain('using --quilt=gbp, from debian/gbp.conf');
    maintainers.change('Not unapplied', 2);
    expect(maintainers.refused('quilt-fixup')).toContain('dgit patches add');

    const clone = QuiltTree.imported(sandbox(), source);
    clone.git('revert', '--no-edit', 'HEAD');
    expect(clone.dgit('quilt-fixup')).toMatch(/^added debian\/patches\/revert-say-more.patch/);
  });
});
