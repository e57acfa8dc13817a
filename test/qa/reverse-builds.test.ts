// apt and dose are real here, and sbuild is a stand-in. scripts/check-chroots has a case with the real one.
import { createHash } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Paragraph, parseControlFile } from '../../src/debian/deb822.ts';
import * as namespace from '../../src/qa/chroot/user-namespace.ts';
import { formatSummary } from '../../src/qa/formats/summary.ts';
import { findDependents } from '../../src/qa/reverse/dependents.ts';
import { parseCheckList } from '../../src/qa/results.ts';
import { runChecks } from '../../src/qa/run-checks.ts';
import { Programs } from '../../src/system/programs.ts';
import { silentReporter as reporter } from '../../src/system/reporter.ts';
import { soundPackage, writeChanges, writeDeb } from '../support/checked-package.ts';
import { script } from '../support/pushing.ts';
import { type Sandbox, sandbox } from '../support/sandbox.ts';
import { DATE } from '../support/source-package.ts';
import { makeKey } from '../support/test-distro.ts';

const listing = (text: string, name: string) =>
  ` ${createHash('sha256').update(text).digest('hex')} ${text.length} ${name}\n`;

const binary = (name: string, fields = '') =>
  `Package: ${name}\nVersion: 2.0\nArchitecture: all\nFilename: ${name}.deb\nSize: 1\n${fields}\n`;

/** Writes the files of each source package, and gives their index. */
function sourcesIn(box: Sandbox, directory: string, buildDepends: Record<string, string>) {
  const stanzas = Object.entries(buildDepends).map(([name, relations]) => {
    const [tarball, dscName] = [`${name}_1.tar.gz`, `${name}_1.dsc`];
    const fields = `Format: 3.0 (native)\nVersion: 1\nArchitecture: all\nBuild-Depends: ${relations}\nChecksums-Sha256:\n${listing(name, tarball)}`;
    const dsc = `Source: ${name}\n${fields}`;
    box.write(`${directory}/pool/${tarball}`, name);
    box.write(`${directory}/pool/${dscName}`, dsc);
    return `Package: ${name}\nDirectory: pool\n${fields}${listing(dsc, dscName)}\n`;
  });
  return stanzas.join('');
}

function publish(box: Sandbox, directory: string, packages: string, sources?: Record<string, string>) {
  const indexes = {
    'main/binary-amd64/Packages': packages,
    ...(sources && { 'main/source/Sources': sourcesIn(box, directory, sources) }),
  };
  const lines = Object.entries(indexes).map(([path, text]) => {
    box.write(`${directory}/dists/sid/${path}`, text);
    return listing(text, path);
  });
  const input = `Codename: sid\nDate: ${DATE}\nComponents: main\nArchitectures: amd64\nSHA256:\n${lines.join('')}`;
  box.run(['gpg', '--batch', '--yes', '--clearsign', '-o', `${directory}/dists/sid/InRelease`], { input });
}

/** Does what the name of the source package says. It has the new binaries if the chroot is told to prefer them. */
const SBUILD = String.raw`for a; do case $a in --chroot=*) chroot=${'${a#*=}'};; --build-dir=*) out=${'${a#*=}'};; esac; done
name=$(basename $a _1.dsc)
if tar -tf $chroot | grep -q preferences.d/; then with=with; cp $chroot $ROOT/forced.tar; else with=without; fi
echo $name $with >>$ROOT/builds
fail() { printf '%s\n' "$2" "Fail-Stage: $1" 'Status: attempted'; exit 2; }
version=1.0-1
case $name-$with in
  broken-with | hopeless-* | unlucky-with) fail build 'make: *** Error 1' ;;
  clashing-with) fail install-deps 'dpkg: error processing archive /tmp/libex-dev.deb (--unpack):
 trying to overwrite a file' ;;
  unlucky-without) fail install-deps 'E: Failed to fetch http://mirror.example.org/a.deb' ;;
  stale-*) version=2.0 ;;
  slow-*) touch $ROOT/started; exec sleep 1000 ;;
esac
cd $out
echo "Installed-Build-Depends: libex-dev (= $version)" >x.buildinfo
line="$(wc -c <x.buildinfo) misc optional x.buildinfo"
printf '%s\n' 'Checksums-Sha256:' " $(sha256sum x.buildinfo | cut -c-64) $(wc -c <x.buildinfo) x.buildinfo" \
  Files: " $(md5sum x.buildinfo | cut -c-32) $line" >x.changes
echo 'Status: successful'`;

