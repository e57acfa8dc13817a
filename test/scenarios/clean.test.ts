import { expect, test } from 'vitest';
import { packageInGit } from '../support/built-package.ts';
import { type Sandbox, sandbox } from '../support/sandbox.ts';
import { diff, SourcePackage, UPSTREAM } from '../support/source-package.ts';

// `rules clean` removes debian/tmp, and git ignores *.o.
const LITTER = { built: 'debian/tmp/file', ignored: 'main.o', untracked: 'notes', nested: 'nested/.git/HEAD' };
type Litter = keyof typeof LITTER;

function setUp(...unpackOptions: string[]) {
  const box = sandbox();
  const source = new SourcePackage().patch('readme.patch', diff('README', UPSTREAM.README, 'Patched.\n'));
  source.debian.rules = String(source.debian.rules).replace('clean:\n', 'clean:\n\tcp README ../seen\n');
  packageInGit(box, source, 'ex', ...unpackOptions);
  box.write('ex/.git/info/exclude', '*.o\n');
  return box;
}

/** Litters the tree, runs dgit, and says whether it passed and what is left. */
function outcome(box: Sandbox, litter: Litter[], ...args: string[]) {
  box.git('ex', 'clean', '-xdff');
  for (const kind of litter) {
    if (kind === 'nested') box.init('ex/nested');
    else box.write(`ex/${LITTER[kind]}`, '');
  }
  const { status, stderr } = box.attemptDgit('ex', ...args);
  if (status !== 0) expect(stderr).toContain('tree contains uncommitted files');
  return [status === 0 ? 'ok' : 'refused', ...litter.filter((kind) => box.exists(`ex/${LITTER[kind]}`))].join(' ');
}

test('clean does what each mode says', () => {
  const box = setUp();
  const table: [string, Litter[], string][] = [
    ['-wdd', ['built', 'ignored'], 'ok ignored'],
    ['--clean=dpkg-source-d', ['built', 'untracked'], 'refused untracked'],
    ['-wddn', ['built', 'untracked'], 'ok untracked'],
    ['-wdda', ['built', 'ignored'], 'refused ignored'],
    ['-wg', ['built', 'ignored', 'untracked', 'nested'], 'ok nested'],
    ['-wgf', ['ignored', 'nested'], 'ok'],
    ['-wc', ['ignored'], 'refused ignored'],
    ['-wci', ['ignored'], 'ok ignored'],
    ['-wci', ['built'], 'refused built'],
    ['-wn', ['built', 'untracked'], 'ok built untracked'],
  ];
  expect(table.map(([mode, litter]) => [mode, litter, outcome(box, litter, mode, 'clean')])).toEqual(table);
  expect(outcome(box, ['untracked'], '-wg', '--dry-run', 'clean')).toBe('ok untracked');

  box.commit('ex', 'Need more', {
    'debian/control': box.read('ex/debian/control').replace('\n', '\nBuild-Depends: no-such-package\n'),
  });
  const { status, stderr } = box.attemptDgit('ex', 'clean');
  expect([status, stderr]).toEqual([255, expect.stringMatching(/no-such-package[^]*apt build-dep/)]);
  expect(box.attemptDgit('ex', '-wg', '--baredebian', 'clean').stderr).toContain('would delete the upstream files');
});

test('build-source only checks, unless the mode says always', () => {
  const box = setUp();
  const table: [string, Litter[], string][] = [
    ['-wd', ['built'], 'refused built'],
    ['-wda', ['ignored'], 'refused ignored'],
    ['-wg', ['untracked'], 'refused untracked'],
    ['-wdn', ['untracked'], 'ok untracked'],
    ['-wga', ['untracked', 'ignored'], 'ok'],
    ['-wgfa', ['nested'], 'ok'],
  ];
  expect(table.map(([mode, litter]) => [mode, litter, outcome(box, litter, '-v_', mode, 'build-source')])).toEqual(
    table,
  );
  expect(box.exists('seen')).toBe(false);
});

test('the settings choose the mode', () => {
  const box = setUp();
  const clean = (mode: string, newer: string, ...options: string[]) => [
    `-cdgit.default.clean-mode=${mode}`,
    `-cdgit-distro.test.clean-mode-newer=${newer}`,
    ...options,
    'clean',
  ];
  expect(outcome(box, ['untracked'], ...clean('check', 'git'))).toBe('ok');
  expect(outcome(box, ['untracked'], ...clean('check', 'from-the-future'))).toBe('refused untracked');
  expect(outcome(box, ['untracked'], ...clean('git', 'git', '-wn'))).toBe('ok untracked');
  expect(box.attemptDgit('ex', ...clean('unheard-of', 'unheard-of')).status).toBe(12);
});

test('rules clean sees the patches of a gbp tree, which are then taken off', () => {
  const box = setUp('--skip-patches');
  box.dgit('ex', '--gbp', '-wdd', 'clean');
  expect(box.read('seen')).toBe('Patched.\n');
  expect(box.git('ex', 'status', '--porcelain', '--ignored')).toBe('');

  const interrupt = box.write(
    'interrupt',
    '#!/bin/sh\ncp README ../seen-again\nkill -INT $PPID\nexec sleep 1\n',
    0o755,
  );
  expect(box.attemptDgit('ex', '--gbp', `--dpkg-buildpackage=${interrupt}`, 'clean').signal).toBe('SIGINT');
  expect([box.read('seen-again'), box.git('ex', 'status', '--porcelain', '--ignored')]).toEqual(['Patched.\n', '']);
});
