// A mail's header field, folded and encoded just where gbp pq export would do it, so that an export changes no byte.
import { isAscii } from '../../system/bytes.ts';

const WIDTH = 77;
/** The length of `=?utf-8?q?` and `?=`. */
const ENCODING_FRAME = 12;

function quotedPrintable(text: string): string {
  return Buffer.from(text)
    .toString('latin1')
    .replace(/[^-!*+/0-9A-Za-z ]/g, (byte) => `=${byte.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`)
    .replaceAll(' ', '_');
}

function base64(text: string): string {
  return Buffer.from(text).toString('base64');
}

/** RFC 2047 words in the shorter encoding, one for each line. The first line has `room` columns left. */
function encodedWords(text: string, room: number): string[] {
  const [letter, encode] = base64(text).length < quotedPrintable(text).length ? ['b', base64] : ['q', quotedPrintable];
  const pieces: string[] = [];
  let piece = '';
  for (const character of text) {
    if (encode(piece + character).length + ENCODING_FRAME > (pieces.length === 0 ? room : WIDTH - 1)) {
      pieces.push(piece);
      piece = '';
    }
    piece += character;
  }
  return [...pieces, piece].map((each) => `=?utf-8?${letter}?${encode(each)}?=`);
}

/** How many words stay on a line that is too long. A break after a semicolon is best, and then one after a comma. */
function wordsBeforeBreak(words: readonly string[]): number {
  const after = (mark: string): number => words.slice(0, -1).findLastIndex((word) => word.endsWith(mark)) + 1;
  return after(';') || after(',') || words.length - 1;
}

/** `text` has single spaces between its words. An `address` follows it, and is never encoded. */
export function formatMailField(name: string, text: string, address?: string): string {
  const label = `${name}: `;
  const words = isAscii(text) ? text.split(' ') : encodedWords(text, WIDTH - label.length);
  const lines: string[] = [];
  let line: string[] = [];
  for (const word of address === undefined ? words : [...words, `<${address}>`]) {
    line.push(word);
    if ((lines.length === 0 ? label.length : 1) + line.join(' ').length <= WIDTH) continue;
    const staying = wordsBeforeBreak(line);
    if (staying === 0 && lines.length > 0) continue;
    lines.push(line.slice(0, staying).join(' '));
    line = line.slice(staying);
  }
  return `${label}${[...lines, line.join(' ')].join('\n ')}\n`;
}
