import { readFileSync } from 'node:fs';
import zlib from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { looksCompressed, makeDeflateEach } from '../../src/git/deflate-each.ts';

const blob = fc
  .tuple(fc.uint8Array({ size: 'large' }), fc.integer({ min: 1, max: 50 }))
  .map(([bytes, times]) => Buffer.concat(Array(times).fill(bytes)));

test.each([
  ['one zlib state', { ...zlib, deflateSync: undefined }],
  ["deflateSync, where Node's internals have changed", { ...zlib, createDeflate: () => ({}) }],
])('each blob becomes a zlib stream of its own, with %s', (_, library) => {
  const deflateEach = makeDeflateEach(library);
  const property = fc.property(fc.array(blob), (blobs) => {
    let [read, written] = [0, 0];
    const spans = blobs.map(({ length }) => ({ start: (read += length) - length, size: length }));
    const { data, lengths } = deflateEach(Buffer.concat(blobs), spans);
    const inflated = lengths.map((length) => zlib.inflateSync(data.subarray(written, (written += length))));
    expect(inflated.map((content, i) => content.equals(blobs[i]))).toEqual(blobs.map(() => true));
  });
  fc.assert(property, { seed: 3 });
});

test('a file that is compressed already is stored as it is, and machine code is not', () => {
  const program = readFileSync('/bin/bash');
  const packed = zlib.gzipSync(program);
  const padded = Buffer.concat([packed, Buffer.alloc(packed.length)]);
  expect([program, packed, padded].map(looksCompressed)).toEqual([false, true, false]);
  const { data } = makeDeflateEach(zlib)(packed, [{ start: 0, size: packed.length }]);
  expect(zlib.inflateSync(data).equals(packed)).toBe(true);
  expect(Buffer.from(data).includes(packed.subarray(0, 30_000))).toBe(true);
});
