import { createHash, randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { Readable } from 'node:stream';
import git from 'isomorphic-git';
import { expect, test } from 'vitest';
import { decompress } from '../../src/dsc/tar/decompress.ts';
import { readTarStream } from '../../src/dsc/tar/stream-reader.ts';
import { extractToRepository } from '../../src/dsc/tarball.ts';
import { Tree } from '../../src/git/tree.ts';
import { DEFAULT_LIMITS } from '../../src/system/limits.ts';
import { silentProgress, silentReporter } from '../../src/system/reporter.ts';
import { importDsc } from '../support/importing.ts';
import { type Sandbox, sandbox } from '../support/sandbox.ts';
import { compress, diff, numbered, SourcePackage } from '../support/source-package.ts';
import { file, octal, tar } from '../support/tar.ts';

/** Enough files to keep the workers busy, and some too large to buffer. */
function largePackage(version = '1.0-1') {
  const source = new SourcePackage({ version });
  const huge = numbered(500_000);
  source.upstream.push(
    ...Array.from({ length: 300 }, (_, i) => file(`many/${i % 7}/${i}`, numbered(3000, `file ${i % 290}`))),
  );
  source.upstream.splice(150, 0, file('huge', huge), file('huge-again', huge));
  return source;
}

function packedIds(box: Sandbox) {
  const indexes = fs.readdirSync(box.path('work/.git/objects/pack')).filter((name) => name.endsWith('.idx'));
  return indexes.flatMap(
    (name) => box.git('work', 'verify-pack', '-v', `.git/objects/pack/${name}`).match(/^\w{40}/gm) ?? [],
  );
}

test('git and isomorphic-git read our packs, which hold each object once', async () => {
  const box = sandbox();
  const source = largePackage();
  for (let i = 0; i < 30; i++) source.patch(`${i}.patch`, diff(`new/${i}`, null, `${i}\n`));
  const { commit } = await importDsc(box, source.write(box, 'package'));

  const ids = packedIds(box);
  expect(ids).toContain(commit);
  expect(new Set(ids).size).toBe(ids.length);
  const where = { fs, dir: box.path('work'), cache: {} };
  expect(await git.log({ ...where, ref: commit })).toHaveLength(33);
  for (const { name, content } of source.upstream) {
    const { blob } = await git.readBlob({ ...where, oid: commit, filepath: name });
    expect(Buffer.from(content!).equals(blob), name).toBe(true);
  }
});

test('the next revision reuses the orig, and a new upstream version writes only what is new', async () => {
  const box = sandbox();
  await importDsc(box, largePackage().write(box, '1'));
  const before = packedIds(box);

  const revision = await importDsc(box, largePackage('1.0-2').write(box, '2'));
  expect(revision.notes).toContainEqual(expect.stringContaining('ex_1.0.orig.tar.gz was imported before'));

  const next = largePackage('1.1-1');
  next.upstream.push(file('noise', randomBytes(1 << 21)));
  const { commit } = await importDsc(box, next.write(box, '3'));
  expect(packedIds(box).filter((id) => !before.includes(id))).toEqual([
    box.git('work', 'rev-parse', `${commit}:noise`),
  ]);
  expect(packedIds(box)).toHaveLength(before.length + 1);
});

test('a stale, damaged or newer cache entry does no harm', async () => {
  const box = sandbox();
  const source = new SourcePackage();
  const dsc = source.write(box, 'package');
  const { commit } = await importDsc(box, dsc);
  const entry = `work/.git/dgit-ts/origs/${createHash('sha256').update(source.files['ex_1.0.orig.tar.gz']).digest('hex')}.json`;
  const blob = box.git('work', 'rev-parse', `${commit}:src/main.c`);
  const harms = [
    () => box.git('work', 'gc', '-q', '--prune=now'),
    () => fs.rmSync(box.path('work/.git/objects', blob.slice(0, 2), blob.slice(2))),
    () => box.write(entry, '{"version":2,'),
    () => box.write(entry, box.read(entry).replace('"version":2', '"version":1')),
  ];
  for (const harm of harms) {
    harm();
    expect(await importDsc(box, dsc)).toMatchObject({ commit, notes: [] });
    expect(box.attempt(['git', 'rev-list', '--objects', commit], { cwd: 'work' }).status).toBe(0);
  }
});

const SPARSE = { name: 'disk', type: 'S', raw: { 386: octal(2 ** 32) + octal(0), 483: octal(2 ** 32) } };
const VIA_GNU_TAR = { name: 'label', type: 'V' };
const manyFiles = Array.from({ length: 60 }, (_, i) => file(`f${i}`, ''));

test.each([
  ['unpacked-size', 'a header that announces a huge file', tar([{ name: 'big', raw: { 124: octal(2 ** 32) } }])],
  ['unpacked-size', 'a bomb after the end marker', Buffer.concat([tar([file('a', 'a')]), Buffer.alloc(3 << 20)])],
  ['unpacked-size', 'a sparse file', tar([SPARSE])],
  ['entries', 'many files', tar(manyFiles)],
  ['entries', 'many files, for GNU tar', tar([VIA_GNU_TAR, ...manyFiles])],
  [
    'entries',
    'many implied directories',
    tar(manyFiles.slice(0, 9).map(({ name }) => file(`${name}/a/b/c/d/e/f/g`, ''))),
  ],
  ['path-depth', 'a deep path', tar([file('d/'.repeat(11) + 'f', '')])],
  ['path-depth', 'a deep path, for GNU tar', tar([VIA_GNU_TAR, file('d/'.repeat(11) + 'f', '')])],
])('the limit %s stops %s', async (limit, _, archive) => {
  const box = sandbox();
  const source = new SourcePackage();
  source.addOrig(archive);
  const limits = { 'unpacked-size': 1 << 20, entries: 50, 'path-depth': 10 };
  await expect(importDsc(box, source.write(box, 'package'), limits)).rejects.toThrow(
    `ex_1.0.orig.tar.gz is over the limit dgit-ts.limit.${limit}`,
  );
});

test('the limits on a .dsc, a changelog and a 1.0 diff', async () => {
  const box = sandbox();
  const source = new SourcePackage({ format: '1.0' });
  source.debian.changelog += '\n'.repeat(2000);
  const dsc = source.write(box, 'package');
  await expect(importDsc(box, dsc, { 'control-size': 100 })).rejects.toThrow(
    /\.dsc is over the limit dgit-ts.limit.control-size/,
  );
  await expect(importDsc(box, dsc, { 'control-size': 1500 })).rejects.toThrow(/changelog is over the limit/);
  await expect(importDsc(box, dsc, { 'patch-size': 1500 })).rejects.toThrow(
    /diff.gz is over the limit dgit-ts.limit.patch-size/,
  );
});

test('GNU tar is not let to hold a huge header', async () => {
  const box = sandbox();
  const source = new SourcePackage();
  source.addOrig(tar([{ name: 'long', type: 'L', raw: { 124: octal(2 ** 30) } }]));
  await expect(importDsc(box, source.write(box, 'package'))).rejects.toThrow(
    'the headers of ex_1.0.orig.tar.gz are over the limit dgit-ts.limit.control-size',
  );
});

test.each([5, 5 << 20, (5 << 20) + 1])(
  'a last member of %i bytes is kept, though the stream ends first',
  async (size) => {
    const box = sandbox();
    const repository = await box.repository(box.init('work'));
    const importer = { repository, reporter: silentReporter, limits: DEFAULT_LIMITS, vendors: [] };
    const archive = Readable.from([tar([file('first', 'x'), file('last', Buffer.alloc(size))])]);
    const { tree } = await extractToRepository(importer, 'a.tar', (...into) => readTarStream(archive, ...into));
    expect(await new Tree(repository.objects, tree).readFile('last')).toHaveLength(size);
  },
);

test('a bzip2 tarball gives one commit, whether lbzip2 reads it or fails', async () => {
  const box = sandbox();
  const source = new SourcePackage();
  source.upstream.push(file('long', numbered(200_000)));
  source.addOrig(undefined, 'bz2');
  const dsc = box.path(source.write(box, 'package'));
  box.write('failing/lbzip2', '#!/bin/sh\nbzip2 --decompress | head -c 1000000\nexit 1\n', 0o755);
  const importInto = (tree: string, PATH: string) => {
    const { stderr } = box.attemptDgitWith(['-D', 'import-dsc', dsc, 'new'], { cwd: box.init(tree), env: { PATH } });
    return [box.git(tree, 'rev-parse', 'new'), /\+ lbzip2/.test(stderr), /\+ bzip2/.test(stderr)];
  };
  const [commit, ...used] = importInto('one', box.env.PATH);
  expect(used).toEqual([true, false]);
  expect(importInto('two', `${box.path('failing')}:${box.env.PATH}`)).toEqual([commit, true, true]);
});

test('a large xz file is read whole, also by an xz that knows no option for threads', async () => {
  const box = sandbox();
  const content = Buffer.from(numbered(50_000));
  // Zeros after a stream are padding to xz.
  const path = box.write('large.xz', Buffer.concat([compress(content, 'xz'), Buffer.alloc(16 << 20)]));
  const older = '#!/bin/sh\necho "$*" >>calls\ncase $* in *memlimit*) exit 1 ;; esac\nexec xz "$@"\n';
  for (const xz of ['xz', box.write('older-xz', older, 0o755)]) {
    const programs = box.programs().with({ commands: new Map([['xz', [xz]]]) });
    let text = '';
    for await (const chunk of decompress(programs, path, silentProgress)) text += chunk;
    expect(text === String(content)).toBe(true);
  }
  expect(box.read('calls')).toMatch(/^.*memlimit.*\n.*--threads=1\n$/);
});
