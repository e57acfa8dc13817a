import fc from 'fast-check';
import { expect, test } from 'vitest';
import { EMPTY_TREE } from '../../src/git/object.ts';
import { TreeListing } from '../../src/git/tree-listing.ts';
import { formatTree, Mode, sameEntry } from '../../src/git/tree-object.ts';

// Around the slash, which is where a directory sorts, and with bytes that are not UTF-8.
const name = fc
  .array(fc.constantFrom('a', '.', '0', '-', 'é', '\udcff'), { minLength: 1, maxLength: 3 })
  .map((parts) => parts.join(''));
const entry = fc.record({
  mode: fc.constantFrom(...Object.values(Mode)),
  id: fc.constantFrom('00', '20', '2f', '34').map((byte) => byte.repeat(20)),
});
const mapOf = (value) => fc.array(fc.tuple(name, value), { maxLength: 25 }).map((rows) => new Map(rows));

test('searching, editing and comparing the bytes agrees with doing so to the parsed entries', () => {
  const agrees = (before, changes) => {
    const after = new Map([...new Map([...before, ...changes])].filter(([, value]) => value));
    const listing = TreeListing.of(formatTree(before));
    const edited = listing.with(changes);
    expect(edited.content).toEqual(formatTree(after));
    expect(listing.content).toEqual(formatTree(before));
    for (const key of [...before.keys(), ...changes.keys()]) expect(edited.get(key)).toEqual(after.get(key));
    const only = (own, other) => new Map([...own].filter(([key, value]) => !sameEntry(value, other.get(key))));
    expect(listing.unshared(edited)).toEqual([only(before, after), only(after, before)]);
  };
  const changes = mapOf(fc.option(entry, { nil: undefined }));
  fc.assert(fc.property(mapOf(entry), changes, agrees), { seed: 1, numRuns: 400 });
});

test('a name with a NUL does not find the file whose name ends there', () => {
  const listing = TreeListing.of(Buffer.concat([Buffer.from('100644 a\0'), Buffer.alloc(20, 1)]));
  expect([listing.get('a')?.mode, listing.get('a\0b')]).toEqual(['100644', undefined]);
});

test('a tree that git would not write is read as the one that it would', () => {
  const id = '11'.repeat(20);
  const row = (start: string, of = id) => Buffer.concat([Buffer.from(`${start}\0`), Buffer.from(of, 'hex')]);
  const expected = Buffer.concat([row('100644 a'), row('40000 b')]);
  for (const rows of [
    [row('40000 b'), row('100644 a')],
    [row('100664 a'), row('040000 b')],
    [row('100644 a'), row('40000 b'), row('40000 c', EMPTY_TREE)],
  ])
    expect(TreeListing.of(Buffer.concat(rows)).content).toEqual(expected);
});
