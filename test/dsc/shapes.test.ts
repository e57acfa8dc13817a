// Each kind of source package, judged by what dpkg-source makes of it.
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { importDsc } from '../support/importing.ts';
import { sandbox } from '../support/sandbox.ts';
import { diff, numbered, SourcePackage, UPSTREAM } from '../support/source-package.ts';
import { directory, file, hardLink, MAGIC, type Member, octal, pax, symlink, tar, under } from '../support/tar.ts';

type Shape = (p: SourcePackage) => unknown;
const upstream =
  (...members: Member[]): Shape =>
  (p) =>
    p.upstream.push(...members);
/** Members with their full names, after the usual ones below `top/`. */
const after =
  (members: Member[], magic = MAGIC.gnu): Shape =>
  (p) =>
    p.addOrig(tar([...under('top', p.upstream), ...members], magic));
const overlay =
  (inOrig: Member[], inDebian: Member[]): Shape =>
  (p) => {
    p.upstream.push(...inOrig);
    p.addDebianTarball([...p.debianMembers(), ...inDebian]);
  };
const LATIN1 = 'caf\udce9';
const DEEP = `${'a-long-directory-name/'.repeat(12)}leaf`;

const IN_PROCESS: Record<string, Shape> = {
  'no top directory, with .pc at several depths': (p) =>
    p.addOrig(tar([...p.upstream, file('.pc/a', ''), file('src/.pc/b', ''), file('src/x/.pc/c', '')])),
  'names starting ./, with .pc at several depths': (p) =>
    p.addOrig(tar(under('.', [...p.upstream, file('.pc/a', ''), file('src/.pc/b', '')]))),
  'only some names starting ./, with a .pc': (p) =>
    p.addOrig(tar([file('./a', ''), ...p.upstream, file('src/.pc/b', '')])),
  'a .pc with an absolute name': (p) => p.addOrig(tar([...p.upstream, file('/src/.pc/b', '')])),
  'a .pc beside the top directory and inside it': after([
    file('.pc/a', ''),
    file('top/.pc/b', ''),
    file('top/src/.pc/c', ''),
  ]),
  'a .git beside the top directory': after([file('.git/HEAD', 'x')]),
  'an empty directory beside the top directory': after([directory('empty')]),
  'a single file at the top': (p) => p.addOrig(tar([file('only', 'x')])),
  'absolute names and doubled slashes': after([file('/top/absolute', 'a'), file('top//./src/doubled', 'b')]),
  'GNU long names and link targets': upstream(
    file(DEEP, 'x'),
    symlink('soft', DEEP),
    hardLink('hard', DEEP),
    file('x'.repeat(91), 'full'),
  ),
  'pax names, a global header and a ustar prefix': after(
    [
      pax({ comment: 'x' }, 'g'),
      pax({ path: 'top/größe', size: '1' }),
      file('top/short', 'a'),
      { ...file('leaf', 'b'), raw: { 345: `top/${'d'.repeat(95)}` } },
      pax({ linkpath: 'größe' }),
      symlink('top/link', 'short'),
    ],
    MAGIC.ustar,
  ),
  'v7, with directories known by their slash': (p) =>
    p.addOrig(
      tar(
        under('top', p.upstream).map((m) => ({ ...m, type: '\0', raw: { 100: '   755 \0' } })),
        MAGIC.v7,
      ),
    ),
  'names in Latin-1, and awkward ones': upstream(
    ...[LATIN1, 'café', '\u{1f600}', '\uffee', 'new\nline', '"q"', 'a\\b', '-rf', 'src.c', 'src-x', 'src0'].map(
      (name) => file(name, name),
    ),
    symlink('l', LATIN1),
  ),
  'odd modes': upstream(...[0, 0o400, 0o100, 0o654, 0o645, 0o4755].map((mode) => file(`m${mode}`, 'x', mode))),
  'a file given twice, after a hard link to it': upstream(
    file('twice', 'old', 0o755),
    hardLink('link', 'twice'),
    file('twice', 'new'),
    file('later', 'f'),
    symlink('later', 'README'),
  ),
  'a hard link that a patch parts from its twin': (p) =>
    p.patch('p', diff('README', UPSTREAM.README, 'x\n')).upstream.push(hardLink('twin', 'README')),
  'symlinks to anywhere': upstream(
    symlink('up', '../../x'),
    symlink('abs', '/opt/example.org'),
    symlink('loop', 'loop'),
    symlink('lib', 'src/'),
  ),
  '.git at any depth, and attributes': upstream(
    file('.git/config', ''),
    file('src/.git', 'gitdir: x'),
    file('.gitattributes', '* text=auto ident\n'),
    file('dos', '$Id$\r\n'),
  ),
  "upstream's own debian directory": upstream(file('debian/patches/series', 'gone\n'), file('debian/compat', '5\n')),
  'members after the end marker': (p) =>
    p.addOrig(Buffer.concat([tar(under('top', p.upstream)), tar([file('top/ignored', 'x')])])),
  'no end marker': (p) => p.addOrig(tar(under('top', p.upstream)).subarray(0, -1024)),
  'several gzip members': (p) => {
    const archive = tar(under('top', p.upstream));
    p.files['ex_1.0.orig.tar.gz'] = Buffer.concat(
      [archive.subarray(0, 700), Buffer.alloc(0), archive.subarray(700)].map((part) => gzipSync(part)),
    );
  },
  'bzip2, lzma and xz, with components': (p) => {
    p.upstream.push(file('Docs/replaced', 'x'));
    p.addOrig(undefined, 'bz2');
    p.addComponent('Docs', under('docs-1', [file('manual', 'x'), file('.pc/kept', '')]), 'xz');
    p.addComponent('test-data', [file('a', 'a\n'), file('b', 'b\n')]);
    p.addDebianTarball(undefined, 'lzma');
  },
  'a Debian tarball with files outside debian/': overlay(
    [file('src/logo', 'old'), symlink('l', 'README')],
    [file('src/logo', 'new'), file('icons/a', 'a'), file('l', 'file')],
  ),
  'a Debian tarball with directories over a symlink and files': overlay(
    [symlink('lib', 'src'), file('f', ''), file('g', '')],
    [file('lib/new', 'x'), file('f/new', 'x'), directory('g')],
  ),
  'no debian/source/format, and rules not executable': (p) =>
    p.addDebianTarball(
      p
        .debianMembers()
        .filter(({ name }) => !name.endsWith('format'))
        .map((m) => (m.type ? m : { ...m, mode: 0o644 })),
    ),
  'debian/source/format made by the second patch': (p) => {
    delete p.debian['source/format'];
    p.patch('a', diff('new', null, 'x\n')).patch('b', diff('debian/source/format', null, '3.0 (quilt)\n'));
  },
  'no debian/source/format, and a patch': (p) => delete p.patch('a', diff('new', null, 'x\n')).debian['source/format'],
  'symlinks from debian/ into directories that are not there': overlay(
    [],
    [symlink('debian/a', '/nonexistent/a'), symlink('debian/b', '../../nonexistent/b')],
  ),
  'a series that is /dev/null, by way of another symlink': overlay(
    [],
    [symlink('debian/null', '/dev/null'), symlink('debian/patches/series', '../null')],
  ),
  'a patch that is /dev/null': overlay(
    [],
    [file('debian/patches/series', 'p\n'), symlink('debian/patches/p', '/dev/null')],
  ),
  'symlinks in debian/ that stay inside': overlay(
    [],
    [symlink('debian/README', '../README'), symlink('debian/null', '/dev/null'), symlink('debian/dangling', 'nothing')],
  ),
};

