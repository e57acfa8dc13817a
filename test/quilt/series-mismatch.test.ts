import { expect, test } from 'vitest';
import { examplePackage, MAIN, QuiltTree, README_PATCH } from '../support/quilt-tree.ts';
import { sandbox } from '../support/sandbox.ts';
import { diff, numbered, release, UPSTREAM } from '../support/source-package.ts';
import { file } from '../support/tar.ts';

const SERIES = 'debian/patches/series';
const SECURITY = {
  'debian/patches/cve.patch': diff(MAIN, numbered(20), numbered(20).replace('line 15\n', 'safe\n')),
  [SERIES]: 'readme.patch\ncve.patch\n',
};

function withoutHistory(tree: QuiltTree) {
  tree.reset(tree.git('commit-tree', '-m', 'Squashed', 'HEAD^{tree}'));
}

test('a patch that is not applied stops every mode, and both remedies work', () => {
  const tree = QuiltTree.imported(sandbox());
  tree.change('Mine', 2);
  const head = tree.commit('Add a fix', SECURITY);
  let message = '';
  for (const mode of ['smash', 'try-linear', 'single', 'nofix', 'linear']) {
    message = tree.refused(`--quilt=${mode}`, 'quilt-fixup');
    expect(message).toContain('cve.patch is in the series, but is not applied');
    expect(message).not.toContain('readme.patch');
  }
  expect(tree.dgit('patches', 'apply', '--dry-run')).toContain('Apply cve.patch');
  expect(tree.id()).toBe(head);
  tree.followHint(message, 'To make the upstream files follow');
  expect(tree.id('HEAD^@')).toBe(head);
  expect(tree.read(MAIN)).toMatch(/Mine[^]*safe/);
  expect(tree.dgit('patches', 'apply')).toContain('nothing to do');
  tree.expectBuilds();
  expect(tree.series()).toEqual(['readme.patch', 'cve.patch', 'mine.patch']);

  tree.reset(head);
  tree.followHint(message, 'To drop the patch');
  tree.dgit('quilt-fixup');
  expect(tree.series()).toEqual(['readme.patch', 'mine.patch']);

  tree.reset(head);
  withoutHistory(tree);
  expect(tree.refused('--quilt=smash', 'quilt-fixup')).toContain('cve.patch is in the series');
  tree.dgit('patches', 'apply');
  tree.dgit('--quilt=smash', 'quilt-fixup');
  expect(tree.read(MAIN)).toMatch(/Mine[^]*safe/);
});

test('an edited or dropped patch is named, and the tree can follow it or the change be taken back', () => {
  const tree = QuiltTree.imported(sandbox());
  const base = tree.change('Mine', 2);
  for (const [files, state, readme] of [
    [{ 'debian/patches/readme.patch': README_PATCH.replace('Patched', 'Better') }, 'edited', 'Better.\n'],
    [{ 'debian/patches/readme.patch': null, [SERIES]: '' }, 'dropped', UPSTREAM.README],
  ] as const) {
    tree.reset(base);
    tree.commit('Change the patch', files);
    const head = tree.change('Later', 10);
    const message = tree.refused('--quilt=try-linear', 'quilt-fixup');
    expect(message).toContain(`readme.patch was ${state}`);
    tree.dgit('patches', 'apply');
    tree.dgit('quilt-fixup');
    expect(tree.read('README')).toBe(readme);
    expect(tree.series().filter((name) => name !== 'readme.patch')).toEqual(['mine.patch', 'later.patch']);

    tree.reset(head);
    tree.followHint(message, 'To take back');
    tree.dgit('quilt-fixup');
    expect(tree.series()).toEqual(['readme.patch', 'mine.patch', 'later.patch']);
  }
});

test('a dropped patch does not come back through a merge or through history that has no start', () => {
  const tree = QuiltTree.imported(sandbox());
  const drop = { 'debian/patches/fix.patch': null, [SERIES]: 'readme.patch\n' };
  tree.git('checkout', '-qb', 'topic');
  tree.change('Fix', 2);
  tree.dgit('quilt-fixup');
  const fixed = tree.id();
  tree.commit('Drop it', drop);
  tree.git('checkout', '-q', 'main');
  tree.change('Main', 12);
  tree.git('merge', '-q', '--no-edit', 'topic');
  expect(tree.refused('quilt-fixup')).toContain('fix.patch was dropped');

  tree.reset(fixed);
  tree.change('Pending', 12);
  withoutHistory(tree);
  tree.commit('Drop it', drop);
  expect(tree.refused('--quilt=smash', 'quilt-fixup')).toContain('fix.patch was dropped');
});

test("reverting a patch's commit gives a patch that reverts it", () => {
  const tree = QuiltTree.imported(sandbox());
  tree.git('revert', '--no-edit', 'HEAD');
  tree.expectBuilds();
  expect(tree.series()).toEqual(['readme.patch', 'revert-say-more.patch']);
});

