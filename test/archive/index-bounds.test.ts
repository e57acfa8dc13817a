import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { findStanzas, forEachStanza } from '../../src/archive/apt/stanzas.ts';
import { openQuery } from '../../src/archive/open-query.ts';
import { fetchBinaryIndexes } from '../../src/qa/binary-indexes.ts';
import { sha256Of } from '../../src/system/digests.ts';
import { listDirectory } from '../../src/system/files.ts';
import { DEFAULT_LIMITS, type Limits } from '../../src/system/limits.ts';
import { silentReporter } from '../../src/system/reporter.ts';
import { queryContext } from '../support/plain-archive.ts';
import { sandbox } from '../support/sandbox.ts';
import { makeKey } from '../support/test-distro.ts';

const STANZA = `Package: ex\nVersion: 1.0-1\nChecksums-Sha256:\n ${'0'.repeat(64)} 9 ex_1.0-1.dsc\n\n`;

function setUp() {
  const box = sandbox();
  makeKey(box);
  box.run(['gpg', '--output', 'key.gpg', '--export']);
  const [mirror, keyring] = [`file://${box.path('mirror')}`, box.path('key.gpg')];
  /** With `listed`, the Release file has the plain form too, as that text. */
  const publish = (text: string, listed?: string, stem = 'main/source/Sources') => {
    const packed = gzipSync(text);
    box.write(`mirror/dists/sid/${stem}.gz`, packed);
    const plain = listed === undefined ? '' : ` ${sha256Of(listed)} ${listed.length} ${stem}\n`;
    const sums = `SHA256:\n${plain} ${sha256Of(packed)} ${packed.length} ${stem}.gz\n`;
    box.write('Release', `Codename: sid\nDate: ${new Date().toUTCString()}\n${sums}`);
    box.run(['gpg', '--batch', '--yes', '-o', 'mirror/dists/sid/InRelease', '--clearsign', 'Release']);
  };
  const programs = (limits: Partial<Limits>) => box.programs().with({ limits: { ...DEFAULT_LIMITS, ...limits } });
  const versions = (limits: Partial<Limits> = {}) => {
    const context = queryContext(box, { 'archive-query': 'aptget:', mirror, keyring });
    return openQuery({ ...context, programs: programs(limits) }).versions();
  };
  return {
    box,
    mirror,
    keyring,
    publish,
    programs,
    versions,
    cached: () => listDirectory(box.path('cache/sources-1')),
  };
}

test('an index stops at its listed size or at the limit, and only a sound one is cached', async () => {
  const { box, publish, versions, cached } = setUp();
  const bomb = STANZA + '\n'.repeat(3_000_000);
  publish(bomb, STANZA);
  await expect(versions()).rejects.toThrow(
    `Sources.gz unpacks to more than the ${STANZA.length} bytes that the signed`,
  );
  publish(bomb, bomb);
  await expect(versions({ 'index-size': bomb.length - 1 })).rejects.toThrow(/^the listed size .*limit.index-size/);
  publish(bomb);
  await expect(versions({ 'index-size': bomb.length - 1 })).rejects.toThrow(/^the unpacked size .*limit.index-size/);
  await expect(versions({ 'reply-size': 100 })).rejects.toThrow('InRelease is over the limit dgit-ts.limit.reply-size');
  expect(await versions({ 'index-size': bomb.length })).toMatchObject([{ version: '1.0-1' }]);
  box.append('mirror/dists/sid/main/source/Sources.gz', 'more');
  await expect(versions()).rejects.toThrow('is larger than the listed size');
  expect(cached()).toEqual([]);

  publish(STANZA, STANZA);
  expect(await versions()).toHaveLength(1);
  expect(cached().map((name) => box.read(`cache/sources-1/${name}`))).toEqual([STANZA]);
});

test('apt, too, unpacks an index only as far as the limit', async () => {
  const { box, mirror, keyring, publish, programs } = setUp();
  const bomb = `Package: ex\nVersion: 1\nArchitecture: all\n${'\n'.repeat(3_000_000)}`;
  publish(bomb, bomb, 'main/binary-amd64/Packages');
  const settings = { suite: 'sid', mirror, keyrings: [keyring], architecture: 'amd64' };
  await expect(
    fetchBinaryIndexes(programs({ 'index-size': 2_000_000 }), silentReporter, settings, box.path('scratch')),
  ).rejects.toThrow('is over the limit dgit-ts.limit.index-size');
});

test('the stanzas are the same wherever the stream is cut', async () => {
  const stanzas = [
    'Package: a\nX: 1\n',
    'X: 2\nPackage: ex\n',
    'Package: exx\nX: Package: ex\n',
    'Package: ex\nX: 3\n',
  ];
  const text = Buffer.from(stanzas.join('\n').replace('\n\n', '\n\n\n'));
  const property = fc.asyncProperty(fc.uniqueArray(fc.nat(text.length)), async (cuts) => {
    const ends = [...cuts.sort((a, b) => a - b), text.length];
    const stream = () => Readable.from(ends.map((end, i) => text.subarray(ends[i - 1] ?? 0, end)));
    const all: unknown[] = [];
    const search = { origin: 'Sources', limits: DEFAULT_LIMITS, names: new Set<string>() };
    await forEachStanza(stream(), search, (stanza) => all.push(stanza.get('X')));
    expect(all).toEqual(['1', '2', 'Package: ex', '3']);
    const found = await findStanzas(stream(), 'ex', DEFAULT_LIMITS, 'Sources');
    expect(found.map((stanza) => stanza.get('X'))).toEqual(['2', '3']);
  });
  await fc.assert(property, { seed: 1 });
});

test.each([
  ['x'.repeat(2000), { 'reply-size': 1000 }, 'a stanza in Sources is over the limit dgit-ts.limit.reply-size'],
  [STANZA.repeat(20), { 'reply-size': 1000 }, 'size of Sources is over the limit dgit-ts.limit.reply-size'],
  [STANZA.repeat(20), { 'index-entries': 19 }, 'is over the limit dgit-ts.limit.index-entries'],
  ['Package: ex\n\n'.repeat(10_001), {}, 'is over the limit of 10000 versions'],
])('what is held of an index is bounded: case %#', async (text, limits, message) => {
  const index = Readable.from([Buffer.from(text)]);
  await expect(findStanzas(index, 'ex', { ...DEFAULT_LIMITS, ...limits }, 'Sources')).rejects.toThrow(message);
});
