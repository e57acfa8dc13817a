// Runs the `sh` blocks of the guides as they are written.
import { expect, test } from 'vitest';
import { runGuide } from '../support/guides.ts';
import { LocalArchive } from '../support/local-archive.ts';
import { type Sandbox, sandbox } from '../support/sandbox.ts';
import { changelogEntry, compress, diff, MAINTAINER, SourcePackage } from '../support/source-package.ts';
import { standInForChroot, writeBase } from '../support/stand-in-chroot.ts';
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

/** A repository whose binaries are empty. Each depends on the libgreet that it was built with. */
function unreleased(box: Sandbox, source: string, buildDepends: string, binaries: Record<string, string>) {
  const stanzas = Object.entries(binaries).map(
    ([name, depends]) =>
      `\nPackage: ${name}\nArchitecture: any\nDepends: ${depends}\nDescription: greets\n It is an example.\n`,
  );
  box.init(`work/${source}`);
  box.write(`work/${source}/debian/rules`, GREETING_RULES, 0o755);
  box.commit(`work/${source}`, 'Start', {
    'debian/changelog': changelogEntry('1.0', { source, suite: 'UNRELEASED' }),
    'debian/control': `Source: ${source}\nSection: misc\nPriority: optional\nMaintainer: ${MAINTAINER}\nBuild-Depends: ${buildDepends}\n${stanzas.join('')}`,
    'debian/source/format': '3.0 (native)\n',
  });
}

const GREETING_RULES = `#!/usr/bin/make -f
build build-arch build-indep binary-indep clean: ;
binary binary-arch:
\tset -e; for each in $$(sed -n 's/^Package: //p' debian/control); do \\
\t  mkdir -p debian/$$each/DEBIAN debian/$$each/usr/include/$$each; \\
\t  dpkg-gencontrol -p$$each -Pdebian/$$each -Vgreet=$$(ls $$CPATH | grep 'libgreet[0-9]'); \\
\t  dpkg-deb --root-owner-group -Zgzip --build debian/$$each ..; done
`;

test(
  'running a private archive',
  { tags: 'long' },
  () => {
    const box = sandbox();
    box.timeoutMs = 600_000;
    const architecture = box.run(['dpkg', '--print-architecture']);
    makeKey(box);
    writeBase(box, 'bookworm', [architecture]);
    standInForChroot(box, architecture);
    unreleased(box, 'libgreet', 'build-essential', { libgreet1: 'libc6', 'libgreet-dev': 'libgreet1' });
    unreleased(box, 'greeter', 'libgreet-dev', { greeter: '${greet}' });
    // The guide's base is on the network, and lintian would refuse empty packages.
    const settings = `dgit archive init ~/archive --base-suite=bookworm --base-mirror=${box.path('base')} --base-keyring=${box.path('base.gpg')} --checks=build`;
    const listing = 'reprepro -b ~/archive -T deb list release';
    const output = runGuide(box, 'archive', { before: { Build: settings, 'Roll back': listing } });
    expect(output).toMatch(/^release.*: greeter 1.0\+b1\nrelease.*: libgreet-dev 1.1\nrelease.*: libgreet2 1.1$/m);
    expect(box.run(['sh', '-c', listing]).replace(/^.*: /gm, '')).toBe('greeter 1.0\nlibgreet-dev 1.0\nlibgreet1 1.0');
    box.dgit('.', 'clone', 'libgreet', 'release');
    expect(box.read('libgreet/debian/control')).toContain('Package: libgreet1');
  },
  600_000,
);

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
