import zlib from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { makeDeflateEach } from '../../src/git/deflate-each.ts';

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
