import { chmodSync, mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { Readable } from 'node:stream';
import { describe, expect, test } from 'vitest';
import { GitConfig } from '../../src/config/git-config.ts';
import { readLimits } from '../../src/config/limits.ts';
import { buildSourcePackage, type SourceBuildRequest } from '../../src/dsc/build.ts';
import { withLevelForSize } from '../../src/dsc/build/compression.ts';
import { isTarIgnored, parseSourceOptions, tarballOptions } from '../../src/dsc/build/source-options.ts';
import { commitId } from '../../src/git/object.ts';
import { Repository } from '../../src/git/repository.ts';
import { encodeBytes } from '../../src/system/bytes.ts';
import { silentReporter } from '../../src/system/reporter.ts';
import { packageInGit } from '../support/built-package.ts';
import { useDpkgSourceOf } from '../support/rules-mode.ts';
import { type Sandbox, sandbox } from '../support/sandbox.ts';
import { diff, release, SourcePackage, UPSTREAM } from '../support/source-package.ts';
import { directory, file, under } from '../support/tar.ts';
import { makeKey } from '../support/test-distro.ts';

const BINARY = Buffer.from('one\0two');
const FULL_BUILD = 'running a full dpkg-source build';

const patched = () => new SourcePackage().patch('readme.patch', diff('README', UPSTREAM.README, 'Patched.\n'));

/** Builds HEAD of `ex` into `out`. `said` collects warnings and debugging lines. */
async function build(box: Sandbox, request: Partial<SourceBuildRequest> = {}, said: string[] = []) {
  const reporter = {
    ...silentReporter,
    warn: (line: string) => said.push(line),
    debug: (line: string) => said.push(line),
  };
  const repository = new Repository(box.programs('ex'), (await box.repository('ex')).location);
  const importer = { repository, reporter, limits: readLimits(new GitConfig([])), vendors: ['debian'] };
  const commit = commitId(box.git('ex', 'rev-parse', 'HEAD'));
  const where = { origDirectory: box.root, outputDirectory: box.path('out') };
  try {
    return { ...(await buildSourcePackage(importer, { commit, ...where, ...request })), said: said.join('\n') };
  } finally {
    repository.objects.close();
  }
}

function expectHead(box: Sandbox, dsc: string) {
  expect(box.unpackedTree(dsc)).toBe(box.git('ex', 'rev-parse', 'HEAD^{tree}'));
}

const withoutSumsOf = (suffix: string, text: string) =>
  text.replace(new RegExp(`^ \\w+ \\d+ (?=.*(?:${suffix})$)`, 'gm'), ' ');

describe('3.0 (quilt)', () => {
  test('gives what dpkg-source and dpkg-genchanges give, and unpacks to the commit', async () => {
    const box = sandbox();
    const source = patched();
    source.upstream.push(directory('empty'), file('logo.png', BINARY), file('same.bin', BINARY));
    source.addOrig();
    const component = source.addComponent('Docs', under('docs', [file('guide', 'Read me.\n')]), 'xz');
    packageInGit(box, source);
    makeKey(box);
    for (const orig of ['ex_1.0.orig.tar.gz', component]) box.run(['gpg', '--detach-sign', '--armor', orig]);
    symlinkSync('x'.repeat(150), box.path('ex/debian/far'));
    box.commit('ex', 'Awkward files', {
      'debian/upstream/signing-key.asc': box.run(['gpg', '--export', '--armor']),
      'debian/tests/control': 'Test-Command: true\nDepends: hello\n',
      [`debian/${'long/'.repeat(30)}caf\udce9 \u00e9`]: 'odd\n',
      [`debian/${'n'.repeat(93)}`]: '',
      'debian/icon.png': BINARY,
      'debian/.gitignore': 'tmp\n',
      'logo.png': Buffer.concat([BINARY, BINARY]),
      'debian/source/include-binaries': '# Pictures\n debian/icon.png \nlogo.png\nsame.bin\n../outside\n',
      'debian/source/options': 'compression = "bzip2"\nextend-diff-ignore = "^config\\.sub$"\ntar-ignore = *.o\n',
    });
    release(box, 'ex', '1.0-2');
    release(box, 'ex', '1.0-3');

    const built = await build(box, {
      sinceVersion: Promise.resolve('1.0-1'),
      changesOptions: ['-sa', '-mMe <me@example.org>'],
    });
    expect(built.said).toBe('');
    expect(built.products).toEqual(['ex_1.0-3.debian.tar.bz2', 'ex_1.0-3.dsc', 'ex_1.0-3_source.changes']);
    expectHead(box, built.dscPath);
    box.run(['dpkg-source', '-x', built.dscPath, 'unpacked']);
    expect(box.exists('unpacked/empty')).toBe(true);

    box.run(['dpkg-source', '-i(?:^|/)\\.git(?:/|$)', '-I.git', '--no-preparation', '-b', 'ex']);
    const tarball = 'ex_1.0-3.debian.tar.bz2';
    expect(box.run(['bzcat', `out/${tarball}`])).toBe(box.run(['bzcat', tarball]));
    expect(withoutSumsOf('bz2', box.read(built.dscPath))).toBe(withoutSumsOf('bz2', box.read('ex_1.0-3.dsc')));
    const args = ['-S', '-sa', '-mMe <me@example.org>', '-v1.0-1', '-u../out'];
    expect(box.read(built.changesPath)).toBe(`${box.run(['dpkg-genchanges', ...args], { cwd: 'ex' })}\n`);

    box.write(`${component}.asc`, box.read('ex_1.0.orig.tar.gz.asc'));
    expect((await build(box)).said).toMatch(/^cannot verify upstream tarball signature for ex_1.0.orig-Docs.tar.xz/);
  });

  test('refuses what would not unpack to the commit, and delivers nothing', async () => {
    const box = sandbox();
    const start = packageInGit(box, patched());
    const refuses = async (message: RegExp, files: Parameters<Sandbox['commit']>[2], prepare = () => {}) => {
      prepare();
      box.commit('ex', 'Break it', files);
      await expect(build(box)).rejects.toThrow(message);
      box.git('ex', 'reset', '-q', '--hard', start);
    };
    await refuses(/different tree[^]*only in git: new\n {2}only in the source package: src\/main.c/, {
      new: 'x\n',
      'src/main.c': null,
    });
    await refuses(/readme.patch/, { 'debian/patches/readme.patch': diff('README', 'Other.\n', 'Patched.\n') });
    await refuses(/unwanted binary file: debian\/blob/, { 'debian/blob': BINARY });
    await refuses(/debian.series/, { 'debian/patches/debian.series': 'readme.patch\n' });
    await refuses(/only in git: debian\/x.o/, { 'debian/x.o': '', 'debian/source/options': 'tar-ignore = *.o\n' });
    await refuses(/has no debian\/control/, { 'debian/control': null });
    await refuses(/dpkg-source failed[^]*syntax error/, { 'debian/control': 'nonsense\n' });
    useDpkgSourceOf(box, '1.22');
    await refuses(/rules is not executable/, {}, () => chmodSync(box.path('ex/debian/rules'), 0o644));
    await refuses(/outside the package/, {}, () => symlinkSync('/etc/passwd', box.path('ex/debian/link')));
    box.git('ex', 'update-index', '--add', '--cacheinfo', `160000,${start},debian/module`);
    box.git('ex', 'commit', '-qm', 'Add a submodule');
    await expect(build(box)).rejects.toThrow('debian/module is a git submodule');
    box.git('ex', 'reset', '-q', '--hard', start);
    rmSync(box.path('ex_1.0.orig.tar.gz'));
    await expect(build(box)).rejects.toThrow('has no ex_1.0.orig.tar.');
    expect(box.exists('out')).toBe(false);
    expect(readdirSync(box.path('ex/.git/dgit-ts/scratch'))).toEqual([]);
  });

  test('leaves a binary upstream signature to dpkg-source, which converts it', async () => {
    const box = sandbox();
    packageInGit(box, patched());
    makeKey(box);
    box.run(['gpg', '--detach-sign', 'ex_1.0.orig.tar.gz']);
    const built = await build(box);
    expect(built.said).toContain(FULL_BUILD);
    expect(box.read('out/ex_1.0.orig.tar.gz.asc')).toContain('BEGIN PGP SIGNATURE');
    expectHead(box, built.dscPath);
  });
});

test.each([
  ['3.0 (quilt)', '1:1.0-1', false],
  ['3.0 (native)', '1:1.0', false],
  ['1.0', '1.0-1', true],
  ['1.0', '1.0', true],
])('%s %s has the same bytes whatever the umask, settings and date', async (format, version, isFull) => {
  const box = sandbox();
  packageInGit(box, new SourcePackage({ format, version }));
  box.commit('ex', 'Attributes', { 'debian/.gitattributes': '* text eol=crlf export-ignore\n' });
  box.git('ex', 'config', 'core.safecrlf', 'false');
  const first = await build(box);
  expect(first.said.includes(FULL_BUILD)).toBe(isFull);
  expectHead(box, first.dscPath);

  Object.assign(box.env, {
    TZ: 'Asia/Tokyo',
    SOURCE_DATE_EPOCH: '5',
    XZ_OPT: '--check=sha256',
    GZIP: '-1',
    TAR_OPTIONS: '-b1',
  });
  box.git('ex', 'config', 'core.autocrlf', 'true');
  box.git('ex', 'config', 'tar.umask', '077');
  const umask = process.umask(0o077);
  const second = await build(box, { outputDirectory: box.path('again') }).finally(() => process.umask(umask));
  expect(second.products).toEqual(first.products);
  for (const name of first.products)
    expect(readFileSync(box.path('again', name))).toEqual(readFileSync(box.path('out', name)));
});

test('a native tarball holds the whole tree, in several xz blocks if it is large', async () => {
  const box = sandbox();
  packageInGit(box, new SourcePackage({ format: '3.0 (native)', version: '1.0' }));
  box.git('ex', 'mv', 'debian/changelog', 'ChangeLog');
  symlinkSync('../ChangeLog', box.path('ex/debian/changelog'));
  symlinkSync(encodeBytes('caf\udce9'), box.path('ex/link'));
  const many = Object.fromEntries(Array.from({ length: 200 }, (_, i) => [`many/${i}`, `${i}\n`]));
  box.commit('ex', 'More', {
    ...many,
    big: Buffer.alloc(3 << 20),
    'lib.o': BINARY,
    '.pc/kept': '',
    '.gitignore': '*.o\n',
  });
  const built = await build(box);
  expectHead(box, built.dscPath);
  expect(box.run(['xz', '--robot', '--list', 'out/ex_1.0.tar.xz'])).toMatch(/^file\t1\t2\t/m);
});

test('a 1.0 diff that loses a change is refused', async () => {
  const box = sandbox();
  packageInGit(box, new SourcePackage({ format: '1.0' }));
  box.commit('ex', 'Lossy', { empty: '', 'src/main.c': null });
  await expect(build(box)).rejects.toThrow(/only in git: empty\n {2}only in the source package: src\/main.c/);
});

test('dpkg-source judges a version that does not suit the format', async () => {
  const box = sandbox();
  packageInGit(box, new SourcePackage({ format: '3.0 (native)', version: '1.0' }));
  release(box, 'ex', '2.0-1');
  const full = box.attempt(['dpkg-source', '-b', 'ex']);
  // Older dpkg refuses it, and newer dpkg may not.
  const outcome = await build(box).then(() => 'built', String);
  expect(outcome).toMatch(full.status === 0 ? 'built' : /dpkg-source failed[^]*revision/);
});

test('a failed delivery leaves the older files as they were', async () => {
  const box = sandbox();
  packageInGit(box, patched());
  box.write('out/ex_1.0-1.dsc', 'older');
  box.write('out/ex_1.0.orig.tar.gz', 'another orig');
  await expect(build(box)).rejects.toThrow('is not the same as');
  rmSync(box.path('out/ex_1.0.orig.tar.gz'));
  mkdirSync(box.path('out/ex_1.0-1_source.changes'));
  await expect(build(box)).rejects.toThrow('cannot write the built files');
  expect(readdirSync(box.path('out')).sort()).toEqual([
    'ex_1.0-1.dsc',
    'ex_1.0-1_source.changes',
    'ex_1.0.orig.tar.gz',
  ]);
  expect(box.read('out/ex_1.0-1.dsc')).toBe('older');
});

test("tag2upload's build adds a buildinfo and the git archive", async () => {
  const box = sandbox();
  const commit = packageInGit(box, patched());
  makeKey(box);
  box.git('ex', 'tag', 'v1.0');
  const message = `ex release 1.0-1 for sid\n\n[dgit distro=test split --quilt=linear]\n[dgit please-upload source=ex version=1.0-1 upstream-tag=v1.0 upstream=${commit}]`;
  box.git('ex', 'tag', '-s', '-m', message, 'test/1.0-1');
  const building = build(box, { tag2upload: { distro: 'test', upstream: { tag: 'v1.0', commit } } });
  // dgit 10.7 lacks the program that makes the git archive, and no upload may go without that.
  if (!box.exists('/usr/bin/mini-git-tag-fsck')) {
    await expect(building).rejects.toThrow('cannot run mini-git-tag-fsck');
    return expect(box.exists('out')).toBe(false);
  }
  const built = await building;
  expect(built.products).toEqual(expect.arrayContaining(['ex_1.0-1.git.tar.xz', 'ex_1.0-1_source.buildinfo']));
  expect(box.run(['tar', 'tf', 'out/ex_1.0-1.git.tar.xz'])).toContain('refs/tags/v1.0');
  // No build would need reprepro.
  expect(box.read('out/ex_1.0-1_source.buildinfo')).toMatch(/^ reprepro \(= \S+\),$/m);
  box.run(['dscverify', '--no-sig-check', built.changesPath]);
  expect(box.git('ex', 'status', '--porcelain')).toBe('');
});

test('options are read as dpkg-source reads them', () => {
  const options = parseSourceOptions(
    '# note\n compression = "gzip"\n--compression-level 3\nsingle-debian-patch\ntar-ignore=\'*.[oa]\'\n',
  );
  expect(tarballOptions([...options, '-zbest', '-DFoo=bar'])).toEqual({
    compression: { name: 'gzip', level: 'best' },
    tarIgnores: ['*.[oa]'],
    unknown: undefined,
  });
  for (const option of [
    '--tar-ignore',
    '-I[^a]',
    '-Zzstd',
    '-Tfile',
    '--include-binaries',
    '--create-empty-orig',
    '--format=1.0',
  ]) {
    expect(tarballOptions([option]).unknown).toBe(option);
  }
  expect(
    ['a/b/c.o', 'debian/tmp', 'x/debian/tmp', 'debian/tmpl'].map((path) => isTarIgnored('debian/tmp/', path)),
  ).toEqual([false, true, true, false]);
});

test('only a large tarball with no level of its own is compressed in haste, and it stays whole', async () => {
  const levelOf = async (chunks: number, level?: string) => {
    const data = Array.from({ length: chunks }, (_, index) => Buffer.alloc(2 ** 17, index));
    const [whole, compression] = await withLevelForSize(Readable.from(data)[Symbol.asyncIterator](), {
      name: 'xz',
      level,
    });
    expect(Buffer.concat(await Readable.from(whole).toArray()).equals(Buffer.concat(data))).toBe(true);
    return compression.level;
  };
  expect([await levelOf(2), await levelOf(5), await levelOf(5, '9')]).toEqual([undefined, '2', '9']);
});
