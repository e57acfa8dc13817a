import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, statSync } from 'node:fs';
import { expect, test } from 'vitest';
import { LocalArchive } from '../support/local-archive.ts';
import { runMainJob } from '../support/main-job.ts';
import { DGIT, sandbox } from '../support/sandbox.ts';
import { SourcePackage } from '../support/source-package.ts';
import { makeKey } from '../support/test-distro.ts';

test('the main job works under a path with spaces and accents, LC_ALL=C and umask 077', () => {
  const box = sandbox();
  makeKey(box);
  runMainJob(box, ['sh', '-c', 'umask 077; LC_ALL=C exec "$@"', 'sh', DGIT], 'Mes paquets/été 2');
  const listing = box.run(['tar', '-tvf', 'Mes paquets/été 2/ex_1.0-2.debian.tar.xz']);
  expect(listing.split('\n').filter((line) => !/^(-rw-r--r--|[-d]rwxr-xr-x) /.test(line))).toEqual([]);
  expect(statSync(box.path('Mes paquets/été 2/again/README')).mode & 0o777).toBe(0o600);
});

test('colour appears only on a terminal, and not with NO_COLOR', () => {
  const box = sandbox();
  const onTerminal = (env = {}) =>
    box.attempt(['script', '-qc', `${DGIT} nonsense`, '/dev/null'], { env: { TERM: 'xterm', ...env } }).stdout;
  expect(onTerminal()).toContain('dgit: \x1b[1;31merror:\x1b[m unknown command');
  expect(onTerminal({ NO_COLOR: '1' })).toContain('dgit: error: unknown command');
  expect(box.attempt([DGIT, 'nonsense'], { env: { TERM: 'xterm' } }).stderr).toContain('dgit: error: unknown command');
});

test('output that cannot be written is a failure, unless its reader has left', () => {
  const box = sandbox();
  for (const command of ['--help', 'version']) {
    const { status, stderr } = box.attempt(['sh', '-c', '"$@" >/dev/full', 'sh', DGIT, command]);
    expect([status, stderr]).toEqual([255, expect.stringMatching(/cannot write the output.*\n.*Free some disk/)]);
  }
  const closed = box.attempt(['bash', '-c', 'exec > >(:); wait $!; "$0" --help', DGIT]);
  expect(closed).toMatchObject({ status: 0, stderr: '' });
});

test('Ctrl-C in the middle of a clone leaves nothing behind', async () => {
  const box = sandbox();
  new LocalArchive(box).add(new SourcePackage().write(box, 'seed'));
  // As a terminal does, this signals the whole process group, once there is much to clean up.
  box.write('fault/git', '#!/bin/sh\n[ "$1" != symbolic-ref ] || kill -INT 0\nexec /usr/bin/git "$@"\n', 0o755);
  box.write('work/.keep', '');
  const env = { ...box.env, PATH: `${box.path('fault')}:${box.env.PATH}` };
  const clone = spawn(DGIT, ['clone', 'ex', 'local'], { cwd: box.path('work'), env, detached: true, stdio: 'ignore' });
  expect(await once(clone, 'exit')).toEqual([null, 'SIGINT']);
  expect(readdirSync(box.path('work')).filter((name) => !/^\.keep$|\.tar\.[gx]z$/.test(name))).toEqual([]);
  expect(readdirSync(box.path('tmp'))).toEqual([]);
  box.dgit('work', 'clone', 'ex', 'local');
});
