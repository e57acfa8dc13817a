import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parseReleaseName } from '../../src/dsc/upstream-release.ts';
import { script } from '../support/pushing.ts';
import { DGIT, sandbox } from '../support/sandbox.ts';
import { compress } from '../support/source-package.ts';
import { file, tar, under } from '../support/tar.ts';

const RELEASE = tar(under('Frob', [file('Makefile', 'all:\n'), file('dos.txt', 'one\r\ntwo\n')]));

test.each([
  ['frob-1.2.tar.gz', 'frob', '1.2'],
  ['frob_1.2+dfsg.orig.tar.xz', 'frob', '1.2+dfsg'],
  ['Frob_Lib-v1.2-rc1.tgz', 'frob-lib', '1.2~rc1'],
  ['font-3270-2.0.tar.bz2', 'font-3270', '2.0'],
  ['7zip-21.07-src.tar.xz', '7zip', '21.07'],
  ['frob-1.2-3.tar', 'frob', '1.2-3'],
  ['tzdata-2024a.tar.zst', 'tzdata', '2024a'],
  ['v1.2.tar.gz', undefined, '1.2'],
  ['1.2-2.0.tar.gz', undefined, '1.2-2.0'],
  ['frob.tar.gz', 'frob', undefined],
])('%s names %s %s', (name, source, upstreamVersion) => {
  expect(parseReleaseName(name)).toMatchObject({ source, upstreamVersion });
});

test("new commits upstream's bytes and debmake's templates, and both dgits build the result", () => {
  const box = sandbox();
  const awkward = [
    file('.gitattributes', '* text eol=crlf\n'),
    file('.gitignore', 'debian\n'),
    file('debian/old', 'Theirs.\n'),
  ];
  const members = [file('Makefile', 'all:\n'), file('dos.txt', 'one\r\ntwo\n'), ...awkward];
  // The name lies about the compression.
  box.write('got/Frob-1.0-rc1.tgz', compress(tar(under('Frob', members)), 'bz2'));
  box.run([DGIT, 'new', 'got/Frob-1.0-rc1.tgz'], { env: { DEBEMAIL: undefined, DEBFULLNAME: undefined } });
  expect(box.read('frob_1.0~rc1.orig.tar.bz2')).toBe(box.read('got/Frob-1.0-rc1.tgz'));
  expect(box.read('frob/debian/changelog')).toMatch(/^frob \(1.0~rc1-1\) unstable;[^]* -- Tester <t@example.org> /);
  expect(box.exists('frob/debian/old')).toBe(false);
  expect(box.git('frob', 'status', '--porcelain', '--ignored')).toBe('');
  expect(box.git('frob', 'rev-parse', 'upstream/1.0_rc1')).toBe(box.git('frob', 'rev-parse', 'HEAD^'));

  const tree = box.git('frob', 'rev-parse', 'HEAD^{tree}');
  box.dgit('frob', '-wn', '-v_', 'build-source');
  expect(box.unpackedTree('frob_1.0~rc1-1.dsc')).toBe(tree);
  box.peer('frob', '-wn', '-v_', 'build-source');
  expect(box.git('frob', 'rev-parse', 'HEAD^{tree}')).toBe(tree);
});

test('lintian finds no error in the templates, with the examples that newer debmakes add', () => {
  const box = sandbox();
  script(box, 'debmake', '/usr/bin/debmake "$@" && echo Example. | tee debian/source/options.ex debian/postinst.ex');
  box.write('frob-1.0.tar.gz', compress(RELEASE, 'gz'));
  box.run([DGIT, 'new', 'frob-1.0.tar.gz'], { env: { PATH: `${box.path('scripts')}:${box.env.PATH}` } });
  expect(box.git('frob', 'ls-files', 'debian')).not.toMatch(/\.ex$|README/m);
  expect(box.dgit('frob', 'check', '--checks=lintian')).toContain('lintian: passed');
});