test("a patch that conflicts with HEAD's own changes is left to the user, with a way through", () => {
  const tree = QuiltTree.imported(sandbox());
  tree.change('Mine', 15);
  tree.commit('Add a fix', SECURITY);
  const message = tree.refused('patches', 'apply');
  expect(message).toMatch(/cve.patch conflicts .* src\/main.c/);
  tree.followHint(message, 'Take those files');
  tree.change('Mine again', 15, 'safe and mine');
  tree.dgit('quilt-fixup');
  expect(tree.series()).toEqual(['readme.patch', 'cve.patch', 'mine-again.patch']);
});

test('a patches-unapplied tree is never reversed', () => {
  const tree = QuiltTree.unapplied(sandbox());
  expect(tree.refused('--quilt=linear', 'quilt-fixup')).toMatch(/patches-unapplied tree[^]*--quilt=gbp/);
  expect(tree.refused('--quilt=single', 'quilt-fixup')).toContain('patches-unapplied tree');
  expect(tree.dgit('--gbp', 'patches', 'apply')).toContain('nothing to do');
  expect(tree.id()).toBe(tree.id('start'));
  tree.followHint(tree.refused('--quilt=try-linear', 'quilt-fixup'), 'To have the patches applied');
  expect(tree.read('README')).toBe('Patched.\n');
  expect(tree.dgit('quilt-fixup')).toContain('nothing to commit');

  tree.shell("git rm -rq . ':!debian'; git commit -qm Bare");
  expect(tree.refused('--quilt=smash', 'quilt-fixup')).toContain('--quilt=baredebian');
});

test('a series that no longer applies is reported by patch, file and hunk, and can be written afresh', () => {
  const tree = QuiltTree.imported(sandbox());
  const next = examplePackage({ version: '2.0-1' });
  next.upstream[0] = file('README', 'Rewritten upstream.\n');
  next.write(tree.box);
  tree.commit('Merge 2.0', { README: 'Rewritten upstream, and patched.\n' });
  release(tree.box, 'ex', '2.0-1');
  const message = tree.refused('quilt-fixup');
  expect(message).toMatch(/error: .*readme\.patch.*(?:hunk.* 1.*README|README.*hunk.* 1)/i);
  tree.followHint(message, 'or drop it');
  tree.followHint(message, 'write afresh');
  expect(tree.patch(tree.series()[0])).toContain('-Rewritten upstream.\n+Rewritten upstream, and patched.');
  tree.expectBuilds([], 'HEAD', 'ex_2.0-1');
});

test('one patch for everything follows a revert across a new upstream release', () => {
  const tree = QuiltTree.imported(sandbox());
  for (const line of [2, 10]) {
    tree.change('Fix', line);
    tree.dgit('--quilt=single', 'quilt-fixup');
  }
  tree.git('revert', '--no-edit', 'HEAD~');
  const next = examplePackage({ version: '2.0-1' });
  next.upstream.push(file('NEWS', 'New.\n'));
  next.write(tree.box);
  tree.commit('Merge 2.0', { NEWS: 'New.\n' });
  release(tree.box, 'ex', '2.0-1');
  tree.dgit('--quilt=single', 'quilt-fixup');
  expect(tree.patch('dgit-changes').match(/^\+\w.*/gm)).toEqual(['+Patched.', '+Fix']);
});

test('a fix that was reverted, and then added as a patch, is not undone', () => {
  const tree = QuiltTree.imported(sandbox());
  const fix = tree.change('safe', 15);
  tree.change('Mine', 2);
  tree.git('revert', '--no-edit', fix);
  tree.commit('Add the fix as a patch', SECURITY);
  tree.followHint(tree.refused('quilt-fixup'), 'To make the upstream files follow');
  tree.dgit('quilt-fixup');
  expect(tree.read(MAIN)).toMatch(/Mine[^]*safe/);

  // Left in place, it only needs no patch of its own.
  tree.reset(fix);
  tree.change('Mine', 2);
  tree.commit('Add the fix as a patch', SECURITY);
  tree.dgit('quilt-fixup');
  expect(tree.series()).toEqual(['readme.patch', 'cve.patch', 'mine.patch']);
});

test('a commit that pops the whole series does not become a patch, though reverts do', () => {
  const source = examplePackage().patch('cve.patch', SECURITY['debian/patches/cve.patch']);
  const tree = QuiltTree.imported(sandbox(), source);
  tree.commit('Unapply the patches', { README: UPSTREAM.README, [MAIN]: numbered(20) });
  tree.commit('Ignore .pc', { '.gitignore': '*.o\n.pc\n' });
  expect(tree.refused('--quilt=single', 'quilt-fixup')).toContain('patches-unapplied');
  tree.followHint(tree.refused('--quilt=try-linear', 'quilt-fixup'), 'To have the patches applied');
  tree.dgit('quilt-fixup');

  tree.reset();
  tree.git('revert', '--no-edit', 'start', 'start~');
  tree.dgit('quilt-fixup');
  expect(tree.series()).toHaveLength(4);
});
