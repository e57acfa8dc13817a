import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { updateRefs, refName } from '../../src/git/refs.ts';
import { commitId } from '../../src/git/object.ts';
import { Repository } from '../../src/git/repository.ts';
import { MOST_STEPS } from '../../src/git/undo-journal.ts';
import { UndoRecorder } from '../../src/git/undo-recorder.ts';
import { localState, readyToPushOften, refusal, script, TREE } from '../support/pushing.ts';
import { examplePackage, QuiltTree } from '../support/quilt-tree.ts';
import { sandbox } from '../support/sandbox.ts';

/** DGIT_ARCHIVE and the like are no part of it. */
function state(tree: QuiltTree) {
  return tree.shell(
    'git symbolic-ref -q HEAD || :; git show-ref --head || :; git status --porcelain; git diff; git diff --cached',
  );
}

test('commands are undone one by one, keeping unrelated uncommitted work', () => {
  const { box, distro } = readyToPushOften();
  const tree = new QuiltTree(box, TREE);
  expect(refusal(box, 'undo')).toContain('nothing to undo');
  tree.shell('git switch -qc mine; git branch -D dgit/sid');
  const states = [state(tree)];
  const steps = [['quilt-fixup'], ['--damp-run', 'push-source'], ['checkout', 'sid'], ['pull']];
  for (const args of steps) {
    if (args[0] === 'pull') distro.include(examplePackage({ version: '1.1-1' }).write(box, 'seed'));
    tree.dgit(...args);
    states.push(state(tree));
  }
  expect(new Set(states).size).toBe(steps.length + 1);
  tree.git('update-ref', 'refs/remotes/origin/main', 'HEAD');
  expect(tree.dgit('-n', 'undo')).toContain('would undo "dgit pull"');
  tree.git('update-ref', '-d', 'refs/remotes/origin/main');
  expect(state(tree)).toBe(states.pop());
  while (states.length > 1) {
    tree.dgit('undo');
    expect(state(tree)).toBe(states.pop());
  }
  box.write(`${TREE}/README`, 'Uncommitted.\n');
  expect(tree.dgit('undo')).toContain('undid "dgit quilt-fixup"');
  expect(tree.read('README')).toBe('Uncommitted.\n');
  tree.git('checkout', 'README');
  expect(state(tree)).toBe(states[0]);

  // What a pull only took from the archive can go, as above, but not a merge of its own once that is published.
  tree.shell('git reset -q --hard dgit/dgit/sid');
  tree.commit('Mine', { 'debian/mine': '\n' });
  tree.shell('dgit pull sid; git update-ref refs/remotes/origin/main HEAD');
  expect(refusal(box, 'undo')).toContain('was published');
});

test('it refuses where commits, changes or ignored files would be lost', () => {
  const { box } = readyToPushOften();
  const tree = new QuiltTree(box, TREE);
  tree.commit('Track .pc', { '.pc/notes': 'Tracked.\n' });
  const start = tree.id();
  tree.dgit('quilt-fixup');
  const fixed = tree.id();
  tree.commit('Precious');
  expect(refusal(box, 'undo')).toMatch(/later work would be lost:\n.* Precious/);
  tree.reset(fixed);
  box.append(`${TREE}/debian/patches/series`, '# Mine.\n');
  expect(refusal(box, 'undo')).toMatch(/uncommitted work would be lost.*series/);
  tree.reset(fixed);
  tree.shell('echo .pc >>.git/info/exclude; mkdir -p .pc; echo Mine >.pc/notes');
  expect(refusal(box, 'undo')).toContain('in the way: .pc/notes');
  tree.shell('rm -r .pc; echo Mine >.pc');
  expect(refusal(box, 'undo')).toMatch(/in the way: .pc$/m);
  tree.shell('rm .pc; git update-ref refs/remotes/origin/main HEAD');
  expect(refusal(box, 'undo')).toContain('was published, as refs/remotes/origin/main shows');
  tree.shell(
    'git update-ref -d refs/remotes/origin/main; git switch -q --detach; git worktree add -q ../../linked dgit/sid',
  );
  expect(refusal(box, 'undo')).toContain(`is checked out in ${box.path('linked')}`);
  box.dgit('linked', 'undo');
  expect([tree.id('dgit/sid'), tree.id(), box.git('linked', 'status', '--porcelain')]).toEqual([start, fixed, '']);
});

