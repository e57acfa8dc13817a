import { expect, test } from 'vitest';
import { currentBranch, resolveCommit } from '../../src/git/refs.ts';
import { openRepository } from '../../src/git/repository.ts';
import { Tree } from '../../src/git/tree.ts';
import { sandbox } from '../support/sandbox.ts';

test('a relative GIT_DIR holds for git run at the top', async () => {
  const box = sandbox();
  box.write(`${box.init('work')}/sub/file`, '');
  const env = { ...box.env, GIT_DIR: '../.git', GIT_WORK_TREE: '..' };
  const repository = await openRepository(box.programs('work/sub').with({ env }));
  expect(await repository.gitText(['ls-files', '--others'])).toBe('sub/file');
});

test.each([
  ['work', 'work/.git', 'outside the work tree'],
  ['new\nline', 'new\nline', 'line break'],
])('the repository %j is not opened from %j', async (repository, cwd, fault) => {
  const box = sandbox();
  box.init(repository);
  await expect(openRepository(box.programs(cwd))).rejects.toThrow(fault);
});

test('HEAD and the refs are seen as git sees them, however they are stored and whenever they move', async () => {
  const box = sandbox();
  const repository = await box.repository(box.init('r'));
  const git = (...args: string[]) => box.git('r', ...args);
  const steps = [
    () => {},
    () => box.commit('r', 'One', { one: '1\n' }),
    () => git('tag', '-am', 'Tag', 'v1%1'),
    () => git('pack-refs', '--all'),
    () => box.commit('r', 'Two', { two: '2\n' }),
    () => git('tag', '-f', 'v1%1'),
    () => git('branch', 'real', 'HEAD~'),
    () => git('symbolic-ref', 'refs/heads/alias', 'refs/heads/real'),
    () => git('symbolic-ref', 'HEAD', 'refs/heads/alias'),
    () => git('checkout', '-qf', '--detach'),
    () => git('tag', '-d', 'v1%1'),
    () => git('tag', 'v1%1', 'HEAD^{tree}'),
  ];
  const ask = (...args: string[]) => box.attempt(['git', ...args], { cwd: 'r' }).stdout.trim() || undefined;
  for (const step of steps) {
    step();
    expect(await currentBranch(repository), String(step)).toBe(ask('symbolic-ref', '-q', 'HEAD'));
    for (const name of ['HEAD', 'refs/tags/v1%1'])
      expect(await resolveCommit(repository, name), String(step)).toBe(
        ask('rev-parse', '-q', '--verify', `${name}^{commit}`),
      );
  }
});

test('new objects that overflow memory can be read, and are stored only once they are named', async () => {
  const box = sandbox();
  const repository = await box.repository(box.init('r'));
  const { objects } = repository;
  const tree = new Tree(objects);
  await tree.writeFile('d/small', 'Small.\n');
  const kept = await tree.write();
  const large = [1, 2, 3].map((byte) => Buffer.alloc(17 << 20, byte));
  const ids = large.map((content) => objects.write('blob', content));
  const stored = () => box.git('r', 'cat-file', '--batch-all-objects', '--batch-check=%(objecttype)').split('\n');
  expect(stored()).toEqual(['']);
  for (const [index, id] of ids.entries()) expect((await objects.read(id, 'blob')).equals(large[index])).toBe(true);
  expect(String(await new Tree(objects, kept).readFile('d/small'))).toBe('Small.\n');
  expect(await repository.gitText(['show', `${kept}:d/small`])).toBe('Small.');
  expect(stored().sort()).toEqual(['blob', 'tree', 'tree']);
  expect(box.git('r', 'count-objects', '-v')).toContain('\ngarbage: 0');
});
