import { expect, test } from 'vitest';
import { EMPTY_BLOB, EMPTY_TREE, commitId } from '../../src/git/object.ts';
import { refName, updateRefs } from '../../src/git/refs.ts';
import { Tree } from '../../src/git/tree.ts';
import { rememberView } from '../../src/packaging/view/cache.ts';
import { type Sandbox, sandbox } from '../support/sandbox.ts';

/** Unlike most of git, this does not pretend to have the empty tree. */
const stored = (box: Sandbox) => box.git('r', 'cat-file', '--batch-all-objects', '--batch-check=%(objectname)');

test('the view cache leaves a sound repository once its reflog has expired', async () => {
  const box = sandbox();
  const view = commitId(box.commit(box.init('r'), 'View', { file: 'text\n' }));
  const repository = await box.repository('r');
  for (const key of ['one', 'two']) await rememberView(repository, key, view);
  expect(stored(box)).toContain(EMPTY_TREE);
  box.git('r', 'reflog', 'expire', '--expire=now', '--all');
  expect(box.attempt(['git', 'fsck', '--no-dangling'], { cwd: 'r' })).toMatchObject({ status: 0, stdout: '' });
});

test('the empty tree under a ref, and the empty blob in a tree, are stored', async () => {
  const box = sandbox();
  const repository = await box.repository(box.init('r'));
  const tree = new Tree(repository.objects);
  await tree.writeFile('empty', '');
  await updateRefs(repository, [{ ref: refName('refs/kept'), from: undefined, to: EMPTY_TREE }], 'keep');
  expect(stored(box)).toBe(EMPTY_TREE);
  const root = await tree.write();
  await repository.objects.flush(root);
  expect(stored(box).split('\n')).toEqual([EMPTY_TREE, EMPTY_BLOB, root].toSorted());
});

test('an object in an alternate counts as stored only as deep as git looks', async () => {
  const box = sandbox();
  const repository = await box.repository(box.init('r'));
  const depths = [1, 2, 3, 4, 5, 6, 7, 8];
  for (const depth of depths) {
    box.run(['git', 'hash-object', '-w', '--stdin'], { cwd: box.init(`r${depth}`), input: `${depth}` });
  }
  for (const depth of depths) {
    box.write(`r${depth - 1 || ''}/.git/objects/info/alternates`, `../../../r${depth}/.git/objects\n`);
  }
  const ids = depths.map((depth) => repository.objects.write('blob', `${depth}`));
  await repository.objects.flushAll();
  expect(stored(box).split('\n')).toEqual(ids.toSorted());
  expect(box.git('r', 'count-objects')).toMatch(/^2 objects/);
});
