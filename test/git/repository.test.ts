import { expect, test } from 'vitest';
import { openRepository } from '../../src/git/repository.ts';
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
