import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { commitId } from '../../src/git/object.ts';
import { populateNewDirectory } from '../../src/git/operation/new-directory.ts';
import { advanceHead, runGitStep, runOperation } from '../../src/git/operation/operation.ts';
import { pendingOperation } from '../../src/git/operation/record.ts';
import { releaseWorkTree, runChangingCommand, type ChangingCommand } from '../../src/git/operation/turn.ts';
import { refName } from '../../src/git/refs.ts';
import { Repository } from '../../src/git/repository.ts';
import { stepNames } from '../../src/git/undo-journal.ts';
import { UndoRecorder } from '../../src/git/undo-recorder.ts';
import { silentReporter } from '../../src/system/reporter.ts';
import { sandbox } from '../support/sandbox.ts';

const SAME: ChangingCommand = { name: 'test', key: 'test', words: ['test'] };
const UNDO: ChangingCommand = { name: 'undo', key: 'undo', words: ['undo'], reverses: 'undo' };
const ODD_NAME = 'sub/caf\udce9 "x"';
const RECORD = 'ex/.git/dgit-ts/operation.json';

/** `main` is at `from`. In `to`, files are changed, added and deleted, and a file and a directory change places. */
async function twoCommits() {
  const box = sandbox();
  const old = { changed: 'one\ntwo\n', gone: 'gone\n', swap: 'file\n', 'dir/file': 'in\n', same: 'same\n' };
  const from = commitId(box.commit(box.init('ex'), 'Old', old));
  box.run(['rm', '-r', 'swap', 'dir', 'gone'], { cwd: 'ex' });
  symlinkSync('same', box.path('ex/dir'));
  const files = { changed: 'one\nthree\n', 'swap/file': 'below\n', [ODD_NAME]: 'added text\n' };
  const to = commitId(box.commit('ex', 'New', files));
  box.git('ex', 'reset', '-q', '--hard', from);
  const { location, objects, programs } = await box.repository('ex');
  const repository = new Repository(programs, location, new UndoRecorder('test'), objects);
  const shell = (script: string) => box.run(['sh', '-ec', script], { cwd: 'ex' });
  const state = () => shell('git rev-parse HEAD; git status --porcelain --branch --ignored').split('\n');
  const enter = (command: ChangingCommand) => runChangingCommand(programs, command, async () => 'ran');
  /** A repository whose git runs `script` in place of `subcommand`. */
  const faulty = (subcommand: string, script: string) => {
    const text = `#!/bin/sh\ncase "$*" in *"${subcommand}"*) ${script};; esac\nexec git "$@"\n`;
    return repository.using(programs.with({ commands: new Map([['git', [box.write('git', text, 0o755)]]]) }));
  };
  /** Leaves the record of `work` with nothing done, as a kill before `subcommand` does. */
  const interrupt = async (
    work = (where: Repository): Promise<unknown> => advanceHead(where, from, to, 'dgit test'),
    subcommand = 'read-tree',
  ) => {
    const where = faulty(subcommand, `cp ${box.path(RECORD)} ../record; exit 1`);
    await expect(work(where)).rejects.toThrow('failed');
    box.write(RECORD, box.read('record'));
  };
  return { box, from, to, repository, shell, state, enter, faulty, interrupt };
}

test('HEAD, refs and state files change together, and only the refs that are asked for are journalled', async () => {
  const { box, from, to, repository, state, enter, interrupt } = await twoCommits();
  const branch = refName('refs/heads/edit');
  const edit = (where: Repository) =>
    runOperation(where, {
      reason: 'dgit test',
      files: { from, to },
      head: branch,
      unjournalledRefs: [{ ref: branch, from: undefined, to }],
      state: { 'editing.json': '{}' },
    });
  await interrupt(edit, 'symbolic-ref -m');
  expect([...state(), box.git('ex', 'branch', '--list', 'edit')]).toEqual([from, '## main', '']);
  expect(await enter(SAME)).toBeUndefined();
  expect([...state(), box.read('ex/.git/dgit-ts/editing.json'), stepNames(repository)]).toEqual([
    to,
    '## edit',
    '{}',
    [],
  ]);
});

test.each([
  ['echo mine >>changed', 'would be overwritten: changed'],
  ['echo mine >>gone; git add gone', 'would be overwritten: gone'],
  ['echo sub >.git/info/exclude; echo mine >sub', 'in the way: sub'],
  ['echo "*.o" >.git/info/exclude; echo mine >dir/x.o', 'in the way: dir/x.o'],
])('nothing changes after: %s', async (script, message) => {
  const { from, to, repository, shell, state } = await twoCommits();
  shell(script);
  const before = state();
  await expect(advanceHead(repository, from, to, 'test')).rejects.toThrow(message);
  expect([state(), pendingOperation(repository.location)]).toEqual([before, undefined]);
});

