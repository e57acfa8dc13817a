import { randomBytes } from 'node:crypto';
import { readdirSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { hashObject } from '../../src/git/object.ts';
import { packObjects } from '../../src/git/pack-objects.ts';
import { Tree } from '../../src/git/tree.ts';
import { type Sandbox, sandbox } from '../support/sandbox.ts';
import { numbered } from '../support/source-package.ts';

/** git works out each object's id from its content here, and fails unless the index has just those. */
function verified(box: Sandbox) {
  const directory = box.path('r/.git/objects/pack');
  const indexes = readdirSync(directory).filter((name) => name.endsWith('.idx'));
  const listing = box.git(directory, 'verify-pack', '-v', ...indexes);
  const rows = listing.matchAll(/^(\w{40}) \w+ +\d+ (\d+) \d+(?: (\d+))?/gm);
  return new Map(Array.from(rows, ([, id, bytes, depth = 0]) => [id, { bytes: Number(bytes), depth: Number(depth) }]));
}

/** Packs each pair as two versions of a file, and tells what became of the second. */
function packPairs(pairs: Buffer[][]) {
  const box = sandbox();
  const objects = new Map();
  for (const [base, content] of pairs) {
    const [former, id] = [hashObject('blob', base), hashObject('blob', content)];
    if (!objects.has(former)) objects.set(former, { type: 'blob', content: base });
    if (!objects.has(id)) objects.set(id, { type: 'blob', content, former });
  }
  packObjects(box.path(box.init('r'), '.git/objects'), objects);
  const packed = verified(box);
  expect(new Set(packed.keys())).toEqual(new Set(objects.keys()));
  return pairs.map(([, content]) => packed.get(hashObject('blob', content))!);
}

test('git reads back a file after any edits', () => {
  const edit = fc.record({
    place: fc.double({ min: 0, max: 1, noNaN: true }),
    cut: fc.oneof(fc.nat(40), fc.nat(40_000)),
    added: fc.uint8Array({ maxLength: 300, size: 'max' }),
  });
  const cases = fc.tuple(fc.nat(20_000), fc.boolean(), fc.array(edit, { maxLength: 8 }));
  const pairs = fc.sample(cases, { numRuns: 300, seed: 1 }).map(([lines, isUniform, edits]) => {
    const base = Buffer.from(isUniform ? 'same\n'.repeat(lines) : numbered(lines));
    let content = base;
    for (const { place, cut, added } of edits) {
      const at = Math.floor(place * content.length);
      content = Buffer.concat([content.subarray(0, at), added, content.subarray(at + cut)]);
    }
    return [base, content];
  });
  expect(packPairs(pairs).filter(({ depth }) => depth > 0).length).toBeGreaterThan(50);
});

test('a version costs what has changed in it, and an unrelated or empty one is stored whole', () => {
  const base = randomBytes(300_000);
  const edited = Buffer.concat([randomBytes(200), base.subarray(0, 150_000), base.subarray(151_000), randomBytes(9)]);
  const [small, unrelated, empty] = packPairs([edited, randomBytes(300_000), Buffer.of()].map((each) => [base, each]));
  expect(small.bytes).toBeLessThan(400);
  expect([unrelated.depth, empty.depth]).toEqual([0, 0]);
});

test("a directory that is changed again and again is stored as deltas, in chains no longer than git's", async () => {
  const box = sandbox();
  const { objects } = await box.repository(box.init('r'));
  const tree = new Tree(objects);
  for (let i = 0; i < 500; i++) await tree.writeFile(`file-${i}`, `${i}\n`);
  const versions = [];
  for (let i = 0; i < 120; i++) {
    await tree.writeFile(`file-${i}`, `changed ${i}\n`);
    versions.push(await tree.write());
  }
  await objects.flush(...versions);
  const packed = verified(box);
  expect(versions.map((id) => packed.get(id)!.depth)).toEqual(versions.map((_, i) => i % 51));
});

test('versions that had to wait on the disk are stored as deltas too', async () => {
  const box = sandbox();
  const { objects } = await box.repository(box.init('r'));
  const common = randomBytes(1 << 20);
  const versions = [];
  for (let i = 0; i < 60; i++)
    versions.push(objects.write('blob', Buffer.concat([common, Buffer.of(i)]), versions.at(-1)));
  await objects.flush(...versions);
  const packed = verified(box);
  expect(versions.map((id) => packed.get(id)!.depth)).toEqual(versions.map((_, i) => i % 51));
});
