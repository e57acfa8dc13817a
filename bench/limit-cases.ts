// Inputs of a given size for each limit, in the shapes that cost the most for their size. See docs/limits.md.
import { gzipSync } from 'node:zlib';
import { sha256Of } from '../src/system/digests.ts';
import { DEFAULT_LIMITS, type LimitName } from '../src/system/limits.ts';
import type { Sandbox } from '../test/support/isolation.ts';
import { changelogEntry, diff, SourcePackage } from '../test/support/source-package.ts';
import { file, type Member, pax } from '../test/support/tar.ts';

export interface LimitCase {
  /** A setting's name, or words that the refusal has for a limit with no setting. */
  readonly limit: string;
  readonly most: number;
  /** Whether the setting is lowered to `most`, as its default would take too long to reach. */
  readonly isLowered?: boolean;
  readonly shape: string;
  /** Writes the input below `trial/`, and gives the arguments for dgit in the repository `trial/work`. */
  readonly prepare: (box: Sandbox, amount: number, server: string) => string[];
}

type Text = string | Buffer;

const filled = (size: number, unit: Text): Buffer =>
  Buffer.alloc(size - (size % unit.length), typeof unit === 'string' ? Buffer.from(unit, 'latin1') : unit);
const joined = (...parts: Text[]): Buffer => Buffer.concat(parts.map((part) => Buffer.from(part)));
const times = (count: number, make: (index: number) => string): string =>
  Array.from({ length: count }, (_, index) => make(index)).join('');

const CREATION = '--- /dev/null\n+++ b/new\n';
const creating = (size: number, line: string, path = 'new'): Buffer => {
  const body = filled(size, `+${line}`);
  return joined(`--- /dev/null\n+++ b/${path}\n@@ -0,0 +1,${body.length / (line.length + 1)} @@\n`, body);
};

function importing(change: (source: SourcePackage, amount: number) => unknown, format?: string): LimitCase['prepare'] {
  return (box, amount) => {
    const source = new SourcePackage({ format });
    change(source, amount);
    return ['import-dsc', source.write(box, 'trial'), 'imported'];
  };
}

const withDebian = (path: string, make: (amount: number) => Text): LimitCase['prepare'] =>
  importing((source, amount) => {
    source.patch('one', diff('other', null, 'x\n')).debian[path] = make(amount);
  });
const withPatch = (make: (amount: number) => Text, ...upstream: ((amount: number) => Member)[]): LimitCase['prepare'] =>
  importing((source, amount) => source.patch('p', make(amount)).upstream.push(...upstream.map((each) => each(amount))));
const withUpstream = (make: (amount: number) => Member[]): LimitCase['prepare'] =>
  importing((source, amount) => (source.upstream = source.upstream.concat(make(amount))));
const withDsc =
  (more: (amount: number) => string): LimitCase['prepare'] =>
  (box, amount) => ['import-dsc', new SourcePackage().write(box, 'trial', (text) => text + more(amount)), 'imported'];

interface Mirror {
  readonly index?: (stanza: string, amount: number) => Text;
  readonly release?: (amount: number) => string;
}

/** A signed apt archive, reached over HTTP with no Content-Length. Its Release file lists only the compressed index. */
function fetching({ index = (stanza) => stanza, release = () => '' }: Mirror): LimitCase['prepare'] {
  return (box, amount, server) => {
    const dsc = box.read(new SourcePackage().write(box, 'trial/mirror'));
    const stanza = `Package: ex\nVersion: 1.0-1\nChecksums-Sha256:\n ${sha256Of(dsc)} ${dsc.length} ex_1.0-1.dsc\n\n`;
    const packed = gzipSync(index(stanza, amount));
    box.write('trial/mirror/dists/sid/main/source/Sources.gz', packed);
    const sums = `SHA256:\n ${sha256Of(packed)} ${packed.length} main/source/Sources.gz\n`;
    const input = `Codename: sid\n${sums}${release(amount)}`;
    box.run(['gpg', '--batch', '-o', 'trial/mirror/dists/sid/InRelease', '--clearsign'], { input });
    return [`--mirror=${server}/mirror`, `--keyring=${box.path('limits-key.gpg')}`, '-pex', 'fetch', 'sid'];
  };
}

const withApi = (server: string): string[] =>
  Object.entries({ 'archive-query': 'ftpmasterapi:', 'archive-query-url': `${server}/`, mirror: server }).map(
    ([key, value]) => `-cdgit-distro.limits.${key}=${value}`,
  );