function setUp() {
  const box = sandbox();
  makeKey(box);
  box.run(['gpg', '--output', 'key.gpg', '--export']);
  const allowed = vi.spyOn(namespace, 'whyNoNamespace').mockReturnValue(undefined);
  onTestFinished(() => allowed.mockRestore());
  script(box, 'newuidmap', 'exit 99');
  script(box, 'mmdebstrap', 'shift $(($# - 2)); tar -cf "$1" -T /dev/null');
  script(box, 'sbuild', `ROOT=${box.root}\n${SBUILD}`);
  const deb = writeDeb(box, 'up', { name: 'libex-dev', fields: 'Provides: ex-api\n' });
  const file = writeChanges(box, 'up', [soundPackage().write(box, 'up'), deb]);
  const env = { ...box.env, PATH: `${box.path('scripts')}:${box.env.PATH}` };
  const check = async (more = {}, signal?: AbortSignal) => {
    box.write('builds', '');
    const settings = {
      suite: 'sid',
      architecture: 'amd64',
      mirror: `file://${box.path('mirror')}`,
      extraRepositories: [`deb [signed-by=${box.path('key.gpg')}] file://${box.path('ours')} sid main`],
      ...more,
    };
    const request = { file, checks: ['reverse-builds'] as const, settings, logDirectory: 'logs', signal };
    const { results } = await runChecks(new Programs({ cwd: box.root, env, reporter }), reporter, request);
    return results[0];
  };
  return { box, check };
}

const SUITE =
  binary('build-essential') +
  binary('libex-dev', 'Source: ex\nProvides: ex-api\n') +
  binary('libex-old-dev', 'Source: ex\n') +
  binary('libex1', 'Source: ex\n') +
  binary('strict-dev', 'Depends: libex-dev (>= 2)\n') +
  binary('easy-dev', 'Depends: libex-dev, libex1\n');

test('only what the new binaries break is reported', async () => {
  const { box, check } = setUp();
  publish(box, 'mirror', SUITE, {
    ex: 'libex-dev',
    unrelated: 'build-essential',
    broken: 'absent | ex-api',
    clashing: 'libex-dev',
    hopeless: 'libex-dev:native',
    stranded: 'libex-old-dev',
    'far-and-broken': 'strict-dev',
    'far-and-fine': 'easy-dev',
    'far-and-hopeless': 'strict-dev, absent',
    omitted: 'libex-dev',
  });
  publish(box, 'ours', '', { sound: 'libex-dev' });
  box.write('logs/reverse-builds.earlier.with.log', '');
  const result = await check({ reverseLimit: 4 });
  expect(formatSummary([result]).replaceAll(box.root, '')).toBe(`reverse-builds: failed (4 errors, 1 warning, 2 notes)
  error: breaks-build-dependencies: stranded 1: stranded Depends: libex-old-dev
  error: breaks-build-dependencies: far-and-broken 1: strict-dev Depends: libex-dev (>= 2)
  error: breaks-build: broken 1: make: *** Error 1
    log: /logs/reverse-builds.broken.with.log
    log: /logs/reverse-builds.broken.without.log
  error: breaks-build: clashing 1: libex-dev.deb: trying to overwrite a file
    log: /logs/reverse-builds.clashing.with.log
    log: /logs/reverse-builds.clashing.without.log
  warning: not-rebuilt: 1 left out, as the limit is 4: omitted
  info: indirect-dependents: 3 checked for installable build dependencies, but not built
  info: rebuilt: 1 built with the new binaries, 2 broken by them, 1 failed without them too
  log: /logs/reverse-builds.log
ex 1.0-1: failed
`);
  expect(box.read('builds')).toMatch(/^sound with\nbroken with\nbroken without\n/);
  expect(box.read('logs/reverse-builds.broken.with.log')).toContain('Error 1');
  expect(readdirSync(box.path('logs')).join()).not.toMatch(/earlier|sound/);

  // Given the chroot's settings, apt replaces an installed version that is higher, or looks just the same.
  box.run(['mkdir', '-p', 'root/var/lib/apt/lists/partial']);
  box.run(['tar', '-C', 'root', '-xf', 'forced.tar']);
  box.write('root/etc/apt/sources.list', `deb [trusted=yes] file:${box.path('root/srv/dgit-check/forced')} ./\n`);
  box.write('status', binary('libex-dev', 'Status: install ok installed\n'));
  const config = `Dir "${box.path('root')}"; Dir::State::status "${box.path('status')}"; APT::Sandbox::User root;\n`;
  const apt = { env: { APT_CONFIG: box.write('apt.conf', config) } };
  box.run(['apt-get', 'update'], apt);
  expect(box.run(['apt-get', '--simulate', '-y', 'dist-upgrade'], apt)).toContain('Inst libex-dev [2.0] (1.0-1 ');
  box.write('status', `Status: install ok installed\n${box.run(['sh', '-c', 'dpkg-deb --field up/*.deb'])}\n`);
  expect(box.run(['apt-get', '--simulate', '-y', 'dist-upgrade'], apt)).toContain('Inst libex-dev [1.0-1] (1.0-1 ');
});

