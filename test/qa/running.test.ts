// The chroot tools are stand-ins here, which record what they are given. scripts/check-chroots runs the real ones.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { parseFirstParagraph } from '../../src/debian/deb822.ts';
import { baseSuiteOf, readAptSetup } from '../../src/qa/apt-setup.ts';
import { readBinaries } from '../../src/qa/binaries.ts';
import { dependOnEachOther, haveConflicts } from '../../src/qa/checks/install.ts';
import { withLocalMirrors } from '../../src/qa/chroot/local-mirrors.ts';
import * as namespace from '../../src/qa/chroot/user-namespace.ts';
import type { CheckName } from '../../src/qa/results.ts';
import { type CheckRequest, runChecks } from '../../src/qa/run-checks.ts';
import { Programs } from '../../src/system/programs.ts';
import { silentReporter as reporter } from '../../src/system/reporter.ts';
import { GOOD_DESKTOP, NAMELESS_DESKTOP, soundPackage, writeChanges, writeDeb } from '../support/checked-package.ts';
import { script } from '../support/pushing.ts';
import { type Sandbox, sandbox } from '../support/sandbox.ts';

function programsOf(box: Sandbox, env = {}) {
  return new Programs({
    cwd: box.root,
    env: { ...box.env, PATH: `${box.path('scripts')}:${box.env.PATH}`, ...env },
    reporter,
  });
}

function run(box: Sandbox, checks: CheckName[], more: Partial<CheckRequest> = {}, env = {}) {
  const settings = { suite: 'sid', mirror: 'http://127.0.0.1:9/debian' };
  const request = { file: soundPackage().write(box), checks, settings, logDirectory: 'logs', ...more };
  return runChecks(programsOf(box, env), reporter, request);
}

function withChrootTools(box: Sandbox, sbuild: string) {
  const allowed = vi.spyOn(namespace, 'whyNoNamespace').mockReturnValue(undefined);
  onTestFinished(() => allowed.mockRestore());
  for (const name of ['newuidmap', 'piuparts', 'adequate']) script(box, name, 'exit 99');
  script(box, 'mmdebstrap', `echo made >>${box.path('made')}; shift $(($# - 2)); tar -cf "$1" -T /dev/null`);
  script(
    box,
    'sbuild',
    `for a; do case $a in --chroot=*) chroot=\${a#*=};; --build-dir=*) out=\${a#*=};; esac; done\n${sbuild}`,
  );
  return allowed;
}

const keptLog = (name: string) => new URL(`logs/${name}.log`, import.meta.url).pathname;

test('a build gets its own apt setup in a kept chroot, and its binaries go on to the other checks', async () => {
  const box = sandbox();
  writeChanges(box, 'made-by', [
    writeDeb(box, 'made-by', { files: { 'usr/share/applications/a.desktop': GOOD_DESKTOP } }),
  ]);
  withChrootTools(
    box,
    `cd ${box.root}; env >env; mkdir -p root; tar -C root -xf $chroot; cp made-by/* $out; echo 'Status: successful'`,
  );
  const settings = {
    suite: 'bookworm-backports',
    mirror: 'http://127.0.0.1:9/debian/',
    components: ['main', 'contrib'],
    extraRepositories: [`deb [signed-by=${box.write('key.gpg', 'a key')}] http://127.0.0.1:9/more trial main`],
    extraPackages: [writeDeb(box, 'extra', { name: 'new-compiler' })],
    buildOptions: 'nocheck noopt',
  };
  const { results, builtChanges } = await run(
    box,
    ['build', 'desktop'],
    { settings, outputDirectory: 'out' },
    { TOKEN: 'x' },
  );
  expect(results.map(({ status }) => status)).toEqual(['passed', 'passed']);
  expect(builtChanges).toBe(box.path('out/ex_1.0-1_all.changes'));
  expect(box.read('env')).toContain('DEB_BUILD_OPTIONS=nocheck noopt\n');
  expect(box.read('env')).not.toMatch(/TOKEN|GNUPGHOME/);
  expect(box.read('root/etc/apt/sources.list').split('\n')).toEqual([
    'deb http://127.0.0.1:9/debian bookworm main contrib',
    'deb http://127.0.0.1:9/debian bookworm-backports main contrib',
    'deb http://127.0.0.1:9/more trial main',
    'deb [trusted=yes] file:/srv/dgit-check/extra ./',
    '',
  ]);
  expect(box.read('root/etc/apt/trusted.gpg.d/dgit-check-0.gpg')).toBe('a key');
  expect(box.read('root/srv/dgit-check/extra/Packages')).toContain('Package: new-compiler\n');
  expect(existsSync(/^HOME=(.*)/m.exec(box.read('env'))![1])).toBe(false);

  const other = { suite: 'bookworm', mirror: settings.mirror, components: settings.components };
  await Promise.all(['one', 'two'].map((logDirectory) => run(box, ['build'], { settings: other, logDirectory })));
  await run(box, ['build'], { settings: { ...settings, extraPackages: [], suite: 'bookworm' } });
  expect(box.read('made')).toBe('made\nmade\n');
});