function asking(make: (amount: number) => string): LimitCase['prepare'] {
  return (box, amount, server) => {
    box.write('trial/reply', make(amount));
    return ['-dlimits', ...withApi(server), 'archive-api-query', 'reply'];
  };
}

const setting = (limit: LimitName, shape: string, prepare: LimitCase['prepare'], lowered?: number): LimitCase => ({
  limit,
  most: lowered ?? DEFAULT_LIMITS[limit],
  isLowered: lowered !== undefined,
  shape,
  prepare,
});
const fixed = (most: number, things: string, shape: string, prepare: LimitCase['prepare']): LimitCase => ({
  limit: `${most} ${things}`,
  most,
  shape,
  prepare,
});

const SEARCH_SECONDS = 5;
const ENTRY = changelogEntry('1.0-1');
const inEntry = (text: Text): Buffer =>
  joined(ENTRY.slice(0, ENTRY.indexOf('\n --')), text, '  * x', ENTRY.slice(ENTRY.indexOf('\n --')));

export const LIMIT_CASES: readonly LimitCase[] = [
  setting('reply-size', 'Release file of tiny lines', fetching({ release: (size) => ' x\n'.repeat(size / 3) })),
  setting(
    'reply-size',
    'API reply',
    asking((size) => 'x'.repeat(size)),
  ),
  setting(
    'reply-size',
    'Index with one large stanza',
    fetching({ index: (stanza, size) => joined(stanza.trim(), '\nA:\n', filled(size, ' x\n')) }),
  ),
  setting(
    'index-size',
    'Index of blank lines',
    fetching({ index: (stanza, size) => joined(stanza, filled(size, '\n')) }),
  ),
  setting(
    'index-size',
    'Index of tiny stanzas',
    fetching({ index: (stanza, size) => joined(stanza, filled(size, 'Package: a\n\n')) }),
  ),
  setting('index-entries', 'Index of tiny stanzas, for `rebuild`', (box, count, server) => {
    const others = (stanza: string): string => stanza + times(count, (i) => `Package: p${i}\nVersion: 1\n\n`);
    const options = fetching({ index: others })(box, count, server).slice(0, 2);
    return [...options, 'rebuild', 'run', '--suite=sid', '--where=Package = ex', '--list'];
  }),
  setting(
    'download-size',
    'Orig',
    (box, size, server) => {
      const source = new SourcePackage();
      source.addOrig();
      source.files['ex_1.0.orig.tar.gz.asc'] = Buffer.alloc(size);
      const dsc = box.read(source.write(box, 'trial/pool/main'));
      box.write('trial/suites', JSON.stringify([{ name: 'sid', codename: 'sid' }]));
      const row = { version: '1.0-1', component: 'main', filename: 'ex_1.0-1.dsc', sha256sum: sha256Of(dsc) };
      box.write('trial/dsc_in_suite/sid/ex', JSON.stringify([row]));
      return ['-dlimits', ...withApi(server), '-cdgit-distro.limits.git-check=false', '-pex', 'fetch', 'sid'];
    },
    256 << 20,
  ),
  setting(
    'unpacked-size',
    'One file',
    withUpstream((size) => [file('big', Buffer.alloc(size))]),
    512 << 20,
  ),
  setting(
    'entries',
    'Directories',
    withUpstream((count) => Array.from({ length: count / 200 }, (_, i) => file(`${i}/${'d/'.repeat(198)}f`, ''))),
    400_000,
  ),
  setting(
    'path-depth',
    'One path',
    withUpstream((depth) => [file(`${'d/'.repeat(depth - 2)}f`, '')]),
  ),
  setting(
    'control-size',
    'Series of blank lines',
    withDebian('patches/series', (size) => filled(size, '\n')),
  ),
  setting(
    'control-size',
    'Series of comments',
    withDebian('patches/series', (size) => filled(size, '#\n')),
  ),
  setting(
    'control-size',
    'Series with one line of words',
    withDebian('patches/series', (size) => joined('one', filled(size, ' ab'))),
  ),
  setting(
    'control-size',
    'Changelog of tiny items',
    withDebian('changelog', (size) => inEntry(filled(size, '  x\n'))),
  ),
  setting(
    'control-size',
    'Changelog of blank lines',
    withDebian('changelog', (size) => inEntry(filled(size, '\n'))),
  ),
  setting(
    'control-size',
    'Changelog that is not UTF-8',
    withDebian('changelog', (size) => joined(ENTRY, filled(size, '\xffa'))),
  ),
  setting(
    'control-size',
    'Changelog with one long trailer',
    withDebian('changelog', (size) => inEntry(joined(' -- ', filled(size, 'a <'), '\n'))),
  ),
  setting(
    'control-size',
    '.dsc with a field of tiny lines',
    withDsc((size) => `Format2:\n${' x\n'.repeat(size / 3)}`),
  ),
  setting(
    'control-size',
    '.dsc with blank lines',
    withDsc((size) => '\n'.repeat(size)),
  ),
  setting(
    'control-size',
    'Extended tar header',
    // GNU tar gets twice the limit and some more, so the larger one is well over.
    withUpstream((size) => [
      pax({ comment: 'x'.repeat(size > DEFAULT_LIMITS['control-size'] ? 3 * size : size) }),
      file('f', ''),
    ]),
  ),
  setting(
    'patches',
    'One empty patch, listed often',
    importing((source, count) => (source.patch('p', '').debian['patches/series'] = 'p\n'.repeat(count))),
  ),
  setting(
    'patch-size',
    'Patch of tiny lines',
    withPatch((size) => creating(size, '\n')),
  ),
  setting(
    'patch-size',
    'Patch of one line',
    withPatch((size) => joined(`${CREATION}@@ -0,0 +1 @@\n+`, filled(size, 'x'), '\n')),
  ),
  setting(
    'patch-size',
    'Patch that ends in blank lines',
    withPatch((size) => joined(creating(2, '\n'), filled(size, '\n'))),
  ),
  setting(
    'patch-size',
    'Diff of format 1.0',
    importing((source, size) => source.addDiff(creating(size, `${'x'.repeat(62)}\n`).toString()), '1.0'),
  ),
  setting(
    'compressed-patches-size',
    'Twelve compressed patches',
    importing((source, size) => {
      for (let i = 0; i < 12; i++)
        source.patch(`${i}.gz`, gzipSync(creating(Math.floor(size / 12), `${'x'.repeat(62)}\n`, `new${i}`)));
    }),
  ),
  setting(
    'series-size',
    'Twelve patches',
    importing((source, size) => {
      for (let i = 0; i < 12; i++)
        source.patch(`p${i}`, creating(Math.floor(size / 12), `${'x'.repeat(62)}\n`, `new${i}`));
    }),
  ),
  setting(
    'description-size',
    'Description of short lines',
    withPatch((size) => joined('Description: x\n', filled(size, ` ${'x'.repeat(38)}\n`), creating(2, '\n'))),
  ),
  setting(
    'description-size',
    'Description that is not UTF-8',
    withPatch((size) => joined('Subject: x\n\n', filled(size, '\xff'), '\n', creating(2, '\n'))),
  ),
  setting(
    'hunks',
    'Tiny hunks in one file',
    withPatch(
      (count) => `--- a/f\n+++ b/f\n${times(count, (i) => `@@ -${i + 1} +${i + 1} @@\n-a\n+b\n`)}`,
      (count) => file('f', 'a\n'.repeat(count)),
    ),
  ),
  setting(
    'hunks',
    'Tiny new files',
    withPatch((count) => times(count, (i) => creating(2, '\n', `d${i % 500}/${i}`).toString())),
  ),
  setting(
    'patch-seconds',
    'Hunk that nearly fits everywhere',
    importing((source, seconds) => {
      const count = seconds < SEARCH_SECONDS ? 5000 : 500_000;
      source.upstream.push(file('f', `${'a\n'.repeat(2 * count)}b\n${'a\n'.repeat(count)}`));
      const context = ' a\n'.repeat(count);
      source.patch(
        'p',
        `--- a/f\n+++ b/f\n@@ -1,${2 * count + 1} +1,${2 * count + 1} @@\n${context}-b\n+c\n${context}`,
      );
    }),
    SEARCH_SECONDS,
  ),
  fixed(
    10_000,
    'fields',
    '.dsc of tiny fields',
    withDsc((count) => times(count, (i) => `A${i}:\n`)),
  ),
  fixed(
    100_000,
    'entries',
    'Changelog of tiny entries',
    withDebian('changelog', (count) => ENTRY + 'a (2) b;\n'.repeat(count)),
  ),
  fixed(
    500_000,
    'lines',
    'Description of tiny fields',
    withPatch((count) =>
      joined(
        times(count, (i) => `A${i}:\n`),
        creating(2, '\n'),
      ),
    ),
  ),
  fixed(
    10_000,
    'versions',
    'Index with one stanza, repeated',
    fetching({ index: (stanza, count) => stanza.repeat(count) }),
  ),
];
