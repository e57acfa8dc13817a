import { expect, test } from 'vitest';
import { commitId } from '../../src/git/object.ts';
import {
  isOnOwnLine,
  lastChangeOnLine,
  MOST_COMMITS_ON_LINE,
  newestOnLine,
  ownLine,
} from '../../src/packaging/layout/own-line.ts';
import { sandbox } from '../support/sandbox.ts';

test('only the newest commits of a long line are read', async () => {
  const box = sandbox();
  const root = commitId(box.commit(box.init('ex'), 'Start', { 'debian/patches/series': '' }));
  const commit = 'commit refs/heads/long\ncommitter T <t@example.org> 1900000000 +0000\ndata 5\nWork\n';
  box.run(['git', 'fast-import', '--quiet'], {
    cwd: 'ex',
    input: `${commit}from ${root}\n${commit.repeat(MOST_COMMITS_ON_LINE)}`,
  });
  const repository = await box.repository('ex');
  const at = (back: number) => commitId(box.git('ex', 'rev-parse', `long~${back}`));
  const line = await ownLine(repository, at(0));
  expect([line.length, line[0]]).toEqual([MOST_COMMITS_ON_LINE, { id: at(0), parents: [at(1)], message: 'Work\n' }]);
  expect(await lastChangeOnLine(repository, at(0), 'debian/patches')).toBe(at(MOST_COMMITS_ON_LINE - 1));
  expect(await lastChangeOnLine(repository, at(9), 'debian/patches')).toBe(root);
  expect(await isOnOwnLine(repository, at(0), root)).toBe(true);
});

test('a commit with a late date does not hide its descendant', () => {
  const line = Object.entries({ merge: ['old', 'side'], old: [], side: ['new'], new: ['old'] }).map(
    ([id, parents]) => ({ id, parents, message: '' }),
  );
  expect(newestOnLine(line, (id) => ['old', 'new'].includes(id))).toBe('new');
});
