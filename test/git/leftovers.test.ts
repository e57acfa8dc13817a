import { symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { advanceHead } from '../../src/git/checkout/work-tree.ts';
import { objectId } from '../../src/git/object.ts';
import { sandbox } from '../support/sandbox.ts';

test("a first checkout that was cut short is finished, but the user's own files still stop it", async () => {
  const box = sandbox();
  symlinkSync('whole', box.path(box.init('work'), 'link'));
  const files = { whole: 'whole\n', 'sub/caf\udce9': 'cut short\n', missing: 'missing\n' };
  const commit = objectId(box.commit('work', 'First', files));
  box.run(['sh', '-c', 'git update-ref -d HEAD && rm .git/index'], { cwd: 'work' });
  box.write('work/sub/caf\udce9', 'cut');
  box.write('work/missing', 'mine\n');
  const repository = await box.repository('work');

  await expect(advanceHead(repository, undefined, commit, 'test')).rejects.toThrow("'missing'");
  expect([box.read('work/missing'), box.read('work/sub/caf\udce9'), box.git('work', 'ls-files')]).toEqual([
    'mine\n',
    'cut',
    '',
  ]);

  box.run(['mv', 'work/missing', 'work/mine']);
  await advanceHead(repository, undefined, commit, 'test');
  expect([box.git('work', 'rev-parse', 'HEAD'), box.git('work', 'status', '--short')]).toEqual([commit, '?? mine']);
});