test('a published push stays, finished or not, but what came after it can be undone', () => {
  const { box } = readyToPushOften();
  const tree = new QuiltTree(box, TREE);
  tree.dgit('quilt-fixup');
  box.attemptDgit(TREE, '--dput=false', 'push-source');
  expect(refusal(box, 'undo')).toContain('unfinished push of 1.0-2 was published');
  tree.dgit('push-source');
  const later = tree.change('Later', 3);
  tree.dgit('quilt-fixup');
  tree.dgit('undo');
  expect(tree.id()).toBe(later);
  expect(refusal(box, 'undo')).toContain('cannot undo "dgit push-source": the push was published');
});

test('patches that a damp push committed are staged again', () => {
  const { box } = readyToPushOften();
  const tree = new QuiltTree(box, TREE);
  tree.shell('dgit build-source; git reset -q HEAD^; git commit -qm Series debian/patches/series');
  const [head, files] = [tree.id(), tree.shell('cat debian/patches/*')];
  tree.dgit('--damp-run', 'push-built');
  expect(tree.id('HEAD^')).toBe(head);
  expect(tree.dgit('undo')).toContain('staged again');
  expect([tree.id(), tree.shell('cat debian/patches/*'), tree.git('tag')]).toEqual([head, files, '']);
  expect(tree.git('status', '--porcelain')).toMatch(/^A  debian\/patches\/\S*news\S*$/);
});

test('an overwritten branch survives git gc, and a first import and a detached HEAD go back too', () => {
  const box = sandbox();
  const tree = new QuiltTree(box, box.init('ex'));
  const [dsc, empty] = [examplePackage().write(box), state(tree)];
  tree.dgit('import-dsc', dsc, 'main');
  tree.dgit('undo');
  expect([state(tree), readdirSync(box.path('ex'))]).toEqual([empty, ['.git']]);

  const own = tree.commit('Only here', { own: 'Own.\n' });
  tree.shell('git switch -q --orphan other');
  tree.dgit('import-dsc', dsc, '+main');
  tree.shell('git switch -q --detach main; git reflog expire --expire=now --all; git gc -q --prune=now');
  const changed = tree.change('Change', 3);
  tree.dgit('quilt-fixup');
  tree.dgit('undo');
  expect(tree.id()).toBe(changed);
  tree.dgit('undo');
  expect([tree.id('main'), tree.git('show', 'main:own'), tree.git('for-each-ref', 'refs/dgit-ts/undo')]).toEqual([
    own,
    'Own.',
    '',
  ]);
});

test('a command or an undo that is killed as it moves the refs can still be undone', () => {
  const { box } = readyToPushOften();
  const tree = new QuiltTree(box, TREE);
  const before = localState(box);
  const killer = (when: string) =>
    `--git=${script(box, 'git', `[ "$1" = update-ref ] || exec git "$@"\n${when}; kill -9 $PPID`)}`;
  expect(box.attemptDgit(TREE, killer('git "$@"'), 'quilt-fixup').signal).toBe('SIGKILL');
  expect(localState(box)).not.toBe(before);
  expect(box.attemptDgit(TREE, killer(':'), 'undo').signal).toBe('SIGKILL');
  tree.dgit('undo');
  expect(localState(box)).toBe(before);

  box.write(`${TREE}/.git/dgit-ts/undo/0000000009-x.json`, '{"format": 2}');
  tree.followHint(refusal(box, 'undo'), 'give up undoing');
  expect(refusal(box, 'undo')).toContain('nothing to undo');
});

test('the journal keeps only the latest steps, and lets go of the objects of the others', async () => {
  const box = sandbox();
  const commits = [box.commit(box.init('ex'), 'One'), box.commit('ex', 'Two')].map(commitId);
  const { programs, location } = await box.repository('ex');
  for (let i = 0; i < MOST_STEPS + 3; i++) {
    const repository = new Repository(programs, location, new UndoRecorder('fetch'));
    await updateRefs(
      repository,
      [{ ref: refName('refs/tags/moved'), from: commits[i ? (i + 1) % 2 : 2], to: commits[i % 2] }],
      'test',
    );
  }
  expect(readdirSync(box.path('ex/.git/dgit-ts/undo'))).toHaveLength(MOST_STEPS);
  expect(box.git('ex', 'for-each-ref', 'refs/dgit-ts/undo').split('\n')).toHaveLength(MOST_STEPS);
});
