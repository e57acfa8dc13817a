// What a plain `git merge` leaves of a series, and the commands that mend it.
import { expect, test } from 'vitest';
import { README_PATCH } from '../support/gbp-repository.ts';
import { prepared } from '../support/prepared.ts';
import { branchOf, built, dscOf, type Layout, LAYOUTS, MAIN, main, mainPatch, TREE } from '../support/pulling.ts';
import { QuiltTree } from '../support/quilt-tree.ts';
import { sandbox } from '../support/sandbox.ts';

type Lines = Record<number, string>;
const THEIRS = { 7: 'seven' };

function start(layout: Layout) {
  const box = sandbox();
  prepared(box, `mend ${layout}`, (original) => {
    branchOf(original, layout, { versions: ['1.0-1'] });
    original.dgit(TREE, 'setup-mergeseries');
    original.git(TREE, 'tag', 'start');
  });
  return new QuiltTree(box, TREE);
}

function addPatch(tree: QuiltTree, layout: Layout, name: string, lines: Lines) {
  tree.commit(`Add ${name}`, {
    [`debian/patches/${name}`]: mainPatch(lines),
    'debian/patches/series': `readme.patch\n${name}\n`,
    ...(layout === 'applied' && { [MAIN]: main(lines) }),
  });
}

/** Each side has added a patch. Where their files conflict, the user writes `resolved`. */
function merged(layout: Layout, ours: Lines, resolved?: Lines) {
  const tree = start(layout);
  tree.git('switch', '-qc', 'other');
  addPatch(tree, layout, 'theirs.patch', THEIRS);
  tree.git('switch', '-q', '-');
  addPatch(tree, layout, 'ours.patch', ours);
  tree.shell('git merge -q --no-commit other || true');
  tree.commit('Merge', resolved && { [MAIN]: main(resolved) });
  tree.git('tag', 'merged');
  expect(tree.series()).toEqual(['readme.patch', 'ours.patch', 'theirs.patch']);
  return tree;
}

test.each(LAYOUTS)('a series in the wrong order is mended: %s', (layout) => {
  const tree = merged(layout, { 5: 'five' });
  const message = tree.refused('quilt-fixup');
  expect(message).not.toMatch(/drop/i);
  tree.followHint(message, 'To mend the series');
  expect(tree.series()).toEqual(['readme.patch', 'theirs.patch', 'ours.patch']);
  expect(tree.patch('theirs.patch')).toBe(mainPatch(THEIRS));
  expect(built(tree.box, MAIN)).toEqual([main({ 5: 'five', ...THEIRS })]);
  const mended = tree.id('HEAD^{tree}');
  if (layout === 'bare') return;

  for (const script of ['dgit patches move ours --after theirs', 'dgit patches edit; dgit patches finish']) {
    tree.reset('merged');
    tree.shell(script);
    expect(tree.id('HEAD^{tree}'), script).toBe(mended);
  }
  tree.reset('merged');
  tree.dgit('patches', 'drop', 'ours');
  expect(tree.git('diff', '--stat', 'other', 'HEAD')).toBe('');
});

test.each(['applied', 'unapplied'] as const)('a change that is there twice is kept once: %s', (layout) => {
  const tree = merged(layout, THEIRS);
  expect(tree.shell('dgit patches list 2>&1')).toContain('ours.patch and theirs.patch make the same change');
  tree.dgit('patches', 'apply');
  expect(tree.git('diff', '--stat', 'other', 'HEAD')).toBe('');

  tree.reset('merged');
  tree.dgit('patches', 'drop', 'theirs');
  expect(tree.git('diff', '--stat', 'merged^', 'HEAD')).toBe('');

  tree.reset('other');
  tree.commit('Twice', { 'debian/patches/series': 'theirs.patch\nreadme.patch\ntheirs.patch\n' });
  tree.followHint(tree.refused('quilt-fixup'), 'To mend the series');
  expect(tree.series()).toEqual(['theirs.patch', 'readme.patch']);
});

test('our patch gets the resolution of a conflict, and a later commit still becomes a patch', () => {
  const tree = merged('applied', { 7: 'VII' }, { 7: 'seven (VII)' });
  tree.change('Thirty', 30);
  tree.dgit('patches', 'apply');
  expect(tree.patch('ours.patch')).toContain('-seven\n+seven (VII)\n');
  expect(built(tree.box, MAIN)).toEqual([main({ 7: 'seven (VII)', 30: 'Thirty' })]);
  expect(tree.series()).toEqual(['readme.patch', 'theirs.patch', 'ours.patch', 'thirty.patch']);
});

test('a conflict that git could not see is resolved in an edit', () => {
  const tree = merged('unapplied', { 7: 'VII' });
  const message = tree.refused('patches', 'apply');
  expect(message).toContain(`ours.patch conflicts with an earlier patch in ${MAIN}`);
  tree.followHint(message, 'To resolve that');
  expect(tree.refused('patches', 'finish')).toContain('still has conflict markers');
  tree.box.write(`${TREE}/${MAIN}`, main({ 7: 'seven (VII)' }));
  tree.shell('git commit -qa --amend --no-edit; dgit patches finish');
  expect(tree.patch('theirs.patch')).toBe(mainPatch(THEIRS));
  expect(built(tree.box, MAIN)).toEqual([main({ 7: 'seven (VII)' })]);

  tree.reset('merged');
  tree.dgit('patches', 'drop', 'ours');
  expect(tree.git('diff', '--stat', 'other', 'HEAD')).toBe('');
});

test.each([
  ['is not applied', mainPatch(THEIRS)],
  ['never applied', mainPatch(THEIRS, { 6: 'six' })],
])("no hint offers to drop the other side's patch that %s", (_, patch) => {
  const tree = start('applied');
  tree.git('switch', '-qc', 'other');
  tree.commit('Theirs', {
    'debian/patches/theirs.patch': patch,
    'debian/patches/series': 'readme.patch\ntheirs.patch\n',
  });
  tree.shell('git switch -q -; git merge -q --no-ff --no-edit other');
  const message = tree.refused('quilt-fixup');
  expect(message).toContain('theirs.patch');
  expect(message).not.toMatch(/drop|git restore/i);
});

test("the merge driver puts the archive's additions first", () => {
  const tree = start('applied');
  const patches = { 'readme.patch': README_PATCH, 'theirs.patch': mainPatch(THEIRS) };
  tree.git('branch', 'imported');
  tree.dgit('import-dsc', dscOf(tree.box, { versions: ['1.0-2', '1.0-1'], patches }), '..imported');
  tree.git('switch', '-qc', 'pushed');
  addPatch(tree, 'applied', 'theirs.patch', THEIRS);
  tree.shell('git update-ref refs/remotes/dgit/dgit/sid HEAD; git switch -q -');
  addPatch(tree, 'applied', 'ours.patch', { 30: 'thirty' });
  const ours = tree.id();
  for (const side of ['imported', 'dgit/dgit/sid']) {
    tree.reset(ours);
    tree.git('merge', '-q', '--no-edit', side);
    expect(tree.series(), side).toEqual(['readme.patch', 'theirs.patch', 'ours.patch']);
  }
});
