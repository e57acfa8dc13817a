import { expect, test } from 'vitest';
import { Repository } from '../../src/git/repository.ts';
import { applySeriesWithGnuPatch } from '../../src/quilt/applying/gnu-series.ts';
import { sandbox } from '../support/sandbox.ts';
import { diff } from '../support/source-package.ts';
import { file } from '../support/tar.ts';
import { recordingPatcher, treeOf } from './patch-fixture.ts';

/** Gives the files outside debian/ afterwards, and the programs that were started. */
async function apply(...patches: string[]) {
  const box = sandbox();
  const { location: found, objects } = await box.repository(box.init('work'));
  // The program knows this from the settings, and so does not ask git.
  const location = { ...found, sharedRepository: 'umask' };
  const patcher = recordingPatcher(new Repository(box.programs('work'), location));
  const repository = new Repository(box.programs('work', patcher.reporter), location, undefined, objects);
  const tree = await treeOf(repository, [
    file('d/f', 'one\n'),
    file('d/untouched', 'same\n'),
    file('debian/patches/series', patches.map((_, index) => `p${index}\n`).join('')),
    ...patches.map((patch, index) => file(`debian/patches/p${index}`, patch)),
  ]);
  await applySeriesWithGnuPatch({ ...patcher, repository }, tree);
  const files: Record<string, string> = {};
  for (const path of (await tree.files()).keys()) {
    if (!path.startsWith('debian/')) files[path] = String(await tree.readFile(path));
  }
  return { files, started: patcher.debug.map((line) => line.split(' ')[1]) };
}

const EDIT = diff('d/f', 'one\n', 'two\n');

test('an ordinary series takes one process, with each patch seeing the earlier ones', async () => {
  const patches = [EDIT, diff('d/f', 'two\n', null), diff('e/g', null, 'new\n'), diff('e/g', 'new\n', 'newer\n')];
  expect(await apply(...patches)).toEqual({ files: { 'd/untouched': 'same\n', 'e/g': 'newer\n' }, started: ['sh'] });
});

test('a patch that does not apply is named', async () => {
  await expect(apply(EDIT, diff('d/f', 'three\n', 'four\n'))).rejects.toMatchObject({ patch: 'p1', path: 'd/f' });
});

test('a patch is applied as an earlier one has left it', async () => {
  const { files } = await apply(diff('debian/patches/p1', EDIT, EDIT.replace('two', 'three')), EDIT);
  expect(files['d/f']).toBe('three\n');
});

test("dpkg-source's refusals hold for what an earlier patch has made", async () => {
  const link = `diff --git a/link b/link\nnew file mode 120000\n${diff('link', null, 'd')}`;
  await expect(apply(link, diff('link/g', null, 'x\n'))).rejects.toThrow('through the symlink link');
  await expect(apply(diff('e/g', null, 'x\n'), diff('e', null, 'x\n'))).rejects.toThrow('not a plain file');
});