const sparse = [
  [4096, 512],
  [65536, 0],
]
  .map(([at, length]) => octal(at) + octal(length))
  .join('');
const BY_GNU_TAR: Record<string, Shape> = {
  'a sparse file': upstream({
    name: 'disk',
    content: 'A'.repeat(512),
    type: 'S',
    raw: { 386: sparse, 483: octal(65536) },
  }),
  'a pax sparse file': after(
    [
      pax({ 'GNU.sparse.size': '2048', 'GNU.sparse.numblocks': '1', 'GNU.sparse.map': '1536,512' }),
      file('top/disk', 'A'.repeat(512)),
    ],
    MAGIC.ustar,
  ),
  'a pax name that is not UTF-8': after([pax({ path: `top/${LATIN1}` }), file('top/short', 'a')], MAGIC.ustar),
  'a pax record with a blank before it': after([{ ...pax({}), content: ' 16 path=top/zz\n' }, file('top/short', 'a')]),
  'a pax size that overrides the header': after([pax({ size: '3' }), file('top/sized', 'abcdef')], MAGIC.ustar),
  'a file below a symlink that stays inside': upstream(symlink('lib', 'src'), file('lib/through', 'x')),
  'a directory and a file of one name': upstream(
    file('was-file', 'x'),
    directory('was-file'),
    file('was-file/a', 'a'),
    directory('was-dir'),
    file('was-dir', 'y'),
  ),
  'a hard link to a symlink': upstream(symlink('soft', 'README'), hardLink('hard', 'soft')),
  'a directory with a size': upstream({ ...directory('sized'), raw: { 124: octal(512) } }, file('sized/a', 'a')),
  'a volume label and an unknown type': upstream(
    { name: 'label', type: 'V' },
    { name: 'odd', type: 'Z', content: 'kept' },
  ),
};

