import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { LocalArchive } from '../support/local-archive.ts';
import { script } from '../support/pushing.ts';
import { DGIT, sandbox } from '../support/sandbox.ts';
import { release, SourcePackage } from '../support/source-package.ts';
import { makeKey } from '../support/test-distro.ts';

function archiveWithClone() {
  const box = sandbox();
  makeKey(box);
  const archive = new LocalArchive(box);
  archive.add(new SourcePackage().write(box, 'seed'));
  box.dgit('.', 'clone', 'ex', 'local');
  /** Runs dgit in a process group of its own, with a script in reprepro's place. */
  const withReprepro = (body: string, ...args: string[]) => {
    script(box, 'reprepro', body);
    const env = { PATH: `${box.path('scripts')}:${box.env.PATH}` };
    return box.attempt(['setsid', '--wait', DGIT, ...args], { cwd: 'ex', env });
  };
  const seenByApt = () => {
    archive.aptGet('.', 'update');
    return /ex_(\S+)\.dsc/.exec(archive.aptGet('seed', '--print-uris', 'source', 'ex'))?.[1];
  };
  return { box, archive, withReprepro, seenByApt };
}

const UNEXPORTED = 'for a; do shift; set -- "$@" "$(echo "$a" | sed s/lookedat/never/)"; done; /usr/bin/reprepro "$@"';

test('a push that is cut short while the archive takes it is finished, without dput, when apt can see it', () => {
  const { box, archive, withReprepro, seenByApt } = archiveWithClone();
  const faults = [
    'kill -KILL 0',
    // It dies holding its lock, with the package in its database but in neither apt's index nor dgit's.
    `cp ../archive/index/package.local.ex ..; ${UNEXPORTED}; cp ../package.local.ex ../archive/index; touch ../archive/db/lockfile; kill -KILL 0`,
    `${UNEXPORTED}; echo 'No space left on device' >&2; exit 1`,
  ];
  for (const [index, body] of faults.entries()) {
    const version = `1.0-${index + 2}`;
    release(box, 'ex', version, { suite: 'local' });
    expect(withReprepro(body, 'push-source').status).not.toBe(0);
    expect(box.dgit('ex', '--dput=false', 'push-source')).toContain(`dgit ok: pushed and uploaded ${version}`);
    expect(seenByApt()).toBe(version);
    expect(box.read('archive/index/package.local.ex')).toContain(`${version} /pool/`);
    expect(readdirSync(box.path(archive.directory, 'incoming'))).toEqual([]);
  }

  release(box, 'ex', '1.0-5', { suite: 'local' });
  const neverExports = `case "$*" in *" export "*) exit 0;; esac; ${UNEXPORTED}`;
  for (const attempt of [1, 2])
    expect(withReprepro(neverExports, 'push-source').stderr, `${attempt}`).toContain(
      'does not list these files of ex 1.0-5',
    );
  box.dgit('ex', 'push-source');
  expect(seenByApt()).toBe('1.0-5');
});

test("archive add exports what reprepro did not, and leaves a living reprepro's lock alone", async () => {
  const { box, archive, withReprepro, seenByApt } = archiveWithClone();
  const add = (version: string) => [
    'archive',
    'add',
    archive.directory,
    new SourcePackage({ version }).write(box, version),
  ];
  expect(withReprepro(UNEXPORTED, ...add('1.0-2')).status).toBe(0);
  expect(seenByApt()).toBe('1.0-2');

  // It waits for its signing hook, with its database open.
  const sign = box.read('archive/bin/sign');
  box.write('archive/bin/sign', '#!/bin/sh\necho signing >&2; exec sleep 200\n');
  const reprepro = spawn('reprepro', ['-b', archive.directory, 'export'], { env: box.env, detached: true });
  const ended = once(reprepro, 'exit');
  const kill = () => reprepro.signalCode ?? process.kill(-reprepro.pid!, 'SIGKILL');
  onTestFinished(() => void kill());
  await once(reprepro.stderr, 'data');
  box.write('archive/bin/sign', sign);
  expect(box.attemptDgit('.', ...add('1.0-3')).stderr).toContain(`reprepro (process ${reprepro.pid}) is at work`);
  kill();
  await ended;
  expect(box.dgit('.', ...add('1.0-3'))).toMatch(/removed .*lockfile[^]*dgit ok/);
  expect(seenByApt()).toBe('1.0-3');
});