test('what could not be found out is no pass', async () => {
  const { box, check } = setUp();
  publish(box, 'mirror', SUITE);
  publish(box, 'ours', '', { stale: 'libex-dev', tampered: 'libex-dev', unlucky: 'libex-dev' });
  box.write('ours/pool/tampered_1.tar.gz', 'TAMPERED');
  expect(await check()).toMatchObject({
    status: 'error',
    findings: [
      { tag: 'no-sources', message: expect.stringContaining('mirror/ sid') },
      { tag: 'no-verdict', message: 'stale 1: it was built with libex-dev (= 2.0), and not with the new version' },
      { tag: 'no-verdict', message: expect.stringMatching(/^tampered 1: .*Hash Sum mismatch/) },
      { tag: 'no-verdict', message: expect.stringMatching(/^unlucky 1: .*Failed to fetch/) },
    ],
  });

  const many = Array.from({ length: 21 }, (_, index) => [index === 0 ? 'slow' : `sound${index}`, 'libex-dev']);
  publish(box, 'mirror', SUITE, Object.fromEntries(many));
  const onlyMirror = { extraRepositories: [], keyrings: [box.path('key.gpg')] };
  const tooMany = await check(onlyMirror);
  expect(tooMany).toMatchObject({ status: 'skipped', reason: expect.stringMatching(/^21 packages .*--reverse-limit/) });
  expect([tooMany.nothingToCheck, box.read('builds')]).toEqual([undefined, '']);

  const controller = new AbortController();
  const running = check({ ...onlyMirror, reverseLimit: 21 }, controller.signal);
  await vi.waitUntil(() => box.exists('started'), { timeout: box.timeoutMs });
  controller.abort(new Error('enough'));
  expect(await running).toMatchObject({
    status: 'error',
    reason: 'enough',
    findings: [{ logs: ['reverse-builds.slow.with.log'] }, { message: expect.stringMatching(/^20 left out/) }],
  });

  script(box, 'dose-builddebcheck', 'exit 0');
  expect(await check(onlyMirror)).toMatchObject({ status: 'error', reason: expect.stringContaining('dose') });
  expect(await check({ extraRepositories: [] })).toMatchObject({
    status: 'error',
    reason: expect.stringMatching(/not signed/),
  });

  box.run(['rm', '-r', 'home/.cache/dgit-ts/binary-indexes-1', 'mirror/dists/sid/main/source']);
  expect(await check(onlyMirror)).toMatchObject({ status: 'error', reason: expect.stringContaining('Sources') });
  publish(box, 'mirror', SUITE);
  expect(await check(onlyMirror)).toMatchObject({
    status: 'skipped',
    reason: expect.stringMatching(/has a Sources index/),
  });
  publish(box, 'mirror', SUITE, { unrelated: 'build-essential' });
  expect(await check(onlyMirror)).toMatchObject({ status: 'skipped', nothingToCheck: true });
});

test('every source is built with what build-essential needs', () => {
  const stanzas = (text: string) => parseControlFile(text, 'a test').paragraphs;
  const sources = [{ name: 'plain', stanza: new Paragraph() }];
  const binaries = stanzas(
    binary('build-essential', 'Depends: cc\n') + binary('gcc', 'Provides: cc\nDepends: libex1\n'),
  );
  const indirect = (name: string) =>
    findDependents({ source: 'ex' }, { sources, binaries }, stanzas(binary(name))).indirect;
  expect([indirect('libex1'), indirect('other')]).toEqual([sources, []]);
});

test('"all" does not bring it in', () => {
  expect(parseCheckList('all', '').join()).toBe('build,lintian,desktop,install,autopkgtest,debdiff,provenance');
  expect(parseCheckList('reverse-builds,all', '').at(-1)).toBe('reverse-builds');
});
