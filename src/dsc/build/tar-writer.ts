// npm's tar libraries cannot write names that are not UTF-8, and use pax headers where dpkg-source uses GNU's.
import type { ObjectStore } from '../../git/object-store.ts';
import { Mode, type TreeEntry } from '../../git/tree-object.ts';
import { encodeBytes } from '../../system/bytes.ts';
import { type Member, withContents } from './members.ts';

const BLOCK = 512;
const RECORD = 20 * BLOCK;
const NAME_LENGTH = 100;
const NOTHING = Buffer.alloc(0);

interface Header {
  readonly name: Buffer;
  readonly type: string;
  readonly permissions: number;
  readonly size: number;
  readonly time: number;
  readonly target: Buffer;
}

function octal(value: number, width: number): string {
  return `${value.toString(8).padStart(width - 1, '0')}\0`;
}

function formatHeader({ name, type, permissions, size, time, target }: Header): Buffer {
  const block = Buffer.alloc(BLOCK);
  name.copy(block, 0, 0, NAME_LENGTH);
  const owner = octal(0, 8);
  block.write(`${octal(permissions, 8)}${owner}${owner}${octal(size, 12)}${octal(time, 12)}        ${type}`, 100);
  target.copy(block, 157, 0, NAME_LENGTH);
  block.write('ustar  \0', 257);
  let checksum = 0;
  for (const byte of block) checksum += byte;
  block.write(octal(checksum, 7), 148);
  return block;
}

function padding(size: number, unit: number): Buffer {
  return Buffer.alloc((unit - (size % unit)) % unit);
}

/** GNU tar carries a name that is too long for the header in a member of its own. */
function longName(type: 'L' | 'K', text: Buffer): Buffer[] {
  if (text.length <= NAME_LENGTH) return [];
  const size = text.length + 1;
  const name = Buffer.from('././@LongLink');
  const header = formatHeader({ name, type, permissions: 0o644, size, time: 0, target: NOTHING });
  return [header, text, Buffer.alloc(1), padding(size, BLOCK)];
}

export function permissionsOf({ mode }: TreeEntry): number {
  return mode === Mode.symlink ? 0o777 : mode === Mode.file ? 0o644 : 0o755;
}

function formatMember({ path, entry }: Member, content: Buffer, time: number): Buffer[] {
  const type = entry.mode === Mode.directory ? '5' : entry.mode === Mode.symlink ? '2' : '0';
  const name = encodeBytes(type === '5' ? `${path}/` : path);
  const [target, data] = type === '2' ? [content, NOTHING] : [NOTHING, content];
  return [
    ...longName('K', target),
    ...longName('L', name),
    formatHeader({ name, type, permissions: permissionsOf(entry), size: data.length, time, target }),
    data,
    padding(data.length, BLOCK),
  ];
}

/** The bytes that GNU tar writes for dpkg-source, with every member owned by root and dated `time`. */
export async function* formatTar(
  objects: ObjectStore,
  members: readonly Member[],
  time: number,
): AsyncGenerator<Buffer> {
  let size = 2 * BLOCK;
  for await (const batch of withContents(objects, members)) {
    const chunk = Buffer.concat(batch.flatMap((member) => formatMember(member, member.content, time)));
    size += chunk.length;
    yield chunk;
  }
  yield Buffer.concat([Buffer.alloc(2 * BLOCK), padding(size, RECORD)]);
}
