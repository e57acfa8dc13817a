import { expect, test } from 'vitest';
import { pendingOperation } from '../../src/git/operation/record.ts';
import { treeIn } from '../support/editing.ts';
import { expectRecoveryFromEveryKill } from '../support/kill-points.ts';
import { DGIT, sandbox } from '../support/sandbox.ts';

test.each([['patches drop third'], ['quilt-fixup']])('%s recovers from a kill at any point', async (command) => {
  const box = sandbox();
  const tree = treeIn(box, 'applied');
  if (command === 'quilt-fixup') tree.change('More', 20);
  const { location } = await box.repository('ex');
  const advice = () => pendingOperation(location)?.continueCommand;
  const { states } = expectRecoveryFromEveryKill(box, command.split(' '), { tree: 'ex', advice });
  // Recorded, with the files moved, and with the branch moved too.
  expect(states).toBeGreaterThanOrEqual(3);
});

test('other commands refuse to build on an interrupted one, and a dry run leaves it alone', () => {
  const box = sandbox();
  const tree = treeIn(box, 'applied');
  const git = box.write('git', '#!/bin/sh\ngit "$@" || exit\n[ "$1" != read-tree ] || kill -9 $PPID\n', 0o755);
  expect(box.attemptDgit('ex', `--git=${git}`, 'patches', 'drop', 'third').signal).toBe('SIGKILL');
  const half = tree.git('status', '--porcelain');
  for (const other of [['patches', 'drop', 'first'], ['build-source'], ['-n', 'quilt-fixup']])
    expect(box.attemptDgit('ex', ...other).stderr).toMatch(/finish it: dgit .*patches drop third\n.*back: dgit undo/);
  expect(tree.dgit('-n', 'patches', 'drop', 'third')).toContain('would finish');
  expect(tree.dgit('-n', 'undo')).toContain('would undo');
  expect([tree.id(), tree.git('status', '--porcelain')]).toEqual([tree.id('start'), half]);
  expect(tree.dgit('patches', 'edit', '--abort')).toContain('undid the interrupted "dgit patches drop"');
  expect(tree.git('status', '--porcelain')).toBe('');
});

test("a command may delete the user's directory, and the next one still works from there", () => {
  const box = sandbox();
  const tree = treeIn(box, 'applied');
  box.run(['sh', '-ec', '"$0" patches drop topic/second; "$0" undo', DGIT], { cwd: 'ex/debian/patches/topic' });
  expect([tree.id(), tree.git('status', '--porcelain')]).toEqual([tree.id('start'), '']);
});