const REFUSED: Record<string, [Shape, string]> = {
  'a name that climbs out': [upstream(file('../../escaped', 'x')), '../escaped'],
  'a file below a symlink that leads out': [
    upstream(symlink('exit', '../..'), file('exit/escaped', 'x')),
    'exit/escaped',
  ],
  'a hard link to a file outside': [after([hardLink('top/stolen', '../../../../home/.gitconfig')]), 'stolen'],
  'a tarball cut short': [
    (p) => p.addOrig(tar(under('top', [file('words', numbered(999))])).subarray(0, 3000)),
    'ex_1.0.orig.tar.gz',
  ],
  'a pax record of the wrong length': [
    after([{ ...pax({}), content: '99 path=top/zz\n' }, file('top/short', 'a')]),
    'ex_1.0.orig.tar.gz',
  ],
  'a symlink from debian/ to beside the package': [overlay([], [symlink('debian/beside', '../../x')]), 'debian/beside'],
  'gzip cut short': [
    (p) => (p.files[p.addOrig()] = p.files['ex_1.0.orig.tar.gz'].subarray(0, -6)),
    'ex_1.0.orig.tar.gz',
  ],
  'xz that is not': [
    (p) => (p.files['ex_1.0.orig.tar.xz'] = Buffer.from('not xz at all, but long enough')),
    'ex_1.0.orig.tar.xz',
  ],
  'something that is not tar': [(p) => p.addOrig(Buffer.from(numbered(500))), 'ex_1.0.orig.tar.gz'],
  'two compressions of the orig': [(p) => [p.addOrig(), p.addOrig(undefined, 'xz')], 'ex_1.0.orig.tar.xz'],
  'a file that is no part of it': [(p) => (p.files['other.txt'] = Buffer.from('x')), 'other.txt'],
  'a symlink from debian/ to the outside': [overlay([], [symlink('debian/outside', '/etc')]), 'debian/outside'],
  'a Debian tarball with a file over a directory': [overlay([], [file('src', 'x')]), 'src'],
};

function write(shape: Shape, options?: ConstructorParameters<typeof SourcePackage>[0]) {
  const box = sandbox();
  const source = new SourcePackage(options);
  shape(source);
  return { box, dsc: source.write(box, 'package') };
}

async function expectImport(shape: Shape, fellBack: boolean, options?: Parameters<typeof write>[1]) {
  const { box, dsc } = write(shape, options);
  expect(await importDsc(box, dsc)).toMatchObject({ tree: box.unpackedTree(dsc), fellBack });
  expect(box.attempt(['git', 'fsck', '--no-dangling', '--strict'], { cwd: 'work' }).status).toBe(0);
}

describe('read in this process', () =>
  test.each(Object.entries(IN_PROCESS))('%s', (_, shape) => expectImport(shape, false)));
describe('handed to GNU tar', () =>
  test.each(Object.entries(BY_GNU_TAR))('%s', (_, shape) => expectImport(shape, true)));

describe('refused, as by dpkg-source', () =>
  test.each(Object.entries(REFUSED))('%s', async (_, [shape, named]) => {
    const { box, dsc } = write(shape);
    expect(() => box.unpackedTree(dsc)).toThrow('dpkg-source');
    await expect(importDsc(box, dsc)).rejects.toMatchObject({
      name: 'DgitError',
      message: expect.stringContaining(named),
      hint: expect.any(String),
    });
    expect(box.run(['find', '.', '-name', 'escaped', '-o', '-name', 'tmp_*', '-o', '-name', 'dgit-scratch-*'])).toBe(
      '',
    );
  }));

