// The headers of a tar stream. Only what GNU tar is known to read in the same way is let through.
import { isUtf8 } from 'node:buffer';
import { decodeBytes } from '../../system/bytes.ts';

/** The in-process reader is not sure what GNU tar would make of this tarball, so GNU tar has to be asked. */
export class NeedsGnuTar extends Error {}

export const BLOCK = 512;

export interface Member {
  readonly type: 'file' | 'directory' | 'link' | 'symlink' | 'special';
  readonly name: string;
  /** Of a link or a symlink. */
  readonly target: string;
  readonly permissions: number;
  readonly size: number;
}

/** A header whose content says more of the members that follow. */
export interface Extension {
  readonly type: 'extension';
  readonly flag: string;
  readonly size: number;
}

const MEMBER_TYPES: Readonly<Record<string, Member['type']>> = {
  '\0': 'file',
  0: 'file',
  1: 'link',
  2: 'symlink',
  3: 'special',
  4: 'special',
  5: 'directory',
  6: 'special',
  7: 'file',
};
/** pax's for one member and for all, and GNU's long name and long target. */
const EXTENSION_FLAGS = 'xgLK';
const LARGEST_EXTENSION = 1 << 20;
/** The owner, the group and the time. git keeps none of them, but GNU tar fails if one is no number. */
const UNUSED_NUMBERS = [
  [108, 116],
  [116, 124],
  [136, 148],
] as const;
/** Octal, left empty, or in base 256 and small enough. */
const NUMBER = /^ *[0-7]+(?:[ \0]|$)|^\0+$|^\x80\0{3}[^]{4}$|^(?:\x80\0{6}|\xff{7})[^]{5}$/;
const PAX_NUMBERS = new Map([
  ...['uid', 'gid'].map((key) => [key, /^\d{1,9}$/] as const),
  ...['atime', 'ctime', 'mtime'].map((key) => [key, /^-?\d{1,18}(?:\.\d*)?$/] as const),
]);
const ZERO_BLOCK = '\0'.repeat(BLOCK);

function octalField(header: string, start: number, length: number): number {
  const digits = /^ *([0-7]+)(?:[ \0]|$)/.exec(header.slice(start, start + length))?.[1];
  if (digits === undefined) throw new NeedsGnuTar('a header has a number that is not plain octal');
  return parseInt(digits, 8);
}

function textField(bytes: Buffer, at: number, header: string, start: number, length: number): string {
  const nul = header.indexOf('\0', start);
  const end = nul < 0 ? start + length : Math.min(nul, start + length);
  // A slice of `header` would keep all of it in memory.
  const text = bytes.toString('utf8', at + start, at + end);
  return text.includes('\ufffd') ? decodeBytes(bytes.subarray(at + start, at + end)) : text;
}

/** The sum of a header's bytes, with its checksum field taken as blanks. */
function checksumOf(bytes: Buffer, at: number): number {
  let sum = 8 * 0x20;
  for (let i = at; i < at + 148; i++) sum += bytes[i] ?? 0;
  for (let i = at + 156; i < at + BLOCK; i++) sum += bytes[i] ?? 0;
  return sum;
}

/** Each record is `LENGTH KEY=VALUE` and a newline. */
function parsePaxRecords(content: Buffer): Map<string, Buffer> {
  const [text, record] = [content.toString('latin1'), /([1-9]\d*) ([^\s=\0][^=\0]*)=/y];
  const records = new Map<string, Buffer>();
  for (let at = 0; at < text.length;) {
    record.lastIndex = at;
    const [, length, key = ''] = record.exec(text) ?? [];
    at += Number(length);
    if (!(at > record.lastIndex) || text[at - 1] !== '\n') throw new NeedsGnuTar('a pax header is malformed');
    if (key.startsWith('GNU.')) throw new NeedsGnuTar('it has a sparse file');
    if (PAX_NUMBERS.get(key)?.test(text.slice(record.lastIndex, at - 1)) === false)
      throw new NeedsGnuTar(`a pax header has an odd ${key}`);
    records.set(key, content.subarray(record.lastIndex, at - 1));
  }
  return records;
}

function paxName(value: Buffer | undefined): string | undefined {
  if (value && (value.length === 0 || value.includes(0) || !isUtf8(value)))
    throw new NeedsGnuTar('a pax name is empty or not UTF-8');
  return value?.toString();
}

interface Overrides {
  readonly name?: string;
  readonly target?: string;
  readonly size?: string;
}

/** Reads one tarball's headers, in their order. */
export class Headers {
  /** For the next member, by flag. */
  readonly #extensions = new Map<string, Overrides>();

  get awaitsMember(): boolean {
    return this.#extensions.size > 0;
  }

  /** The header in the block at `at`. Undefined marks the end of the archive. */
  read(bytes: Buffer, at: number): Member | Extension | undefined {
    const header = bytes.toString('latin1', at, at + BLOCK);
    if (header === ZERO_BLOCK) return undefined;
    if (octalField(header, 148, 8) !== checksumOf(bytes, at)) throw new NeedsGnuTar('a header has a wrong checksum');
    const [flag, permissions, size] = [header.charAt(156), octalField(header, 100, 8), octalField(header, 124, 12)];
    if (EXTENSION_FLAGS.includes(flag)) {
      if (size === 0 || size > LARGEST_EXTENSION || this.#extensions.has(flag))
        throw new NeedsGnuTar('an extended header is empty, repeated or huge');
      return { type: 'extension', flag, size };
    }
    const type = MEMBER_TYPES[flag];
    if (!type || (type !== 'file' && size > 0))
      throw new NeedsGnuTar(`a member has the type "${flag}" and ${size} bytes`);
    for (const [start, end] of UNUSED_NUMBERS)
      if (!NUMBER.test(header.slice(start, end))) throw new NeedsGnuTar('a header has an odd owner or time');

    let name = textField(bytes, at, header, 0, 100);
    // Only POSIX's format has a prefix. GNU's keeps other things there, and v7's has no magic.
    if (header.startsWith('ustar\0', 257) && header.charCodeAt(345) !== 0)
      name = `${textField(bytes, at, header, 345, 155)}/${name}`;
    const target = type === 'link' || type === 'symlink' ? textField(bytes, at, header, 157, 100) : '';
    const member = { type, name, target, permissions, size };
    return this.awaitsMember ? this.#extended(member) : member;
  }

  /** Takes the content of an extension. */
  extend({ flag }: Extension, content: Buffer): void {
    if (flag === 'L' || flag === 'K') {
      const nul = content.indexOf(0);
      const text = decodeBytes(nul < 0 ? content : content.subarray(0, nul));
      if (text === '') throw new NeedsGnuTar('a long name is empty');
      this.#extensions.set(flag, flag === 'L' ? { name: text } : { target: text });
      return;
    }
    const records = parsePaxRecords(content);
    const [name, target] = [paxName(records.get('path')), paxName(records.get('linkpath'))];
    const size = records.get('size')?.toString();
    if (flag === 'x') this.#extensions.set(flag, { name, target, size });
    else if ((name ?? target ?? size) !== undefined) throw new NeedsGnuTar('a global header changes its members');
  }

  #extended(member: Member): Member {
    const [pax, longName, longTarget] = ['x', 'L', 'K'].map((flag) => this.#extensions.get(flag));
    this.#extensions.clear();
    if (pax?.size !== undefined && pax.size !== String(member.size))
      throw new NeedsGnuTar("an extended header changes a member's size");
    const name = pax?.name ?? longName?.name ?? member.name;
    return { ...member, name, target: pax?.target ?? longTarget?.target ?? member.target };
  }
}