test("a build's binaries do not hide those that are to be uploaded", async () => {
  const box = sandbox();
  const deb = (directory: string, entry: string) =>
    writeDeb(box, directory, { files: { 'usr/share/applications/a.desktop': entry } });
  writeChanges(box, 'made-by', [deb('made-by', GOOD_DESKTOP)]);
  withChrootTools(box, `cp ${box.path('made-by')}/* $out; echo 'Status: successful'`);
  const file = writeChanges(box, 'up', [soundPackage().write(box, 'up'), deb('up', NAMELESS_DESKTOP)]);
  const statuses = async (keepsGivenBinaries: boolean) =>
    (await run(box, ['build', 'desktop'], { file, keepsGivenBinaries })).results.map(({ status }) => status);
  expect(await statuses(true)).toEqual(['passed', 'failed']);
  expect(await statuses(false)).toEqual(['passed', 'passed']);
});

test('tests that only autodep8 can write are not taken for no tests', async () => {
  const box = sandbox();
  const file = soundPackage().write(box, 'up');
  box.write(file, box.read(file).replace(/^Version:/m, 'Testsuite: autopkgtest-pkg-perl\nVersion:'));
  const [result] = (await run(box, ['autopkgtest'], { file }, { PATH: '/nonexistent' })).results;
  expect(result).toMatchObject({ status: 'skipped', reason: expect.stringContaining('sudo apt install autodep8') });
  expect(result.nothingToCheck).toBeUndefined();
});

test('desktop files are checked whatever the encoding of their names', async () => {
  const box = sandbox();
  const deb = writeDeb(box, 'up', { files: { 'usr/share/applications/a.desktop': NAMELESS_DESKTOP } });
  const twoInLatin1 = String.raw`cp a.desktop "$(printf '\350').desktop"; mv a.desktop "$(printf '\351').desktop"`;
  box.run(['dpkg-deb', '--raw-extract', deb, 'tree']);
  box.run(['sh', '-c', twoInLatin1], { cwd: 'tree/usr/share/applications' });
  box.run(['dpkg-deb', '-Zgzip', '--build', 'tree', deb]);
  const { results } = await run(box, ['desktop'], { file: writeChanges(box, 'up', [deb]) });
  box.run(['rm', '-r', 'tree']);
  expect(results).toMatchObject([{ status: 'failed', findings: [{ tag: 'missing-key' }, { tag: 'missing-key' }] }]);
});

test('what needs binaries brings in the build, and is skipped if that fails', async () => {
  const box = sandbox();
  withChrootTools(box, `cat ${keptLog('sbuild-unbuildable')}; exit 2`);
  expect((await run(box, ['install', 'autopkgtest'])).results).toMatchObject([
    { check: 'build', status: 'failed', log: box.path('logs/build.log') },
    {
      check: 'install',
      status: 'skipped',
      reason: 'no binaries were built: the build failed',
      nothingToCheck: undefined,
    },
    { check: 'autopkgtest', status: 'skipped', log: undefined },
  ]);
});

