import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  appendToSeries,
  formatSeries,
  parseSeries,
  readSeries,
  refuseVendorSeries,
  seriesNames,
} from '../../src/quilt/series.ts';
import { decodeBytes, encodeBytes } from '../../src/system/bytes.ts';
import { sandbox } from '../support/sandbox.ts';
import { file, symlink } from '../support/tar.ts';
import { recordingPatcher, treeOf } from './patch-fixture.ts';

const seriesBytes = fc
  .array(fc.constantFrom('a', 'b/c', '#', ' ', '\t', '\n', '\r\n', '-p1', '\xef\xbb\xbf', '\xe9', '\xc2\xa0'), {
    maxLength: 20,
  })
  .map((pieces) => Buffer.from(pieces.join(''), 'latin1'));

test('any series survives a round trip, and appending changes nothing before the new name', () => {
  fc.assert(
    fc.property(seriesBytes, (bytes) => {
      const text = decodeBytes(bytes);
      expect(encodeBytes(formatSeries(parseSeries(text)))).toEqual(bytes);
      const longer = appendToSeries(text, 'new');
      expect(encodeBytes(longer).subarray(0, bytes.length)).toEqual(bytes);
      expect(seriesNames(longer)).toEqual([...seriesNames(text), 'new']);
    }),
    { seed: 1, numRuns: 500 },
  );
});

test('a new line ends as the others do', () => {
  expect(appendToSeries('', 'b')).toBe('b\n');
  expect(appendToSeries('a # why', 'b')).toBe('a # why\nb\n');
  expect(appendToSeries('a\r\n', 'b')).toBe('a\r\nb\r\n');
});

test('a series may be absent, but not outside the tree', async () => {
  const box = sandbox();
  const repository = await box.repository(box.init('repository'));
  expect(await readSeries(await treeOf(repository, [symlink('debian/patches/series', 'gone')]))).toEqual([]);
  const escaping = await treeOf(repository, [symlink('debian/patches', '../../patches')]);
  await expect(readSeries(escaping)).rejects.toThrow(/symlink debian\/patches .* out of the source tree/);
});

test('a series stops at the limit for control files', async () => {
  const box = sandbox();
  const { repository, limits } = recordingPatcher(await box.repository(box.init('repository')), { 'control-size': 3 });
  const tree = await treeOf(repository, [file('debian/patches/series', 'a\nb\n')]);
  await expect(readSeries(tree, limits)).rejects.toThrow(
    'series is over the limit dgit-ts.limit.control-size, which is 3',
  );
});

test('words that dpkg-source ignores draw a warning, with the cause if it is the line ends', async () => {
  const box = sandbox();
  const { repository, limits, reporter, warnings } = recordingPatcher(await box.repository(box.init('repository')));
  const read = async (text: string) =>
    readSeries(await treeOf(repository, [file('debian/patches/series', text)]), limits, reporter);
  expect(await read('a -p1\r\nb # -p0\n# c -p0\n')).toEqual(['a', 'b']);
  expect(warnings).toEqual([]);
  expect(await read('a\rb\r')).toEqual(['a']);
  expect(warnings).toEqual([expect.stringContaining('CR alone'), expect.stringContaining('ignoring "b" after a')]);
});

test('a vendor series is refused if it is for one of the vendors and says anything', async () => {
  const box = sandbox();
  const repository = await box.repository(box.init('repository'));
  const check = async (name: string, text: string) =>
    refuseVendorSeries(await treeOf(repository, [file(`debian/patches/${name}`, text)]), ['test', 'debian']);
  await expect(check('debian.series', 'a\n')).rejects.toThrow('debian/patches/debian.series');
  await expect(check('debian.series', '# none\n')).rejects.toThrow('debian/patches/debian.series');
  await expect(check('debian.series', '\n  # none\n')).resolves.toBeUndefined();
  await expect(check('ubuntu.series', 'a\n')).resolves.toBeUndefined();
});
