// From an upload made without dgit to the next push, by typing what `dgit status` advises.
import { expect, test } from 'vitest';
import { README_PATCH } from '../support/gbp-repository.ts';
import { branchOf, dscOf, type Layout, MAIN, main, mainPatch, TREE, type Upload } from '../support/pulling.ts';
import { acceptUpload } from '../support/pushing.ts';
import { QuiltTree } from '../support/quilt-tree.ts';
import { sandbox } from '../support/sandbox.ts';
import { release } from '../support/source-package.ts';
import { TestDistro } from '../support/test-distro.ts';

const FIRST = { versions: ['1.0-1'] };
const NMU = {
  versions: ['1.0-1.1', '1.0-1'],
  patches: { 'readme.patch': README_PATCH, 'nmu.patch': mainPatch({ 7: 'seven' }) },
};

function start(layout: Layout, upload: Upload) {
  const box = sandbox();
  const distro = TestDistro.prepared(box, 'empty distro', () => {});
  box.append('home/.gitconfig', '[dgit "default"]\ncmd-dput = /usr/bin/dput\n');
  box.write('work/.keep', '');
  branchOf(box, layout, FIRST);
  distro.include(dscOf(box, upload));
  return { box, distro, tree: new QuiltTree(box, TREE) };
}

/** Returns the commands. */
function followAdvice(tree: QuiltTree) {
  const typed: string[] = [];
  for (let next; (next = JSON.parse(tree.dgit('status', '--json')).next); typed.push(next.command)) {
    expect(typed.length, typed.join('; ')).toBeLessThan(6);
    tree.shell(next.command);
  }
  return typed;
}

test("a maintainer's first push needs no option, and Debian's dgit builds on it", () => {
  const { box, distro, tree } = start('unapplied', FIRST);
  const head = release(box, TREE, '1.0-2');
  expect(tree.dgit('push-source')).toContain('as the tag debian/1.0-1 shows');
  expect(tree.id()).toBe(head);
  const pushed = acceptUpload(distro);
  box.peer('.', 'clone', 'ex', 'sid');
  expect(box.git('ex', 'rev-parse', 'HEAD')).toBe(pushed);
  release(box, TREE, '1.0-3');
  box.peer(TREE, '-wn', '--gbp', 'push-source');
  acceptUpload(distro);
});

test.each(['applied', 'unapplied', 'bare'] as const)('status leads from a refused push past an NMU: %s', (layout) => {
  const { box, distro, tree } = start(layout, NMU);
  release(box, TREE, '1.0-2');
  expect(tree.refused('push-source')).toContain('Take that upload in: dgit pull sid');
  expect(tree.dgit('status')).toContain('1.0-1.1 in sid, as the last push saw it');
  expect(followAdvice(tree)).toEqual(['dgit pull sid', 'dgit push-source']);
  acceptUpload(distro);
  expect(box.git(distro.repository(), 'show', `dgit/sid:${MAIN}`)).toBe(main({ 7: 'seven' }).trim());
});

test('an upload that differs from its tag is named by its files, and taken in', () => {
  const { box, distro, tree } = start('unapplied', { ...FIRST, debian: { docs: 'README\n' } });
  release(box, TREE, '1.0-2');
  const message = tree.refused('push-source');
  expect(message).toContain('differs from the tag debian/1.0-1 in debian/docs');
  expect(message).toContain('Take the difference in: dgit pull sid');
  expect(followAdvice(tree)).toEqual(['dgit pull sid', 'dgit push-source']);
  expect(box.git(distro.repository(), 'show', 'dgit/sid:debian/docs')).toBe('README');
});

test('after the pull of a .dsc, status asks for an entry of our own, and the push needs no option', () => {
  const { box, distro, tree } = start('unapplied', NMU);
  box.commit(TREE, 'Install the README', { 'debian/docs': 'README\n' });
  tree.dgit('pull', dscOf(box, NMU));
  expect(followAdvice(tree)).toEqual(['dgit changelog', 'dgit changelog --release', 'dgit fetch', 'dgit push-source']);
  acceptUpload(distro);
});
