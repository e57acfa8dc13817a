import { expect, test } from 'vitest';
import { pendingOperation } from '../../src/git/operation/record.ts';
import { FILES, main, treeIn, upstreamTarball } from '../support/editing.ts';
import { expectRecoveryFromEveryKill, type KillPointOptions } from '../support/kill-points.ts';
import { MAIN, type QuiltTree } from '../support/quilt-tree.ts';
import { DGIT, sandbox } from '../support/sandbox.ts';
import { diff } from '../support/source-package.ts';

async function expectRecovery({ box }: QuiltTree, command: string, options: Partial<KillPointOptions> = {}) {
  const { location } = await box.repository('ex');
  const advice = () => pendingOperation(location)?.continueCommand;
  const { states, isSampled } = expectRecoveryFromEveryKill(box, command.split(' '), {
    tree: 'ex',
    advice,
    ...options,
  });
  expect(states).toBeGreaterThanOrEqual(isSampled ? 1 : 3);
}

test.each<[string, (tree: QuiltTree) => unknown]>([
  ['add ../new.patch', ({ box }) => box.write('new.patch', diff('new', null, 'New.\n'))],
  ['amend first', (tree) => tree.shell('echo more >>other; git add other')],
  ['move third --before first', () => {}],
  ['describe first --set Forwarded=yes', () => {}],
  ['apply', (tree) => tree.commit('Drop one', { 'debian/patches/series': 'first.patch\ntopic/second.patch\n' })],
])('patches %s recovers from a kill at any point', async (command, prepare) => {
  const tree = treeIn(sandbox(), 'applied');
  prepare(tree);
  // All of them end in applyPatchesPlan, as drop does. Only amend gives it something staged.
  await expectRecovery(tree, `patches ${command}`, command.startsWith('amend') ? {} : { sweptAs: 'patches drop' });
});

test('patches edit recovers from a kill at any point', async () => {
  const tree = treeIn(sandbox(), 'gbp');
  await expectRecovery(tree, 'patches edit', { undo: ['patches', 'edit', '--abort'] });
  expect(tree.git('rev-parse', '--abbrev-ref', '@{upstream}')).toBe('dgit-unpatched/main');
});

test('patches finish recovers from a kill at any point', async () => {
  const tree = treeIn(sandbox(), 'applied');
  tree.dgit('patches', 'edit');
  tree.change('More', 20);
  await expectRecovery(tree, 'patches finish', { undoWhenDone: false });
  expect([tree.series().at(-1), tree.git('status', '--porcelain', '-b')]).toEqual(['more.patch', '## main']);
});

test(
  'patches edit --abort recovers from a kill at any point, and keeps uncommitted work',
  { tags: 'long' },
  async () => {
    const tree = treeIn(sandbox(), 'applied');
    tree.shell('dgit patches edit; echo "Not to be lost." >other');
    await expectRecovery(tree, 'patches edit --abort', { undo: false });
    expect([tree.git('show', 'HEAD@{1}:other'), tree.git('status', '--porcelain', '-b')]).toEqual([
      'Not to be lost.',
      '## main',
    ]);
  },
);

test('new-upstream recovers from a kill at any point', async () => {
  const tree = treeIn(sandbox(), 'gbp');
  upstreamTarball(tree.box, 'ex-1.1.tar.gz', { ...FILES, NEWS: 'News.\n' });
  await expectRecovery(tree, 'new-upstream ../ex-1.1.tar.gz', { restore: ['ex', 'ex_1.1.orig.tar.gz'] });
  expect(tree.id('upstream/1.1^{tag}^{commit}')).toBe(tree.id('HEAD^2'));
});

function withConflictingRelease() {
  const tree = treeIn(sandbox(), 'applied');
  upstreamTarball(tree.box, 'ex-1.1.tar.gz', { ...FILES, [MAIN]: main({ 30: 'XXX' }) });
  return tree;
}

test('new-upstream recovers from a kill on its way to a conflict', { tags: 'long' }, async () => {
  const tree = withConflictingRelease();
  await expectRecovery(tree, 'new-upstream ../ex-1.1.tar.gz', { status: 255, undo: ['new-upstream', '--abort'] });
  expect(tree.git('status', '--porcelain')).toBe(`UU ${MAIN}`);
});

test('new-upstream --continue recovers from a kill at any point', async () => {
  const tree = withConflictingRelease();
  tree.shell(`! dgit new-upstream ../ex-1.1.tar.gz; git checkout --theirs ${MAIN}; git add -u`);
  await expectRecovery(tree, 'new-upstream --continue', { undoWhenDone: false });
  expect([tree.read(MAIN), tree.git('status', '--porcelain', '-b')]).toEqual([
    main({ 5: 'five', 8: 'eight', 30: 'thirty' }),
    '## main',
  ]);
});

test('new-upstream --abort recovers from a kill at any point', { tags: 'long' }, async () => {
  const tree = withConflictingRelease();
  tree.box.attemptDgit('ex', 'new-upstream', '../ex-1.1.tar.gz');
  await expectRecovery(tree, 'new-upstream --abort', { undo: false });
  expect([tree.id(), tree.git('status', '--porcelain', '-b')]).toEqual([tree.id('start'), '## main']);
});

/** Runs a command, and kills it after the git whose arguments match a shell pattern. */
function killAfter({ box }: QuiltTree, pattern: string, ...args: string[]) {
  const shim = `#!/bin/sh\nPATH=\${PATH#*:}\ncase "$*" in ${pattern}) git "$@"; kill -9 $PPID; exit;; esac\nexec git "$@"\n`;
  box.write('shim/git', shim, 0o755);
  const env = { PATH: `${box.path('shim')}:${box.env.PATH}` };
  expect(box.attempt([DGIT, ...args], { cwd: 'ex', env }).signal).toBe('SIGKILL');
}

test('an amendment that was stashed after a kill is neither committed nor left reversed in the index', () => {
  const tree = treeIn(sandbox(), 'applied');
  const head = tree.id();
  tree.shell('echo more >>other; git add other');
  killAfter(tree, '*read-tree*-u*', 'patches', 'amend', 'first');
  tree.git('stash');
  tree.box.attemptDgit('ex', 'patches', 'amend', 'first');
  expect([tree.id(), tree.git('status', '--porcelain')]).toEqual([head, '']);
});

test('undo does not claim to have put back a new-upstream that has left the branch', () => {
  const tree = withConflictingRelease();
  killAfter(tree, '*cherry-pick*--no-commit*', 'new-upstream', '../ex-1.1.tar.gz');
  const { status, stderr } = tree.box.attemptDgit('ex', 'undo');
  expect([status, stderr]).toEqual([255, expect.stringContaining('everything back: dgit new-upstream --abort')]);
  tree.dgit('new-upstream', '--abort');
  expect(tree.git('status', '--porcelain', '-b')).toBe('## main');
});

test("a hook's background job does not keep the work tree's lock", () => {
  const tree = treeIn(sandbox(), 'applied');
  const running = tree.box.write('running', '');
  const job = `while [ -e '${running}' ]; do sleep 1; done`;
  tree.box.write('ex/.git/hooks/reference-transaction', `#!/bin/sh\n(${job}) </dev/null >/dev/null 2>&1 &\n`, 0o755);
  tree.dgit('patches', 'drop', 'third');
  expect(tree.box.attempt(['flock', '--nonblock', 'ex/.git', 'true']).status).toBe(0);
});
