// Runs the `sh` blocks of the guides as they are written.
import { expect, test } from 'vitest';
import { runGuide } from '../support/guides.ts';
import { LocalArchive } from '../support/local-archive.ts';
import { type Sandbox, sandbox } from '../support/sandbox.ts';
import { compress, diff, SourcePackage } from '../support/source-package.ts';
import { file, tar, under } from '../support/tar.ts';
import { makeKey } from '../support/test-distro.ts';

const README = 'Settings are in /usr/local/etc.\n';
const upstream = (greeting: string) => [
  file('README', README),
  file('frob.sh', `#!/bin/sh\necho ${greeting} world\n`, 0o755),
];

function frob(box: Sandbox, directory: string) {
  const source = new SourcePackage({ source: 'frob', suite: 'unstable' });
  source.upstream = upstream('Helo');
  return source.patch('paths.patch', diff('README', README, 'Settings are in /etc.\n')).write(box, directory);
}

/** An archive that has the names of Debian's suites. */
function standInForDebian(box: Sandbox) {
  makeKey(box);
  return new LocalArchive(box, 'home/archive', '--distro=test', '--suite=sid');
}

/** The archive's source package must be the tree that the reader ends with. */
function expectPublished(box: Sandbox, version: string, series: string) {
  const dsc = `home/archive/mirror/pool/main/f/frob/frob_${version}.dsc`;
  expect(box.unpackedTree(dsc)).toBe(box.git('work/frob', 'rev-parse', 'HEAD^{tree}'));
  expect(box.read('work/frob/debian/patches/series').replace(/^#.*\n/gm, '')).toBe(series);
  expect(JSON.parse(box.dgit('work/frob', 'status', '--json'))).toMatchObject({ next: null });
}

test("fixing someone else's package", () => {
  const box = sandbox();
  standInForDebian(box).add(frob(box, 'seed'));
  expect(runGuide(box, 'fixing')).toMatch(/1 commit is not yet a patch[^]*Next: +dgit changelog --release/);
  expectPublished(box, '1.0-1.1', 'paths.patch\nfix-the-greeting.patch\n');
  box.run(['dpkg-source', '-x', 'seed/frob_1.0-1.dsc', 'theirs']);
  box.run(['patch', '-p1', '-i', '../work/frob.debdiff'], { cwd: 'theirs' });
  box.run(['diff', '-r', '-x', '.pc', '-x', '.git', 'theirs', 'work/frob']);
  expect(box.run(['sh', 'theirs/frob.sh'])).toBe('Hello, world');
});

test('maintaining your own package', { tags: 'long' }, () => {
  const box = sandbox();
  standInForDebian(box);
  for (const [version, greeting] of [
    ['1.0', 'Helo'],
    ['1.1', 'Hello'],
  ])
    box.write(`work/frob-${version}.tar.gz`, compress(tar(under(`frob-${version}`, upstream(greeting))), 'gz'));
  expect(runGuide(box, 'maintaining')).toMatch(/Next: +dgit push-source\n/);
  expectPublished(box, '1.1-1', 'name-the-right-directory.patch\n');
  expect(box.read('work/frob/debian/patches/name-the-right-directory.patch')).toMatch(
    /^Forwarded: not-needed$[^]*^\+On Debian/m,
  );
  box.run(['sh', '-c', 'dpkg-deb --extract work/frob_1.0-1_*.deb root']);
  expect(box.run(['sh', 'root/usr/bin/frob.sh'])).toBe('Hello world');
});

test('running a private archive', { tags: 'long' }, () => {
  const box = sandbox();
  makeKey(box);
  frob(box, 'work');
  const output = runGuide(box, 'archive');
  expect(output).toMatch(/^acme-stable\|main\|\w+: frob 1.0-1\+acme1\nacme-stable\|main\|source: frob 1.0-1\+acme1$/m);
  expectPublished(box, '1.0-1+acme1', 'paths.patch\nfix-the-greeting.patch\n');
});

test('coming from git-buildpackage', () => {
  const box = sandbox();
  const dsc = frob(box, 'seed');
  standInForDebian(box).add(dsc);
  box.run(['gbp', 'import-dsc', '--pristine-tar', box.path(dsc), 'imported']);
  box.git('.', 'clone', '-q', '--bare', 'imported', 'forge/frob.git');
  box.write('work/frob-1.1.tar.gz', compress(tar(under('frob-1.1', upstream('Hello'))), 'gz'));
  runGuide(box, 'gbp');
  box.run(['dpkg-source', '-x', 'home/archive/mirror/pool/main/f/frob/frob_1.1-1.dsc', 'unpacked']);
  expect(box.run(['sh', 'unpacked/frob.sh'])).toBe('Hello everyone');
  expect(box.read('unpacked/debian/changelog')).toMatch(
    /^frob \(1.1-1\) unstable;.*\n\n {2}\* New upstream release 1.1.\n {2}\* Greet everyone \(Closes: #123\)\n {2}\* Install the script\n\n/,
  );
  const withGbp = `mkdir theirs; cd theirs; gbp clone --pristine-tar ../forge/frob.git; cd frob; gbp export-orig --pristine-tar
    cmp ../frob_1.1.orig.tar.gz ../../work/frob-1.1.tar.gz; git diff --exit-code debian/1.1-1; gbp pq import; sh frob.sh`;
  expect(box.run(['sh', '-ec', withGbp])).toMatch(/Hello everyone$/);
  expect(JSON.parse(box.dgit('work/frob', 'status', '--json'))).toMatchObject({ next: null });
});
