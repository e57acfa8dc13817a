// Whatever our reader accepts, it must read as GNU tar does, wherever the stream's chunks end.
import { mkdirSync } from 'node:fs';
import { Readable } from 'node:stream';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { DEFAULT_LIMITS } from '../../src/system/limits.ts';
import { readUnpackedDirectory } from '../../src/dsc/tar/directory-reader.ts';
import { NeedsGnuTar } from '../../src/dsc/tar/framing.ts';
import { readTarStream } from '../../src/dsc/tar/stream-reader.ts';
import { extractToRepository } from '../../src/dsc/tarball.ts';
import { silentReporter } from '../../src/system/reporter.ts';
import { removeTree } from '../../src/system/scratch.ts';
import { sandbox } from '../support/sandbox.ts';
import { MAGIC, pax, tar } from '../support/tar.ts';

const { PROPERTY_RUNS = '150', PROPERTY_SEED = '1' } = process.env;

const word = fc.constantFrom(
  'a',
  'b',
  'c',
  'é',
  '\udce9',
  'a b',
  '\ufffd',
  'n'.repeat(98),
  'n'.repeat(100),
  'n'.repeat(120),
);
const path = fc.array(word, { minLength: 1, maxLength: 3 }).map((parts) => parts.join('/'));
const name = fc.tuple(fc.constantFrom('', '', './'), path).map((parts) => parts.join(''));
const raw = fc.constantFrom({}, {}, { 345: 'prefix' }, { 345: 'p'.repeat(155) }, { 100: '   755 \0' }, { 263: '  ' });
const odd = fc.constantFrom(
  ...[108, 116, 136].flatMap((at) => ['z', '8', ' '.repeat(8), '\0'.repeat(8)].map((text) => ({ [at]: text }))),
);
const content = fc.constantFrom(0, 1, 511, 512, 513).map((size) => 'x'.repeat(size));
const plain = fc.oneof(
  {
    weight: 6,
    arbitrary: fc.record({
      name,
      raw,
      content,
      type: fc.constantFrom('0', '\0', '7'),
      mode: fc.constantFrom(0o644, 0o744),
    }),
  },
  fc.record({ name: name.map((text) => `${text}/`), raw, type: fc.constantFrom('5', '0'), mode: fc.constant(0o755) }),
  fc.record({ name, raw: odd }),
  fc.record({ name, raw, target: path, type: fc.constantFrom('1', '2', '2', '6') }),
);
const extension = fc.oneof(
  fc
    .record({ path, linkpath: path, size: fc.constantFrom('1', '512'), comment: word }, { requiredKeys: [] })
    .map((records) => pax(records)),
  fc.constant(pax({ comment: 'all' }, 'g')),
  fc
    .tuple(fc.constantFrom('mtime', 'atime', 'uid'), fc.constantFrom('1', '-1.5', 'soon', '9'.repeat(30)))
    .map(([key, value]) => pax({ [key]: value })),
  fc.record({ name: fc.constant('long'), type: fc.constantFrom('L', 'K'), content: path }),
);
const members = fc.array(fc.tuple(fc.array(extension, { maxLength: 2 }), plain), { minLength: 1, maxLength: 3 });
const archives = fc
  .tuple(members, fc.constantFrom(...Object.values(MAGIC)), fc.constantFrom(0, 0, 0, 512, 1024, 1030))
  .map(([list, magic, cut]) => tar(list.flat(2), magic).subarray(0, -cut || undefined));

async function* inOneBuffer(archive: Buffer, size: number) {
  const buffer = Buffer.alloc(size);
  for await (const at of Readable.from(Array.from({ length: Math.ceil(archive.length / size) }, (_, i) => i * size)))
    yield buffer.subarray(0, archive.copy(buffer, 0, at));
}

test('random tarballs are read as GNU tar unpacks them, or are left to it', { timeout: 3_600_000 }, async () => {
  const box = sandbox();
  const repository = await box.repository(box.init('work'));
  const importer = { repository, reporter: silentReporter, limits: DEFAULT_LIMITS, vendors: [] };
  const treeOf = async (read) => (await extractToRepository(importer, 'a.tar', read)).tree;
  let compared = 0;
  const agrees = async (input: Buffer, chunkSize: number) => {
    const ours = await treeOf((...into) => readTarStream(inOneBuffer(input, chunkSize), ...into)).catch((error) => {
      if (!(error instanceof NeedsGnuTar)) throw error;
    });
    if (!ours) return;
    compared++;
    removeTree(box.path('out'));
    mkdirSync(box.path('out'));
    box.run(['tar', '--extract', '--file=-', '--no-same-owner', '--same-permissions'], { cwd: 'out', input });
    expect(ours).toBe(await treeOf((...into) => readUnpackedDirectory(box.path('out'), ...into)));
  };
  const property = fc.asyncProperty(archives, fc.constantFrom(100, 512, 700, 1 << 16), agrees);
  await fc.assert(property, { numRuns: Number(PROPERTY_RUNS), seed: Number(PROPERTY_SEED) });
  expect(compared).toBeGreaterThan(Number(PROPERTY_RUNS) / 10);
});