test.each([SAME, UNDO])('$name recovers from half-written files and stale locks', async (command) => {
  const { box, from, to, repository, shell, state, enter, interrupt } = await twoCommits();
  shell('echo mine >>same');
  await interrupt();
  shell('rm -r gone swap dir; ln -s same dir; : >changed; touch .git/index.lock .git/refs/heads/main.lock');
  box.write(`ex/${ODD_NAME}`, 'added');
  await enter(command);
  expect(state()).toEqual([command === SAME ? to : from, '## main', ' M same']);
  expect(stepNames(repository)).toHaveLength(command === SAME ? 1 : 0);
});

test('a file that was edited since is not overwritten, even if it only lost its last line', async () => {
  const { box, to, shell, state, enter, interrupt } = await twoCommits();
  await interrupt();
  shell('echo one >changed');
  for (const command of [SAME, UNDO]) await expect(enter(command)).rejects.toThrow('you have changed changed since');
  expect(box.read('ex/changed')).toBe('one\n');
  shell('mv changed ..');
  await enter(SAME);
  expect(state()).toEqual([to, '## main']);
});

test('a commit that was made since is not lost', async () => {
  const { box, enter, interrupt } = await twoCommits();
  await interrupt();
  box.commit('ex', 'Mine');
  await expect(enter(UNDO)).rejects.toThrow('refs/heads/main has been moved since');
});

test("a living git's lock is left alone", async () => {
  const { box, to, state, enter, interrupt } = await twoCommits();
  await interrupt();
  const git = spawn('git', ['update-ref', '--stdin'], { cwd: box.path('ex'), env: box.env });
  git.stdin.write(`start\nupdate refs/heads/main ${to}\nprepare\n`);
  for (let said = ''; !said.includes('prepare: ok');) said += String(await once(git.stdout, 'data'));
  await expect(enter(SAME)).rejects.toThrow(`as process ${git.pid}`);
  git.stdin.end();
  await once(git, 'close');
  await enter(SAME);
  expect(state()).toEqual([to, '## main']);
});

test('where git gc has taken the new commit, the operation is rolled back and the command runs anew', async () => {
  const { from, to, shell, state, enter, interrupt } = await twoCommits();
  await interrupt();
  shell(`git read-tree -mu HEAD ${to}; rm .git/ORIG_HEAD; git reflog expire --expire=now --all; git gc -q --prune=now`);
  expect([await enter(SAME), ...state()]).toEqual(['ran', from, '## main']);
});

test('a full disk is reported as such when rolling back fails too', async () => {
  const { from, to, state, enter, faulty } = await twoCommits();
  const full = ': >changed; echo "error: No space left on device" >&2; exit 128;; *checkout-index*) exit 1';
  const failure = advanceHead(faulty('read-tree', full), from, to, 'dgit test');
  await expect(failure).rejects.toThrow(/^the disk is full[^]*rolling back failed too/);
  await enter(UNDO);
  expect(state()).toEqual([from, '## main']);
});

test("a first checkout takes over files that are right already, but not the user's own", async () => {
  const { box, from, repository, shell, state } = await twoCommits();
  shell('git update-ref -d HEAD; rm .git/index gone; echo one >changed');
  await expect(advanceHead(repository, undefined, from, 'test')).rejects.toThrow(/in the way: changed$/);
  rmSync(box.path('ex/changed'));
  await advanceHead(repository, undefined, from, 'test');
  expect(state()).toEqual([from, '## main']);
});

test('an interrupted merge is rolled back, a conflict stays, and one that had ended is journalled', async () => {
  const { box, to, repository, shell, state, enter, interrupt } = await twoCommits();
  const ours = box.commit('ex', 'Ours', { changed: 'one\nfour\n' });
  const merge = (where: Repository) =>
    runGitStep(where, { reason: 'dgit test', command: 'merge', commit: to }, (locked) => locked.git(['merge', to]));
  shell('echo sub >.git/info/exclude; echo mine >sub');
  await expect(merge(repository)).rejects.toThrow('in the way: sub');
  shell('rm sub');

  await interrupt(merge, `merge ${to}`);
  shell(`! git merge ${to}`);
  expect([await enter(SAME), ...state(), box.exists('ex/.git/MERGE_HEAD')]).toEqual(['ran', ours, '## main', false]);

  await expect(merge(repository)).rejects.toThrow('git failed');
  expect([state().includes('UU changed'), box.exists(RECORD)]).toEqual([true, false]);
  shell('git merge --abort');

  await interrupt(merge, `merge ${to}`);
  shell(`git merge -Xtheirs ${to}`);
  expect([await enter(SAME), stepNames(repository).length]).toEqual([undefined, 1]);
});

