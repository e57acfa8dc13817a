import { mkdirSync, renameSync, rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { PlainArchive, writeAptSuite } from '../support/plain-archive.ts';
import { sandbox } from '../support/sandbox.ts';
import { makeKey } from '../support/test-distro.ts';
import { serve } from '../support/web-server.ts';

const POOL = 'pool/main/e/ex';
const outcome = (status: number, message: RegExp) => ({ status, stderr: expect.stringMatching(message) });

async function setUp() {
  const box = sandbox();
  const web = await serve(box);
  const archive = new PlainArchive(box, web.url);
  box.append('home/.gitconfig', `mirror-fallback = ${web.url}/fallback/\n[dgit-ts]\ndownload-retries = 0\n`);
  mkdirSync(box.path('fallback', POOL), { recursive: true });
  const delay = (...names: string[]) => {
    for (const name of names) renameSync(box.path('mirror', POOL, name), box.path('fallback', POOL, name));
  };
  box.init('work/ex');
  const dgit = (...args: string[]) => box.attemptDgit('work/ex', '-pex', ...args);
  return { box, web, archive, delay, dgit };
}

test('each file that the mirror lacks comes from the fallback, unless that is forbidden', async () => {
  const { box, web, archive, delay, dgit } = await setUp();
  archive.list([archive.upload('1.0-1'), archive.upload('1.0-2')]);
  delay('ex_1.0-2.dsc', 'ex_1.0-2.debian.tar.gz');
  const fromFallback = () => web.requests().filter((request) => request.includes('/fallback/'));

  expect(dgit('fetch', 'sid', '--no-mirror-fallback')).toMatchObject(outcome(0, /lists 1.0-2.* only 1.0-1/));
  expect(fromFallback()).toEqual([]);
  rmSync(box.path('work/ex_1.0.orig.tar.gz'));
  expect(dgit('fetch', 'sid', '--no-mirror-fallback', '--mirror-fallback')).toMatchObject({ status: 0, stderr: '' });
  expect(box.git('work/ex', 'show', 'dgit/dgit/sid:debian/changelog')).toContain('ex (1.0-2)');
  expect(fromFallback()).toEqual([
    `GET /fallback/${POOL}/ex_1.0-2.dsc`,
    `GET /fallback/${POOL}/ex_1.0-2.debian.tar.gz`,
  ]);
});

test("the fallback's files are verified, and one that is down is as none", async () => {
  const { box, web, archive, delay, dgit } = await setUp();
  archive.list([archive.upload('1.0-1'), archive.upload('1.0-2')]);
  delay('ex_1.0-2.dsc', 'ex_1.0-2.debian.tar.gz');
  const dsc = `fallback/${POOL}/ex_1.0-2.dsc`;
  const intact = box.read(dsc);
  box.append(dsc, 'More: x\n');
  expect(dgit('fetch', 'sid')).toMatchObject(outcome(255, /fallback\/.*dsc has the SHA-256/));
  web.fail(`/${dsc}`, 503);
  expect(dgit('fetch', 'sid')).toMatchObject(outcome(0, /fallback mirror is of no use: .*503[^]*only 1.0-1/));
  box.write(dsc, intact);
  box.write(`fallback/${POOL}/ex_1.0-2.debian.tar.gz`, 'damaged');
  expect(dgit('fetch', 'sid')).toMatchObject(outcome(255, /fallback\/.* is not the file that the archive lists/));
});

test("an apt archive has the user's fallback too", async () => {
  const { box, delay, dgit } = await setUp();
  makeKey(box);
  box.run(['gpg', '--output', 'key.gpg', '--export']);
  writeAptSuite(box);
  delay('ex_1.0-1.dsc', 'ex_1.0.orig.tar.gz');
  const apt = ['-dtest', `--mirror=${box.path('mirror')}`, `--keyring=${box.path('key.gpg')}`];
  expect(dgit('fetch', 'sid', ...apt)).toMatchObject({ status: 0, stderr: '' });
  expect(box.exists('work/ex_1.0.orig.tar.gz')).toBe(true);
});

test('a package that is listed but cannot be had is never said not to exist', async () => {
  const { box, archive, dgit } = await setUp();
  archive.upload('1.0-1', { suite: 'sid-y' });
  archive.upload('1.0-2');
  rmSync(box.path('mirror', POOL, 'ex_1.0-2.dsc'));
  const commands = ['clone ex sid ../new', 'fetch sid', 'fetch sid,-y', 'pull sid', 'checkout sid', 'update-vcs-git'];
  for (const command of commands) {
    expect(dgit(...command.split(' ')), command).toMatchObject(outcome(255, /archive skew: .* lists ex 1.0-2/));
  }
  expect(box.refs('work/ex')).toBe('');
  const combined = dgit('fetch', 'sid-y,sid');
  expect(combined).toMatchObject(outcome(0, /lists ex 1.0-2 in sid.* the result lacks that version/));
  expect(combined.output).not.toContain('is not in sid');
  expect(dgit('fetch', 'sid-z').status).toBe(4);
});

test('a distro with unsupported-error is not contacted', async () => {
  const { web, archive, dgit } = await setUp();
  archive.upload('1.0-1');
  for (const command of ['clone ex sid ../new', 'fetch sid', 'checkout sid', 'archive-api-query suites']) {
    const refused = dgit('-cdgit-distro.test.unsupported-error=Ask us first', ...command.split(' '));
    expect(refused, command).toMatchObject(outcome(255, /of the distro test: Ask us first/));
  }
  const forPushes = '-cdgit-distro.test/push.unsupported-error=No pushes';
  expect(dgit(forPushes, '--for-push', 'fetch', 'sid')).toMatchObject(outcome(255, /No pushes/));
  expect(web.requests()).toEqual([]);
  expect(dgit(forPushes, '-cdgit-distro.test.readonly=false', 'fetch', 'sid').status).toBe(0);
});
