import { expect, test } from 'vitest';
import { listCommits } from '../../src/git/checkout/porcelain.ts';
import { commitId } from '../../src/git/object.ts';
import { sandbox } from '../support/sandbox.ts';

test('commits are listed as git lists them, whatever their subjects have', async () => {
  const box = sandbox();
  box.git('.', 'init', 'r');
  const commit = (subject: string) => box.git('r', 'commit', '--allow-empty', '-m', subject);
  commit('Start');
  box.git('r', 'tag', 'start');
  box.git('r', 'switch', '-c', 'side');
  commit('Aside');
  box.git('r', 'switch', '-');
  for (const subject of ['Però ò così', 'With a body\n\nThe body.']) commit(subject);
  box.git('r', 'merge', 'side', '-m', 'Merge');
  const repository = await box.repository('r');
  const id = (name: string) => commitId(box.git('r', 'rev-parse', name));
  const range = { after: id('start'), upTo: id('HEAD') };
  const log = (...options: string[]) => box.git('r', 'log', '--format=%h %s', ...options, 'start..').split('\n');
  expect(await listCommits(repository, range)).toEqual(log());
  expect(await listCommits(repository, { ...range, firstParent: true })).toEqual(log('--first-parent'));
  expect(await listCommits(repository, { ...range, limit: 2 })).toEqual(log('-n2'));
  expect(await listCommits(repository, { ...range, after: range.upTo })).toEqual([]);
});