test('a chroot that could not be made is an error, and is not kept', async () => {
  const box = sandbox();
  withChrootTools(box, 'exit 0');
  script(box, 'mmdebstrap', 'shift $(($# - 2)); echo half >"$1"; echo "E: no such suite"; exit 25');
  expect((await run(box, ['build'])).results).toMatchObject([
    { status: 'error', reason: 'cannot make a chroot of sid: mmdebstrap failed with exit status 25: E: no such suite' },
  ]);
  expect(readdirSync(box.path('home/.cache/dgit-ts/chroots-1'))).toEqual([expect.stringMatching(/\.lock$/)]);
});

test('root gets no chroot', async () => {
  const box = sandbox();
  withChrootTools(box, 'exit 0').mockRestore();
  const root = vi.spyOn(process as { geteuid: () => number }, 'geteuid').mockReturnValue(0);
  onTestFinished(() => root.mockRestore());
  const { results } = await run(box, ['build', 'install']);
  const refused = { status: 'skipped', reason: expect.stringContaining("must not run as this machine's root") };
  expect(results).toMatchObject([refused, refused]);
  expect(box.exists('made')).toBe(false);
});

test('a missing tool is named with its package', async () => {
  const box = sandbox();
  expect((await run(box, ['desktop'], {}, { PATH: '/nonexistent' })).results).toMatchObject([
    { status: 'skipped', reason: 'desktop-file-validate is not installed: sudo apt install desktop-file-utils' },
  ]);
});

test('an abort ends all that the tool started, even in another session', async () => {
  const box = sandbox();
  script(box, 'lintian', `cd ${box.root}; setsid sh -c 'echo $$ >new; mv new pid; exec sleep 1000' & wait`);
  const controller = new AbortController();
  const running = run(box, ['lintian', 'desktop'], { signal: controller.signal });
  await vi.waitUntil(() => box.exists('pid'), { timeout: box.timeoutMs });
  controller.abort(new Error('enough'));
  const aborted = { status: 'error', reason: 'enough' };
  expect((await running).results).toMatchObject([aborted, aborted]);
  const stat = `/proc/${box.read('pid').trim()}/stat`;
  // Where nothing reaps orphans, it stays as a zombie.
  expect(existsSync(stat) ? readFileSync(stat, 'latin1') : ') Z ').toContain(') Z ');
});

test('a local archive is served to the chroot, and nothing else is', async () => {
  const box = sandbox();
  box.write('the mirror/dists/sid/a+b', 'inside');
  box.write('private', 'outside');
  const setup = await readAptSetup(programsOf(box), { suite: 'sid', mirror: `file://${box.root}/the%20mirror` });
  await withLocalMirrors(setup, async ({ sources: [line] }) => {
    const url = line.split(' ')[1];
    expect(await (await fetch(`${url}/dists/sid/a%2bb`)).text()).toBe('inside');
    for (const path of ['/..%2fprivate', '/dists', '/absent', 'x/dists/sid/a+b', '/%']) {
      expect((await fetch(url + path)).status, path).toBe(404);
    }
  });
});

test.each([
  ['experimental', 'unstable'],
  ['bookworm-backports-sloppy', 'bookworm'],
  ['bookworm-proposed-updates', 'bookworm'],
  ['our-own', 'our-own'],
])('%s is built on %s', (suite, base) => expect(baseSuiteOf(suite)).toBe(base));

test.each([
  ['Provides: mta\nConflicts: mta\n', 'Provides: mta\n', true],
  ['Provides: mta\nConflicts: mta\n', '', false],
  ['Breaks: two (<< 1.0)\n', '', false],
  ['Conflicts: other, two\n', '', true],
])('binaries with %j and %j conflict: %s', async (one, two, conflicting) => {
  const box = sandbox();
  const debs = Object.entries({ one, two }).map(([name, fields]) => writeDeb(box, '.', { name, fields }));
  expect(haveConflicts(await readBinaries(programsOf(box), debs))).toBe(conflicting);
});

test('binaries that depend on each other are told from those that do not', () => {
  const binary = (name: string, fields: string) => ({ path: '', name, control: parseFirstParagraph(fields, name) });
  const depend = (fields: string) => dependOnEachOther([binary('one', fields), binary('two', 'Provides: abi\n')]);
  const fields = ['Depends: two (= 1)\n', 'Pre-Depends: other | abi\n', 'Depends: other, one\nRecommends: two\n'];
  expect(fields.map(depend)).toEqual([true, true, false]);
});
