import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { LocalArchive } from '../support/local-archive.ts';
import { PlainArchive, sha256 } from '../support/plain-archive.ts';
import { DGIT, sandbox } from '../support/sandbox.ts';
import { changelogEntry, SourcePackage } from '../support/source-package.ts';
import { makeKey } from '../support/test-distro.ts';
import { serve } from '../support/web-server.ts';

const POOL = 'mirror/pool/main/e/ex';
const ORIG = 'ex_1.0.orig.tar.gz';
const outcome = (status: number, message: RegExp) => ({ status, stderr: expect.stringMatching(message) });

/** A branch of 1.0-2 with no orig beside it, and an archive whose pool has 1.0-1, though sid does not. */
async function setUp() {
  const box = sandbox();
  const web = await serve(box);
  const archive = new PlainArchive(box, web.url);
  const row = archive.upload('1.0-1', { suite: 'sid-y' });
  box.dgit('.', 'clone', 'ex', 'sid-y', box.path('ex'));
  box.run(['sh', '-c', 'mkdir work && mv ex work && rm ex_*']);
  const release = (suite: string) =>
    box.commit('work/ex', 'Release', {
      'debian/changelog': `${changelogEntry('1.0-2', { suite })}\n${changelogEntry('1.0-1')}`,
    });
  release('sid');
  const sumOf = (name: string) => sha256(box.exists(`${POOL}/${name}`) ? readFileSync(box.path(POOL, name)) : name);
  const listFiles = (...names: string[]) =>
    box.write(
      'aq/file_in_archive/%/ex\\_1.0.orig%.tar.%',
      JSON.stringify(names.map((name) => ({ component: 'main', filename: `e/ex/${name}`, sha256sum: sumOf(name) }))),
    );
  const download = (...args: string[]) =>
    box.attemptDgit('work/ex', 'download-unfetched-origs', '--write-sha256sums=../../sums', ...args);
  const sums = (...names: string[]) => names.map((name) => `${sumOf(name)}  ${name}\n`).join('');
  const beside = (directory = 'work') => readdirSync(box.path(directory)).filter((name) => name.includes('.orig'));
  return { box, web, archive, row, release, listFiles, download, sums, beside };
}

