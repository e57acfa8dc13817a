import fc from 'fast-check';
import { expect, test } from 'vitest';
import { compareBytes, decodeBytes, encodeBytes, printable } from '../../src/system/bytes.ts';

const piece = fc.oneof(
  fc.uint8Array({ maxLength: 3 }),
  fc.string({ unit: 'binary', maxLength: 3 }).map((text) => Buffer.from(text)),
);
const bytes = fc.array(piece).map((pieces) => Buffer.concat(pieces));

test('any bytes come back unchanged, and keep their order', () => {
  const property = fc.property(bytes, bytes, (a, b) => {
    expect(encodeBytes(decodeBytes(a))).toEqual(a);
    expect(compareBytes(decodeBytes(a), decodeBytes(b))).toBe(Buffer.compare(a, b));
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});

test('valid text beside a stray byte is still text', () => {
  expect(printable(decodeBytes(Buffer.concat([Buffer.from('é💩\x1b'), Buffer.of(0xe9)])))).toBe('é💩\\x1b\\xe9');
});
