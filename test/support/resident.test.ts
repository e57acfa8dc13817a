import { expect, test } from 'vitest';
import { DGIT, sandbox } from './sandbox.ts';

/** A command whose git first does `action`. */
function withGitThat(action: string) {
  const box = sandbox();
  const git = box.write('git', `#!/bin/sh\n${action}\nexec git "$@"\n`, 0o755);
  return { box, args: [`--git=${git}`, 'patches', 'list'] };
}

test('a run gives what a process of its own gives, and leaves nothing to the next', () => {
  const { box, args } = withGitThat('echo "$PWD $(umask) ${ONCE-unset}" >"$HOME/seen"');
  const umask = process.umask(0o077);
  try {
    box.attemptDgitWith(args, { cwd: 'tmp', env: { ONCE: 'set' } });
  } finally {
    process.umask(umask);
  }
  expect(box.read('home/seen')).toBe(`${box.path('tmp')} 0077 set\n`);
  const failure = box.attemptDgit('.', ...args);
  expect(box.read('home/seen')).toBe(`${box.root} 0022 unset\n`);
  expect(failure.status).not.toBe(0);
  expect(failure).toEqual(box.attempt([DGIT, ...args]));
  expect(box.attemptDgit('.', 'version')).toEqual(box.attempt([DGIT, 'version']));
});

test.each([
  ['KILL', { status: null, signal: 'SIGKILL' }],
  ['TERM', { status: 143, signal: null }],
])('SIG%s ends one run, and not the next', (signal, ending) => {
  const { box, args } = withGitThat(`kill -${signal} $PPID; while kill -0 $PPID; do sleep 0.1; done; exit`);
  expect(box.attemptDgit('.', ...args)).toMatchObject(ending);
  expect(box.attemptDgit('.', 'version')).toMatchObject({ status: 0, stderr: '' });
});
