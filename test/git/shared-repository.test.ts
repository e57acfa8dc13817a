import { lstatSync, mkdirSync, readdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { withPlainGit } from '../../src/git/plain-git.ts';
import { Repository } from '../../src/git/repository.ts';
import { writeFileAtomically } from '../../src/system/files.ts';
import { withLock } from '../../src/system/lock.ts';
import { silentReporter } from '../../src/system/reporter.ts';
import { withScratchDirectory } from '../../src/system/scratch.ts';
import { share } from '../../src/system/sharing.ts';
import { sandbox } from '../support/sandbox.ts';

const modeOf = (path: string) => (lstatSync(path).mode & 0o7777).toString(8);

function useUmask(mask: number) {
  const before = process.umask(mask);
  onTestFinished(() => void process.umask(before));
}

const VALUES = ['group', 'all', 'world', 'umask', 'true', 'Yes', 'false', '0', '1', '2', '0660', '0640', '0600', '777'];
const LINES = [...VALUES.map((value) => `sharedRepository = ${value}`), 'sharedRepository', 'sharedRepository =', ''];

test.each([0o022, 0o077])('under the umask %d, each value gives the modes that git gives', async (mask) => {
  useUmask(mask);
  const box = sandbox();
  for (const [index, line] of LINES.entries()) {
    const top = box.init(`r${index}`);
    box.append(`${top}/.git/config`, `[core]\n${line}\n`);
    const loose = (id: string) => box.path(top, '.git/objects', id.slice(0, 2), id.slice(2));
    const theirs = box.run(['git', 'hash-object', '-w', '--stdin'], { cwd: top, input: 'theirs' });
    box.git(top, 'update-ref', 'refs/tags/theirs', theirs);
    const [readOnly, directory] = [modeOf(loose(theirs)), modeOf(dirname(loose(theirs)))];
    const writable = modeOf(box.path(top, '.git/refs/tags/theirs'));

    const repository = await box.repository(top);
    const { objects, programs, scratchParent } = repository;
    const ours = objects.write('blob', 'ours');
    await objects.flushAll();
    for (let count = 0; count < 100; count++) objects.write('blob', `packed ${count}`);
    await objects.flushAll();
    const { stdout } = await withPlainGit(repository, (git) =>
      git(['hash-object', '-w', '--stdin'], { input: 'plain' }),
    );
    const packs = readdirSync(`${objects.directory}/pack`).map((name) => `${objects.directory}/pack/${name}`);
    const [state, lock] = [repository.statePath('a', 'b', 'state'), repository.statePath('c', 'lock')];
    writeFileAtomically(state, '');
    await withLock(
      programs,
      lock,
      () => {},
      async () => {},
    );

    const files = [loose(ours), loose(stdout.toString().trim())];
    const directories = [...[...files, state, dirname(state), lock, scratchParent].map(dirname), scratchParent];
    expect([...files, ...packs].map(modeOf), line).toEqual(Array(4).fill(readOnly));
    expect([state, lock].map(modeOf), line).toEqual([writable, writable]);
    expect(directories.map(modeOf), line).toEqual(directories.map(() => directory));
  }
});

test('older directories are opened up; scratch directories and the work tree are not', async () => {
  useUmask(0o077);
  const box = sandbox();
  box.git(box.init('r'), 'config', 'core.sharedRepository', 'group');
  const repository = await box.repository('r');
  mkdirSync(repository.statePath('undo'), { recursive: true });
  writeFileAtomically(repository.statePath('undo', 'step'), '');
  expect([repository.statePath(), repository.statePath('undo')].map(modeOf)).toEqual(['2770', '2770']);

  writeFileAtomically(box.path('r/.gitignore'), '');
  expect(modeOf(box.path('r/.gitignore'))).toBe('600');
  await withScratchDirectory(repository.scratchParent, async (scratch) => {
    writeFileAtomically(`${scratch}/draft/record`, '');
    const copy = box.write(`${scratch}/draft/files/copy`, '');
    share(`${scratch}/draft`);
    expect([scratch, dirname(copy), copy].map(modeOf)).toEqual(['2700', '2770', '660']);
  });
});

test('git is asked once, at the first write, and not at all if the value is known', async () => {
  const box = sandbox();
  const { location } = await box.repository(box.init('r'));
  const ran: string[] = [];
  const programs = box.programs('r', { ...silentReporter, debug: (line) => ran.push(line) });
  writeFileAtomically(new Repository(programs, { ...location, sharedRepository: '0640' }).statePath('known'), '');
  expect(modeOf(box.path('r/.git/dgit-ts/known'))).toBe('640');
  const repository = new Repository(programs, location);
  expect(ran).toEqual([]);
  for (const name of ['one', 'two']) writeFileAtomically(repository.statePath(name), '');
  expect(ran).toEqual([expect.stringContaining('git config')]);
});

test.each(['0060', 'friends'])('the value %s is refused before anything is written', async (value) => {
  const box = sandbox();
  const { location } = await box.repository(box.init('r'));
  const repository = new Repository(box.programs('r'), { ...location, sharedRepository: value });
  expect(() => writeFileAtomically(repository.statePath('state'), '')).toThrow(`core.sharedRepository is "${value}"`);
  expect(box.exists('r/.git/dgit-ts')).toBe(false);
});