test('the options name what the file does not, and a plain or zstd tarball becomes xz', () => {
  const box = sandbox();
  box.write('latest', RELEASE);
  box.dgit(
    '.',
    'new',
    '-p',
    'libfrob++',
    '--version=2.0-b+ds',
    '--suite=UNRELEASED',
    '--binaryspec=libfrob2,libfrob-dev',
    'latest',
    'my dir',
  );
  expect(box.read('my dir/debian/changelog')).toMatch(/^libfrob\+\+ \(2.0-b\+ds-1\) UNRELEASED;/);
  expect(
    box
      .read('my dir/debian/control')
      .match(/^Package: .*/gm)
      ?.sort(),
  ).toEqual(['Package: libfrob-dev', 'Package: libfrob2']);
  box.run(['zstd', '-q', 'latest', '-o', 'frob-3.tar.zst']);
  box.dgit('.', 'new', 'frob-3.tar.zst');
  for (const orig of ['libfrob++_2.0-b+ds.orig.tar.xz', 'frob_3.orig.tar.xz'])
    box.run(['sh', '-c', `xzcat ${orig} | cmp - latest`]);

  box.dgit('.', 'new', 'frob_3.orig.tar.xz', 'again');
  expect(box.git('again', 'rev-parse', 'upstream/3^{tree}')).toBe(box.git('frob', 'rev-parse', 'upstream/3^{tree}'));
});

test('a refusal, a failure and a dry run leave nothing behind', () => {
  const box = sandbox();
  for (const name of ['frob-1.0.tar.gz', 'frob.tar.gz', 'v1.0.tar.gz', 'taken-1.0.tar.gz', 'twin-1.0.tar.gz'])
    box.write(`in/${name}`, compress(RELEASE, 'gz'));
  box.write('in/cut-1.0.tar.gz', compress(RELEASE, 'gz').subarray(0, 60));
  box.write('in/zip-1.0.tar.gz', 'PK\x03\x04');
  box.write('in/empty-1.0.tar.gz', compress(tar([]), 'gz'));
  box.write('in/taken/file', '');
  box.write('in/twin_1.0.orig.tar.gz', 'Something else.');
  script(box, 'debmake', 'echo No templates today >&2; exit 1');
  const before = readdirSync(box.path('in'));
  for (const [name, status, message] of [
    ['frob.tar.gz', 8, '--version=VERSION'],
    ['v1.0.tar.gz', 8, '-p PACKAGE'],
    ['absent-1.0.tar.gz', 255, 'does not exist'],
    ['zip-1.0.tar.gz', 255, 'mk-origtargz'],
    ['cut-1.0.tar.gz', 255, 'cannot decompress'],
    ['empty-1.0.tar.gz', 255, 'no upstream files'],
    ['taken-1.0.tar.gz', 255, 'exists already'],
    ['twin-1.0.tar.gz', 255, 'is not the orig'],
    ['frob-1.0.tar.gz', 255, 'No templates today'],
  ] as const) {
    const result = box.attempt([DGIT, 'new', name], {
      cwd: 'in',
      env: { PATH: `${box.path('scripts')}:${box.env.PATH}` },
    });
    expect(result).toMatchObject({ status, stderr: expect.stringContaining(message) });
  }
  expect(box.dgit('in', '-n', 'new', 'frob-1.0.tar.gz')).toContain('would start frob 1.0-1 for unstable in frob');
  expect(readdirSync(box.path('in'))).toEqual(before);
  expect(box.read('in/twin_1.0.orig.tar.gz')).toBe('Something else.');
});

test("the upstream tag is named as the user's gbp.conf says", () => {
  const box = sandbox();
  box.env.GBP_CONF_FILES = box.write('gbp.conf', '[DEFAULT]\nupstream-tag = v%(version)s\n');
  box.dgit('.', 'new', box.write('frob-1.0.tar.gz', compress(tar(under('frob', [file('Makefile', 'all:\n')])), 'gz')));
  expect(box.git('frob', 'tag')).toBe('v1.0');
});
