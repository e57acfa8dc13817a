// Paths and control files are bytes, usually but not always UTF-8. We hold them in strings without loss:
// a byte that is not part of valid UTF-8 becomes the lone surrogate U+DC00 + byte, which valid text never has.
import { isUtf8 } from 'node:buffer';

const ESCAPE_BASE = 0xdc00;
const ESCAPED_BYTE = /([\udc80-\udcff])/u;

function sequenceLength(lead: number): number {
  return lead < 0x80 ? 1 : lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
}

export function decodeBytes(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  let text = '';
  let validFrom = 0;
  for (let at = 0; at < bytes.length;) {
    const lead = bytes.readUInt8(at);
    const length = sequenceLength(lead);
    if (length === 1 || isUtf8(bytes.subarray(at, at + length))) {
      at += length;
    } else {
      text += bytes.toString('utf8', validFrom, at) + String.fromCharCode(ESCAPE_BASE + lead);
      validFrom = ++at;
    }
  }
  return text + bytes.toString('utf8', validFrom);
}

/** The inverse of `decodeBytes`. Use it for anything that is stored, hashed or handed to the file system. */
export function encodeBytes(text: string | Buffer): Buffer {
  if (typeof text !== 'string') return text;
  if (!hasRawBytes(text)) return Buffer.from(text);
  const parts = text.split(ESCAPED_BYTE);
  return Buffer.concat(
    parts.map((part, i) => (i % 2 ? Buffer.of(part.charCodeAt(0) - ESCAPE_BASE) : Buffer.from(part))),
  );
}

/** Such text cannot be a program's argument; pass it on standard input. */
export function hasRawBytes(text: string): boolean {
  return ESCAPED_BYTE.test(text);
}

const NOT_ASCII = /[^\0-\x7f]/;

/** Orders strings as their bytes, as git and `LC_ALL=C sort` do. */
export function compareBytes(a: string, b: string): number {
  if (NOT_ASCII.test(a) && NOT_ASCII.test(b)) return Buffer.compare(encodeBytes(a), encodeBytes(b));
  return a < b ? -1 : a > b ? 1 : 0;
}

/** Text from a stranger's package must not drive the terminal. Tabs and newlines stay. */
export function printable(text: string): string {
  return text.replace(
    /[\0-\x08\x0b-\x1f\x7f-\x9f\udc80-\udcff]/gu,
    (character) => `\\x${(character.charCodeAt(0) & 0xff).toString(16).padStart(2, '0')}`,
  );
}
