// A tar writer of our own, because tests need dialects and damage that no library will produce.
import { encodeBytes } from '../../src/system/bytes.ts';

export interface Member {
  name: string;
  content?: string | Buffer;
  mode?: number;
  /** The type flag: `0` file, `1` hard link, `2` symlink, `5` directory, and so on. */
  type?: string;
  target?: string;
  /** Bytes to put over the header, by offset. */
  raw?: Record<number, string | Buffer>;
}

export const MAGIC = { gnu: 'ustar  \0', ustar: 'ustar\x0000', v7: '' };

export const file = (name: string, content: string | Buffer, mode = 0o644): Member => ({ name, content, mode });
export const directory = (name: string, mode = 0o755): Member => ({ name: `${name}/`, type: '5', mode });
export const symlink = (name: string, target: string): Member => ({ name, type: '2', target, mode: 0o777 });
export const hardLink = (name: string, target: string): Member => ({ name, type: '1', target });

/** An extended header for the next member, or with type `g` for all that follow. */
export function pax(records: Record<string, string>, type = 'x'): Member {
  const lines = Object.entries(records).map(([key, value]) => {
    const body = encodeBytes(` ${key}=${value}\n`);
    const length = body.length + String(body.length + String(body.length).length).length;
    return Buffer.concat([Buffer.from(String(length)), body]);
  });
  return { name: 'pax-header', type, content: Buffer.concat(lines) };
}

/** The same members, below a directory. */
export function under(top: string, members: Member[]): Member[] {
  const moved = members.map((member) => ({
    ...member,
    name: `${top}/${member.name}`,
    target: member.type === '1' ? `${top}/${member.target}` : member.target,
  }));
  return [directory(top), ...moved];
}

export const octal = (value: number, width = 12) => `${value.toString(8).padStart(width - 1, '0')}\0`;

function encodeMember(
  { name, content = '', mode = 0o644, type = '0', target = '', raw }: Member,
  magic: string,
): Buffer[] {
  const data = encodeBytes(content);
  const header = Buffer.alloc(512);
  const before: Buffer[] = [];
  for (const [text, offset, longType] of [
    [target, 157, 'K'],
    [name, 0, 'L'],
  ] as const) {
    const bytes = encodeBytes(text);
    if (bytes.length > 100)
      before.push(...encodeMember({ name: '././@LongLink', type: longType, content: `${text}\0` }, magic));
    bytes.copy(header, offset, 0, 100);
  }
  header.write(
    `${octal(mode, 8)}${octal(0, 8)}${octal(0, 8)}${octal(data.length)}${octal(1_700_000_000)}        ${type}`,
    100,
  );
  header.write(magic, 257);
  for (const [offset, bytes] of Object.entries(raw ?? {})) encodeBytes(bytes).copy(header, Number(offset));
  header.write(
    octal(
      header.reduce((sum, byte) => sum + byte, 0),
      7,
    ),
    148,
  );
  return [...before, header, data, Buffer.alloc(-data.length & 511)];
}

export function tar(members: Member[], magic = MAGIC.gnu) {
  return Buffer.concat([...members.flatMap((member) => encodeMember(member, magic)), Buffer.alloc(1024)]);
}
