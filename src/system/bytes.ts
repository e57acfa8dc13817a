// Paths and control files are bytes, usually but not always UTF-8. We hold them in strings without loss:
// a byte that is not part of valid UTF-8 becomes the lone surrogate U+DC00 + byte, which valid text never has.
import { isUtf8 } from 'node:buffer';

const ESCAPE_BASE = 0xdc00;
const ESCAPED_BYTE = /[\udc80-\udcff]/u;

/** The length of the valid UTF-8 sequence of several bytes that starts at `at`; 0 if there is none. */
function sequenceLength(bytes: Buffer, at: number): number {
  const [lead, second] = [bytes[at] ?? 0, bytes[at + 1] ?? 0];
  if (lead < 0xc2 || lead > 0xf4) return 0;
  // These bounds rule out overlong forms, surrogates, and whatever lies beyond Unicode.
  if (second < (lead === 0xe0 ? 0xa0 : lead === 0xf0 ? 0x90 : 0x80)) return 0;
  if (second > (lead === 0xed ? 0x9f : lead === 0xf4 ? 0x8f : 0xbf)) return 0;
  const length = lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
  for (let each = 2; each < length; each++) if (((bytes[at + each] ?? 0) & 0xc0) !== 0x80) return 0;
  return length;
}

export function decodeBytes(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  const units = Buffer.allocUnsafe(2 * bytes.length);
  let size = 0;
  for (let at = 0; at < bytes.length;) {
    const lead = bytes[at] ?? 0;
    const length = lead < 0x80 ? 0 : sequenceLength(bytes, at);
    let code = length > 0 ? lead & (0x7f >> length) : lead < 0x80 ? lead : ESCAPE_BASE + lead;
    for (let each = 1; each < length; each++) code = (code << 6) | ((bytes[at + each] ?? 0) & 0x3f);
    if (code > 0xffff) size = units.writeUInt16LE(0xd7c0 + (code >> 10), size);
    size = units.writeUInt16LE(code > 0xffff ? 0xdc00 + (code & 0x3ff) : code, size);
    at += length || 1;
  }
  return units.toString('utf16le', 0, size);
}

/** The inverse of `decodeBytes`. Use it for anything that is stored, hashed or handed to the file system. */
export function encodeBytes(text: string | Buffer): Buffer {
  if (typeof text !== 'string') return text;
  if (!hasRawBytes(text)) return Buffer.from(text);
  const bytes = Buffer.allocUnsafe(Buffer.byteLength(text));
  let [size, from] = [0, 0];
  for (let at = 0; at < text.length; at++) {
    const code = text.codePointAt(at) ?? 0;
    if (code > 0xffff) at++;
    if (code < ESCAPE_BASE + 0x80 || code > ESCAPE_BASE + 0xff) continue;
    if (at > from) size += bytes.write(text.slice(from, at), size);
    bytes[size++] = code - ESCAPE_BASE;
    from = at + 1;
  }
  return bytes.subarray(0, size + bytes.write(text.slice(from), size));
}

/** Such text cannot be a program's argument; pass it on standard input. */
export function hasRawBytes(text: string): boolean {
  return ESCAPED_BYTE.test(text);
}

export function isAscii(text: string): boolean {
  return !/[^\0-\x7f]/.test(text);
}

/** Orders strings as their bytes, as git and `LC_ALL=C sort` do. */
export function compareBytes(a: string, b: string): number {
  if (!isAscii(a) && !isAscii(b)) return Buffer.compare(encodeBytes(a), encodeBytes(b));
  return a < b ? -1 : a > b ? 1 : 0;
}

/** Text from a stranger's package must not drive the terminal. Tabs and newlines stay. */
export function printable(text: string): string {
  return text.replace(
    /[\0-\x08\x0b-\x1f\x7f-\x9f\udc80-\udcff]/gu,
    (character) => `\\x${(character.charCodeAt(0) & 0xff).toString(16).padStart(2, '0')}`,
  );
}
