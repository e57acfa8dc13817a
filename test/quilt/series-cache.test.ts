import { expect, test } from 'vitest';
import { openQuiltPackage } from '../../src/packaging/origs/quilt-package.ts';
import { readRevision } from '../../src/packaging/revision.ts';
import { applySeriesToOrig, currentPatchedTree } from '../../src/quilt/patched-tree.ts';
import { recallPatchedTree } from '../../src/quilt/series-cache.ts';
import { sandbox } from '../support/sandbox.ts';
import { diff, SourcePackage } from '../support/source-package.ts';

const CACHE = 'ex/.git/dgit-ts/patched-trees.json';

function imported() {
  const box = sandbox();
  const source = new SourcePackage();
  for (const name of 'abcd') source.patch(`${name}.patch`, diff(`new/${name}`, null, `${name}\n`));
  box.dgit(box.init('ex'), 'import-dsc', box.path(source.write(box)), 'imported');
  box.git('ex', 'checkout', '-q', '-B', 'main', 'imported');

  /** As a new command finds things. Whatever is recalled must be what applying the series gives. */
  const look = async () => {
    const workspace = await box.workspace('ex', { downloads: 'never' });
    const revision = await readRevision(workspace);
    const { patcher, orig } = (await openQuiltPackage(workspace, revision)).quiltPackage;
    const recalled = await recallPatchedTree(patcher, { orig, packaging: revision.tree });
    const current = await currentPatchedTree(patcher, orig, revision.tree);
    await workspace.repository.objects.flush();
    expect(current).toBe(await applySeriesToOrig(patcher, orig, revision.tree));
    return recalled ? 'recalled' : 'applied';
  };
  return { box, look };
}

test('an import and a fixup leave their series known, and an edit of a patch does not', async () => {
  const { box, look } = imported();
  box.commit('ex', 'Change it', { README: 'Changed.\n' });
  expect(await look()).toBe('recalled');
  box.dgit('ex', '-wn', 'quilt-fixup');
  expect(await look()).toBe('recalled');
  box.commit('ex', 'Edit a patch', { 'debian/patches/a.patch': diff('new/a', null, 'other\n') });
  expect([await look(), await look()]).toEqual(['applied', 'recalled']);

  box.git('ex', 'gc', '-q', '--prune=now');
  expect(await look()).toBe('applied');
  for (const damage of ['{"version":1,', '{"version":1,"trees":null}', box.read(CACHE).replace(':1,', ':2,')]) {
    box.write(CACHE, damage);
    expect(await look()).toBe('applied');
  }
});

test('a series that warns, or that reaches outside debian/patches, is applied every time', async () => {
  const { box, look } = imported();
  box.commit('ex', 'Add an option', { 'debian/patches/series': 'a.patch -p0\nb.patch\nc.patch\nd.patch\n' });
  expect([await look(), await look()]).toEqual(['applied', 'applied']);
  box.git('ex', 'reset', '-q', '--hard', 'HEAD~');
  box.git('ex', 'mv', 'debian/patches/a.patch', 'debian/a.patch');
  box.run(['ln', '-s', '../a.patch', 'ex/debian/patches/a.patch']);
  box.commit('ex', 'Link a patch', {});
  expect([await look(), await look()]).toEqual(['applied', 'applied']);
});

test('a series that copies a file of debian/ follows that file', async () => {
  const { box, look } = imported();
  const copy = 'diff --git a/debian/notes b/notes\nsimilarity index 100%\ncopy from debian/notes\ncopy to notes\n';
  box.commit('ex', 'Copy', { 'debian/notes': 'one\n', 'debian/patches/a.patch': diff('new/a', null, 'a\n') + copy });
  await look();
  box.commit('ex', 'Edit the notes', { 'debian/notes': 'two\n' });
  expect(await look()).toBe('applied');
});

test('a wrong entry cannot get a wrong package built', () => {
  const { box } = imported();
  box.commit('ex', 'Change it', { README: 'Changed.\n' });
  const input = box.git('ex', 'ls-tree', 'HEAD').replace(/.*\tdebian\n/, '');
  const claimed = box.run(['git', 'mktree'], { cwd: 'ex', input: `${input}\n` });
  box.write(CACHE, box.read(CACHE).replace(/"\w{40}"/, `"${claimed}"`));
  const { status, stderr } = box.attemptDgit('ex', '-wn', '-v_', 'build-source');
  expect([status, box.exists('ex_1.0-1_source.changes')]).toEqual([255, false]);
  expect(stderr).toContain('README');
});