describe('other formats', () => {
  const leftovers: Shape = (p) =>
    p.patch('unapplied', diff('README', UPSTREAM.README, 'x\n')).upstream.push(file('.pc/kept', 'x'));
  test('3.0 (native) keeps .pc and applies no patch', () =>
    expectImport(leftovers, false, { format: '3.0 (native)', version: '1.0' }));
  test('1.0, native', () => expectImport(leftovers, false, { format: '1.0', version: '1.0' }));
  test("1.0 with a diff keeps upstream's debian/ and emptied files", () =>
    expectImport(
      (p) => [p.upstream.push(file('debian/old', 'x')), p.addDiff(diff('README', UPSTREAM.README, ''))],
      false,
      { format: '1.0' },
    ));
  test('a native package whose debian is a symlink', () =>
    expectImport(
      (p) =>
        p.addNativeTarball(
          tar(
            under('top', [
              symlink('debian', 'pkg/debian'),
              ...under(
                'pkg',
                p.debianMembers().map((m) => (m.type ? m : { ...m, mode: 0o644 })),
              ),
            ]),
          ),
        ),
      false,
      { format: '3.0 (native)', version: '1.0' },
    ));
  test('a name with capitals', () => expectImport(() => {}, false, { source: 'Ex' }));
  test('2.0 is left to dpkg-source', () => expectImport(() => {}, true, { format: '2.0' }));
});

describe('what git cannot hold', () => {
  test.each([
    ['in this process', []],
    ['by GNU tar', [{ name: 'label', type: 'V' }]],
  ])('is left out and named, %s', async (_, more) => {
    const names = ['.GIT/a', 'git~1/a', '.git /a', '.git::$INDEX_ALLOCATION/a', '.g\u200cit/a', 'x\\.git'];
    const { box, dsc } = write(
      upstream(
        ...names.map((name) => file(name, 'x')),
        symlink('.gitmodules', 'README'),
        { name: 'fifo', type: '6' },
        directory('m4'),
        ...more,
      ),
    );
    const { commit, warnings } = await importDsc(box, dsc);
    expect(box.git('work', 'ls-tree', '--name-only', commit)).toBe('README\ndebian\nsrc');
    expect(box.attempt(['git', 'fsck', '--no-dangling', '--strict'], { cwd: 'work' }).status).toBe(0);
    expect(warnings).toEqual([
      expect.stringMatching(/cannot hold(?=.*\.GIT)(?=.*fifo)(?=.*\.gitmodules)/),
      expect.stringMatching(/empty directories.*: m4$/),
    ]);
  });
});

test('no spelling of .gitmodules becomes a symlink, from a tarball or from a patch', async () => {
  const { box, dsc } = write((p) => {
    const names = ['.git\u200cmodules', '.gitmodules:x', 'GITMOD~1', 'gi7eba~1', 'gi7~1234', 'x\\.gitmodules', 'g~1'];
    p.upstream.push(...names.map((name) => symlink(name, 'README')));
    p.patch(
      'p',
      `diff --git a/.gitmodules b/.gitmodules\nnew file mode 120000\n${diff('.gitmodules', null, 'README')}`,
    );
  });
  const { commit } = await importDsc(box, dsc);
  expect(box.git('work', 'ls-tree', '--name-only', commit)).toBe('README\ndebian\ng~1\nsrc');
  expect(box.attempt(['git', 'fsck', '--no-dangling', '--strict'], { cwd: 'work' }).status).toBe(0);
});

test.each(['p\n', ''])('the vendor series %j is refused, as it stands in for the series', async (text) => {
  const { box, dsc } = write((p) => (p.patch('p', diff('new', null, 'x\n')).debian['patches/debian.series'] = text));
  await expect(importDsc(box, dsc)).rejects.toThrow('debian.series');
});

test.each([
  ['missing', undefined],
  ['not a changelog', 'junk\n'],
  ['unsigned', 'ex (1.0-1) sid; urgency=low\n\n  * A \0 byte.\n\n --\n'],
])('a changelog that is %s draws a warning, and the .dsc gives the author', async (_, changelog) => {
  const { box, dsc } = write((p) => (changelog ? (p.debian.changelog = changelog) : delete p.debian.changelog));
  const { commit, tree, warnings } = await importDsc(box, dsc);
  expect(tree).toBe(box.unpackedTree(dsc));
  expect(warnings).toEqual([expect.stringContaining('debian/changelog')]);
  expect(box.git('work', 'log', '-1', '--format=%an <%ae>', commit)).toBe('Tester <t@example.org>');
  expect(box.attempt(['git', 'fsck', '--no-dangling', '--strict'], { cwd: 'work' }).status).toBe(0);
});