test("the suite's own origs come first, and those at hand are checked and not downloaded", async () => {
  const { box, web, archive, row, listFiles, download, sums, beside } = await setUp();
  archive.list([row]);
  listFiles(ORIG, 'ex_1.0.orig.tar.xz');
  expect([download('--dry-run').status, beside(), box.exists('sums')]).toEqual([0, [], false]);
  expect([download().status, beside(), box.read('sums')]).toEqual([0, [ORIG], sums(ORIG)]);
  box.run(['sha256sum', '-c', '../sums'], { cwd: 'work' });
  web.requests();
  expect(download().status).toBe(0);
  expect(web.requests()).toEqual(['GET /aq/dsc_in_suite/sid/ex']);
  box.write(`work/${ORIG}`, 'mine');
  expect(download()).toMatchObject(outcome(255, /is not the archive's file of that name/));
  expect(box.read(`work/${ORIG}`)).toBe('mine');
});

test('all suites are searched, with the statuses and checksum files of dgit 17', async () => {
  const { box, web, archive, listFiles, download, sums, beside } = await setUp();
  box.write('sums', 'stale');
  expect(download()).toMatchObject(outcome(4, /other suites cannot all be searched/));
  expect(web.requests()).toContain('GET /aq/file_in_archive/%25/ex%5c_1.0.orig%25.tar.%25');
  listFiles('ex_1.0.orig.1.orig.tar.gz');
  expect(download()).toMatchObject(outcome(4, /the archive has no orig of ex 1.0/));
  listFiles(ORIG, 'ex_1.0.orig.tar.xz');
  expect(download()).toMatchObject(outcome(5, /more than one orig[^]*tar.gz[^]*tar.xz/));
  expect([beside(), box.read('sums')]).toEqual([[], '']);

  const all = [ORIG, `${ORIG}.sig`, 'ex_1.0.orig-doc.tar.xz'];
  box.write(`${POOL}/${ORIG}.sig`, 'signature');
  listFiles(...all.toReversed());
  expect(download()).toMatchObject(outcome(3, /lists ex_1.0.orig-doc.tar.xz, but/));
  expect([beside(), box.read('sums')]).toEqual([all.slice(0, 2), sums(...all)]);
  box.write(`${POOL}/${all[2]}`, 'damaged');
  expect(download()).toMatchObject(outcome(255, /is not the file that the archive lists/));
  box.write(`${POOL}/${all[2]}`, all[2]);
  expect([download().status, beside()]).toEqual([0, all.toSorted()]);

  listFiles();
  archive.upload('1.0-3');
  rmSync(box.path(POOL, 'ex_1.0-3.dsc'));
  expect(download()).toMatchObject(outcome(255, /archive skew/));
  expect(download('--write-sha256sums=no/such/file')).toMatchObject(outcome(255, /cannot write no\/such\/file/));
});

test.each(['sid', 'UNRELEASED'])('a build for %s gets a missing orig from another suite', async (suite) => {
  const { box, release, listFiles, beside } = await setUp();
  release(suite);
  listFiles(ORIG, 'ex_1.0.orig.tar.xz');
  expect(box.attemptDgit('work/ex', '-wn', 'build-source')).toMatchObject(outcome(255, /more than one orig/));
  listFiles(ORIG);
  box.dgit('work/ex', '-wn', 'build-source');
  expect(beside()).toEqual([ORIG]);
  expect(box.unpackedTree('work/ex_1.0-2.dsc')).toBe(box.git('work/ex', 'rev-parse', 'HEAD^{tree}'));
});

test('a push to a local archive finds the orig in another suite, and does not upload it again', () => {
  const box = sandbox();
  makeKey(box);
  const archive = new LocalArchive(box, 'archive', '--suite=next', '--suite=stable');
  archive.add('--suite=next', new SourcePackage({ suite: 'next' }).write(box, 'seed'));
  box.write('work/.keep', '');
  box.dgit('work', 'clone', 'ex', 'next');
  rmSync(box.path('work', ORIG));
  box.commit('work/ex', 'Release', { 'debian/changelog': changelogEntry('1.0-2', { suite: 'stable' }) });
  box.dgit('work/ex', '--new', 'push-source');
  expect(archive.list('stable')).toEqual(['ex 1.0-2 source']);
  expect(box.read(`work/${ORIG}`)).toBe(box.read(`seed/${ORIG}`));
  expect(box.read('work/ex_1.0-2_source.changes')).not.toContain(ORIG);
});

test('signatures follow their origs into the build-products directory', async () => {
  const { box, listFiles, download, beside } = await setUp();
  listFiles(ORIG);
  download();
  download('--build-products-dir=../early');
  makeKey(box);
  box.run(['gpg', '--batch', '--detach-sign', `work/${ORIG}`]);
  download('--build-products-dir=../fetched');
  expect(beside('work/fetched')).toEqual([ORIG, `${ORIG}.sig`]);
  for (const directory of ['built', 'early']) {
    box.dgit('work/ex', '-wn', `--build-products-dir=../${directory}`, 'build-source');
    expect(beside(`work/${directory}`)).toEqual([ORIG, `${ORIG}.asc`, `${ORIG}.sig`]);
    expect(box.read(`work/${directory}/ex_1.0-2.dsc`)).toContain(`${ORIG}.asc`);
    box.run(['gpg', '--verify', `${ORIG}.asc`, ORIG], { cwd: `work/${directory}` });
  }
});

test('a .dsc may list a .sig, which is no part of the tree', () => {
  const box = sandbox();
  const source = new SourcePackage();
  const expected = box.unpackedTree(source.write(box, 'plain'));
  source.files[`${ORIG}.sig`] = Buffer.from('signature');
  const dsc = source.write(box, 'signed');
  box.dgit(box.init('work/ex'), 'import-dsc', dsc, 'imported');
  expect(box.git('work/ex', 'rev-parse', 'imported^{tree}')).toBe(expected);
  expect(box.exists(`work/${ORIG}.sig`)).toBe(true);
});

test('a download that fills the disk is not blamed on the network', async () => {
  const { box, archive, row } = await setUp();
  archive.list([row]);
  box.write('small/.keep', '');
  const script = `mount -t tmpfs -o size=64k none small; cat /dev/zero >small/fill 2>/dev/null
    cd work/ex; "$@" 2>&1; echo "status $?"`;
  const args = [DGIT, `--build-products-dir=${box.path('small')}`, 'download-unfetched-origs'];
  const output = box.run(['unshare', '--map-root-user', '--mount', 'sh', '-c', script, 'sh', ...args]);
  expect(output).toMatch(/the disk is full.*Free some disk space.*status [1-9]/s);
  expect(output).not.toContain('Check the network');
});
