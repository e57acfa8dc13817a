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

function start(layout: Layout, upload: Upload | undefined) {
  const box = sandbox();
  const distro = TestDistro.prepared(box, 'empty distro', () => {}).withShortCuts();
  box.write('work/.keep', '');
  branchOf(box, layout, FIRST);
  if (upload) distro.include(dscOf(box, upload));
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
  const { box, tree } = start('unapplied', { ...FIRST, debian: { docs: 'README\n' } });
  release(box, TREE, '1.0-2');
  const message = tree.refused('push-source');
  expect(message).toContain('differs from the tag debian/1.0-1 in debian/docs');
  expect(message).toContain('Take the difference in: dgit pull sid');
  tree.followHint(message, 'Take the difference in');
  expect(tree.read('debian/docs')).toBe('README\n');
  expect(JSON.parse(tree.dgit('status', '--json')).next.command).toBe('dgit push-source');
});

test.each([true, false])(
  "a push after a pull has the parent's entries and orig (suite has ours: %s)",
  { tags: 'long' },
  (isInSuite) => {
    const ours = { versions: ['1.0-1+acme1', '1.0-1'], debian: { docs: 'README\n' } };
    const { box, distro, tree } = start('unapplied', isInSuite ? ours : undefined);
    box.write(`${TREE}/debian/docs`, 'README\n');
    tree.git('tag', 'test/1.0-1+acme1', release(box, TREE, '1.0-1+acme1'));
    tree.dgit('pull', dscOf(box, { versions: ['1.1-1', '1.0-2', '1.0-1'], upstream: { NEWS: 'New.\n' } }));
    expect(JSON.parse(tree.dgit('status', '--json')).next.command).toBe('dgit changelog');
    release(box, TREE, '1.1-1+acme1');
    tree.dgit('push-source', '--new', '--force-uploading-source-only');
    const changes = box.read('incoming/ex_1.1-1+acme1_source.changes');
    expect(changes.match(/(?<=^ ex \()[^)]+/gm)).toEqual(['1.1-1+acme1', '1.1-1', '1.0-2']);
    expect(distro.incoming()).toContain('ex_1.1.orig.tar.gz');
    acceptUpload(distro);
  },
);
