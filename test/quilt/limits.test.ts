// Each limit on a series and its patches, at the limit and just over it.
import { gzipSync } from 'node:zlib';
import { expect, onTestFinished, test, vi } from 'vitest';
import { ObjectStore } from '../../src/git/object-store.ts';
import { Tree } from '../../src/git/tree.ts';
import { applySeries } from '../../src/quilt/applying/apply.ts';
import { applySeriesWithGnuPatch } from '../../src/quilt/applying/gnu-series.ts';
import { sideOf } from '../../src/quilt/applying/hunk-text.ts';
import { applyHunks } from '../../src/quilt/applying/hunks.ts';
import { parsePatch } from '../../src/quilt/applying/patch-parser.ts';
import { INCLUDE_BINARIES, shippedFiles } from '../../src/quilt/binaries.ts';
import { describePatch } from '../../src/quilt/patch-description.ts';
import { readSeries } from '../../src/quilt/series.ts';
import { DEFAULT_LIMITS } from '../../src/system/limits.ts';
import { sandbox } from '../support/sandbox.ts';
import { compress, diff } from '../support/source-package.ts';
import { file, type Member } from '../support/tar.ts';
import { recordingPatcher, treeOf } from './patch-fixture.ts';

const creating = (name: string) => Buffer.from(diff(name, null, 'x\n'));
const SIZE = creating('a').length;

async function setUp(patches: Record<string, Buffer | string>, upstream: Member[] = []) {
  const box = sandbox();
  const repository = await box.repository(box.init('repository'));
  const members = Object.entries({ series: Object.keys(patches).join('\n'), ...patches }).map(([name, content]) =>
    file(`debian/patches/${name}`, content),
  );
  return async (limits: object, apply = applySeriesWithGnuPatch) => {
    const tree = await treeOf(repository, [...upstream, ...members]);
    await apply(recordingPatcher(repository, limits), tree);
    return tree;
  };
}

test.each([
  ['patches', 3, { 1: creating('a'), 2: creating('b'), 3: creating('c') }],
  ['series-size', 3 * SIZE, { 1: creating('a'), '2.gz': gzipSync(creating('b')), 3: creating('c') }],
  [
    'compressed-patches-size',
    4000 + 2 * SIZE,
    {
      '1.gz': gzipSync('\n'.repeat(2000) + creating('a').toString()),
      2: creating('b'),
      '3.xz': compress(Buffer.from('\n'.repeat(2000) + creating('c').toString()), 'xz'),
    },
  ],
  ['hunks', 3, { 1: Buffer.concat(['a', 'b', 'c'].map(creating)) }],
  ['hunks', 2, { 1: `diff --git a/e b/e\nnew file mode 100644\ndiff --git a/c b/c\n${creating('c').toString()}` }],
])('%s allows %i, and no more', async (limit, most, patches) => {
  const applyWith = await setUp(patches);
  for (const apply of [applySeries, applySeriesWithGnuPatch]) {
    expect(String(await (await applyWith({ [limit]: most }, apply)).readFile('c'))).toBe('x\n');
    await expect(applyWith({ [limit]: most - 1 }, apply)).rejects.toThrow(`over the limit dgit-ts.limit.${limit}`);
  }
});

test('GNU patch is held to a time and to an amount of memory', async () => {
  const context = ' a\n'.repeat(200_000);
  const search = `--- a/f\n+++ b/f\n@@ -2,400001 +2,400001 @@\n${context}-b\n+c\n${context}`;
  const searching = await setUp({ search }, [file('f', 'a\n'.repeat(1_000_000))]);
  await expect(searching({ 'patch-seconds': 1 })).rejects.toThrow('over the limit dgit-ts.limit.patch-seconds');

  const lines = `--- /dev/null\n+++ b/f\n@@ -0,0 +1,1500000 @@\n${'+\n'.repeat(1_500_000)}`;
  await expect((await setUp({ lines }))({ 'patch-size': lines.length })).rejects.toThrow(
    /needs memory for GNU patch .* dgit-ts.limit.patch-size/,
  );
});

test('a search that uses up its effort places no hunk', () => {
  const { files } = parsePatch({ name: 'p', content: Buffer.from(diff('f', 'b\n', 'c\n')) });
  const apply = (left: number) => applyHunks(Buffer.from(`${'a\n'.repeat(1000)}b\n`), files[0]!.hunks, { left });
  expect(apply(10_000)).toEqual(Buffer.from(`${'a\n'.repeat(1000)}c\n`));
  expect(apply(1500)).toEqual({ index: 0, expectedAt: 0 });
});

test("lines of any length are whole, wherever they lie in the parser's window", () => {
  const lines = [1, 65_535, 65_536, 300_000, 2, 200_000].map((length) => 'x'.repeat(length));
  const content = `--- /dev/null\r\n+++ b/f\r\n@@ -0,0 +1,6 @@\r\n${lines.map((line) => `+${line}\r\n`).join('')}\\ No newline\r\n`;
  const { files, doubt } = parsePatch({ name: 'p', content: Buffer.from(content) });
  expect([doubt, sideOf(files[0]!.hunks[0]!, 'new').toString() === lines.join('\n')]).toEqual([undefined, true]);
});

test('only the description counts against its limit, and not the diff', async () => {
  const box = sandbox();
  const patcher = recordingPatcher(await box.repository(box.init('repository')), { 'description-size': 100_000 });
  const describe = (size: number) => {
    const text = `Subject: s\n\n${'x'.repeat(size)}\n${diff('f', null, `${'y'.repeat(200_000)}\n`)}`;
    return describePatch(patcher, { name: 'p', content: Buffer.from(text) });
  };
  expect((await describe(99_000)).body).toHaveLength(99_001);
  await expect(describe(100_000)).rejects.toThrow('has a description over the limit dgit-ts.limit.description-size');
});

test('a patch or a series whose lines end in CR alone is named as such, whoever reads it', async () => {
  for (const header of ['', 'Description: x\n']) {
    const apply = await setUp({ p: `${header}${diff('f', null, 'x\n')}`.replaceAll('\n', '\r') });
    await expect(apply({}, applySeries)).rejects.toThrow('it has lines that end in CR alone');
  }
  const box = sandbox();
  const repository = await box.repository(box.init('repository'));
  const warn = vi.spyOn(repository.programs.reporter, 'warn');
  onTestFinished(() => warn.mockRestore());
  const tree = await treeOf(repository, [file('debian/patches/series', '# Fixes\ra\rb\r')]);
  expect([await readSeries(tree), await readSeries(tree)]).toEqual([[], []]);
  expect(warn.mock.calls).toEqual([[expect.stringContaining('series has lines that end in CR alone')]]);
});

test('include-binaries is bound in its lines and in its size', async () => {
  const box = sandbox();
  const limits = { ...DEFAULT_LIMITS, 'control-size': 600_000 };
  const tree = new Tree(new ObjectStore(box.programs().with({ limits }), box.path('objects')));
  await tree.writeFile(INCLUDE_BINARIES, '\n'.repeat(500_001));
  await expect(shippedFiles(tree)).rejects.toThrow('include-binaries is over the limit of 500000 lines');
  await tree.writeFile(INCLUDE_BINARIES, '#'.repeat(600_001));
  await expect(shippedFiles(tree)).rejects.toThrow('include-binaries is over the limit dgit-ts.limit.control-size');
});
