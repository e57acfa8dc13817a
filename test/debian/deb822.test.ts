import fc from 'fast-check';
import { expect, test } from 'vitest';
import { stripClearsign } from '../../src/debian/clearsign.ts';
import { formatControlFile, parseControlFile, parseFirstParagraph } from '../../src/debian/deb822.ts';
import { parseDsc } from '../../src/debian/dsc.ts';
import { strongestChecksum } from '../../src/debian/file-list.ts';
import { parseOrigName } from '../../src/debian/names.ts';
import { splitLines, splitWords, trim } from '../../src/debian/text.ts';

const words = fc.string({ unit: fc.constantFrom(...'a:#. \t-é\u00a0\u2028\udce9'.split('')) });

test('a control file survives a round trip', () => {
  const after = fc.array(
    fc.oneof(
      words.map((text) => ` x${text}`),
      words.map((text) => `#${text}`),
    ),
    { maxLength: 3 },
  );
  const field = fc.tuple(words, after, fc.constantFrom([], [], [''], [' \t', '# between', '']));
  fc.assert(
    fc.property(
      fc.constantFrom('', '\ufeff', '\n#\n'),
      fc.array(field),
      fc.constantFrom('\n', '\r\n'),
      fc.boolean(),
      (start, fields, newline, ended) => {
        const lines = fields.flatMap(([value, more, gap], i) => [`F${i}:${value}`, ...more, ...gap]);
        const text = start + lines.join(newline) + (ended ? newline : '');
        const file = parseControlFile(text, 'control');
        expect(formatControlFile(file)).toBe(text);
        expect(file.paragraphs.flatMap((paragraph) => paragraph.fields)).toHaveLength(fields.length);
      },
    ),
    { seed: 6, numRuns: 500 },
  );
});

test('fields are read without comments or regard to case, and edited in place', () => {
  const paragraph = parseFirstParagraph('# top\nA : one \r\n# note\n\ttwo\n .\nB:\n x\nC:3', 'control');
  expect(['a', 'B', 'c', 'D'].map((name) => paragraph.get(name))).toEqual(['one\ntwo\n.', '\nx', '3', undefined]);
  expect(String(paragraph.with('A', '1\n\n2').without('b').with('D', '\n4'))).toBe(
    '# top\nA: 1\n .\n 2\nC:3\nD:\n 4\n',
  );
  expect(() => paragraph.require('D', 'control')).toThrow('control has no D field');
});

test.each([
  ['A: 1\na: 2\n', 'line 2: the field a appears twice'],
  ['A: 1\rB: 2\r', 'lines that end in CR alone'],
  ['#\n\n more\n', 'line 3: an indented line belongs to no field'],
  ['A: 1\nprose here\n', 'line 2: this is not a field'],
  ['# nothing\n', 'has no fields'],
])('%j is refused', (text, message) => {
  expect(() => parseFirstParagraph(text, 'control')).toThrow(message);
});

const DSC = `Format: 3.0  (native)\nSource: ex\nVersion: 1:1\nFiles:\n ${'A'.repeat(32)} 5 ex_1.tar.xz\n`;
const clearsigned = (body: string) =>
  `-----BEGIN PGP SIGNED MESSAGE-----\nHash: SHA256\n\n${body}\n-----BEGIN PGP SIGNATURE-----\n\nAAAA\n-----END PGP SIGNATURE-----\n`;

test('a .dsc reads the same however it was saved', () => {
  for (const text of [DSC, clearsigned(DSC), clearsigned(`- ${DSC}`)]) {
    for (const saved of [
      text,
      `\ufeff${text}`,
      text.replaceAll('\n', '\r\n'),
      `\n${text}\n \n`,
      text.trimEnd(),
      `# note\n${text}\n-- \nA mail's signature\n`,
    ]) {
      const { files, ...dsc } = parseDsc(Buffer.from(saved), 'ex.dsc');
      expect(dsc).toMatchObject({ source: 'ex', version: '1:1', format: '3.0 (native)', signed: text !== DSC });
      expect(files.map(strongestChecksum)).toEqual([{ algorithm: 'md5', digest: 'a'.repeat(32) }]);
    }
  }
});

test.each([
  [DSC.replace('ex_1', '../ex_1'), 'not a plain file name'],
  [DSC.replace('AA', ''), 'malformed line'],
  [`${DSC}Checksums-Sha1:\n ${'b'.repeat(40)} 6 ex_1.tar.xz\n`, 'two sizes'],
  [DSC.replace('Source: ex', 'Source: ../x'), 'not a source package name'],
  [DSC.replace(/Files.*/s, ''), 'lists no files'],
  [`Dgit: x\n${clearsigned(DSC)}`, 'text before the signed part'],
  [clearsigned(DSC) + clearsigned(DSC), 'two signed parts'],
  [clearsigned(DSC).replace(/-----BEGIN PGP SIGNATURE.*/s, ''), 'the signature is missing'],
])('damaged .dsc %# is refused', (text, message) => {
  expect(() => parseDsc(Buffer.from(text), 'ex.dsc')).toThrow(message);
});

test('text after a signature is not part of the message', () => {
  expect(stripClearsign(`${clearsigned('A: 1')}B: 2\n`, 'x').body).toBe('A: 1\n');
});

test('orig names', () => {
  expect(parseOrigName('ex_1.0.orig-Doc.tar.xz.asc')).toEqual({
    source: 'ex',
    upstreamVersion: '1.0',
    component: 'Doc',
    isSignature: true,
  });
  expect(parseOrigName('ex_1.0-1.debian.tar.xz')).toBeUndefined();
});

test('only ASCII blanks are blanks', () => {
  expect(trim('\t\u00a0a\u2003\r\n')).toBe('\u00a0a\u2003');
  expect(splitWords(' a\u00a0b\tc ')).toEqual(['a\u00a0b', 'c']);
  expect(splitLines('a\r\n\nb\rc')).toEqual(['a\r\n', '\n', 'b\rc']);
});