test('a merge into a branch without commits asks for no merge base, and spares ignored files', async () => {
  const { box, to, shell, faulty } = await twoCommits();
  shell('git switch -q --orphan unborn; echo sub >.git/info/exclude; echo mine >sub');
  const where = faulty('merge-base', 'touch ../asked');
  const step = { reason: 'dgit test', command: 'merge', commit: to } as const;
  await expect(runGitStep(where, step, (locked) => locked.git(['merge', to]))).rejects.toThrow('in the way: sub');
  expect([box.read('ex/sub'), box.exists('asked')]).toEqual(['mine\n', false]);
});

test('a checkout that had only made its branch is rolled back', async () => {
  const { from, to, shell, state, enter, interrupt } = await twoCommits();
  const step = { reason: 'dgit test', command: 'checkout', commit: to, refs: ['refs/heads/new'] } as const;
  await interrupt(
    (where) => runGitStep(where, step, (locked) => locked.git(['checkout', '-b', 'new', to])),
    'checkout -b',
  );
  shell(`git read-tree -mu HEAD ${to}; git branch new ${to}`);
  await enter(UNDO);
  expect([...state(), shell('git branch --list new')]).toEqual([from, '## main', '']);
});

test('commands take turns, but one that the holder started does not wait', async () => {
  const { box } = await twoCommits();
  const events: string[] = [];
  let second: Promise<unknown> | undefined;
  await runChangingCommand(box.programs('ex'), SAME, async (holder) => {
    await runChangingCommand(box.programs('ex').with({ env: holder.env }), SAME, async () => events.push('nested'));
    const said = await new Promise<string>((info) => {
      second = runChangingCommand(box.programs('ex', { ...silentReporter, info }), SAME, async () =>
        events.push('second'),
      );
    });
    events.push(said.split(' ')[0]);
    await releaseWorkTree(holder);
    await second;
  });
  expect(events).toEqual(['nested', 'waiting', 'second']);
});

test("an operation's git holds the lock too, and so would keep it after our death", async () => {
  const { box, from, to, faulty } = await twoCommits();
  await advanceHead(faulty('read-tree', 'cat /proc/$$/fdinfo/3 >../held'), from, to, 'test');
  expect(box.read('held')).toMatch(/FLOCK +ADVISORY +WRITE/);
});

test('a new directory appears whole or not at all, and what a killed run left is removed', async () => {
  const box = sandbox();
  box.write(`work/.ex.dgit-unfinished-${box.run(['sh', '-c', 'echo $$'])}-0123abcd/half`, '');
  const path = box.path('work/ex');
  await expect(populateNewDirectory(path, () => Promise.reject(new Error('no')))).rejects.toThrow('no');
  expect(readdirSync(box.path('work'))).toEqual([]);
  await populateNewDirectory(path, async (top) => {
    writeFileSync(`${top}/file`, '');
    expect(box.exists(path)).toBe(false);
  });
  expect([readdirSync(box.path('work')), readdirSync(path)]).toEqual([['ex'], ['file']]);
});

test('a pick writes its state only with its conflict, and an interrupted one is rolled back', async () => {
  const { box, to, repository, shell, state, enter, interrupt } = await twoCommits();
  const ours = box.commit('ex', 'Ours', { changed: 'one\nfour\n' });
  const step = { reason: 'dgit test', command: 'cherry-pick', commit: to, state: { 'editing.json': '{}' } } as const;
  const pick = (where: Repository, allow = [1]) =>
    runGitStep(where, step, (locked) => locked.git(['cherry-pick', '--no-commit', to], { allow }));
  const hasState = () => box.exists('ex/.git/dgit-ts/editing.json');
  await interrupt((where) => pick(where, []), '--no-commit');
  shell(`! git cherry-pick --no-commit ${to}`);
  expect([await enter(SAME), ...state(), hasState()]).toEqual(['ran', ours, '## main', false]);
  await pick(repository);
  expect([state().includes('UU changed'), hasState()]).toEqual([true, true]);
});
