import { decodeBytes, encodeBytes, isAscii } from '../system/bytes.ts';
import { EMPTY_TREE, type ObjectId, type TreeId } from './object.ts';

export const Mode = {
  file: '100644',
  executable: '100755',
  symlink: '120000',
  directory: '40000',
  submodule: '160000',
} as const;
export type Mode = (typeof Mode)[keyof typeof Mode];

export interface TreeEntry {
  readonly mode: Mode;
  readonly id: ObjectId;
}

export function isRegularFile(entry: TreeEntry | undefined): boolean {
  return entry?.mode === Mode.file || entry?.mode === Mode.executable;
}

export function unlessDirectory(entry: TreeEntry | undefined): TreeEntry | undefined {
  return entry?.mode === Mode.directory ? undefined : entry;
}

/** The tree of a directory's entry; the empty tree for any other entry, or none. */
export function subtreeId(entry: TreeEntry | undefined): TreeId {
  return entry?.mode === Mode.directory ? (entry.id as TreeId) : EMPTY_TREE;
}

export function sameEntry(a: TreeEntry | undefined, b: TreeEntry | undefined): boolean {
  return a?.id === b?.id && a?.mode === b?.mode;
}

/** Old trees hold modes such as 100664 and 040000, which git reads as the nearest of the five. */
function canonicalMode(octal: string): Mode {
  const mode = parseInt(octal, 8);
  switch (mode & 0o170000) {
    case 0o100000:
      return mode & 0o100 ? Mode.executable : Mode.file;
    case 0o120000:
      return Mode.symlink;
    case 0o040000:
      return Mode.directory;
    default:
      return Mode.submodule;
  }
}

export function parseTree(content: Buffer): Map<string, TreeEntry> {
  const entries = new Map<string, TreeEntry>();
  for (let at = 0; at < content.length;) {
    const space = content.indexOf(0x20, at);
    const nul = content.indexOf(0, space);
    entries.set(decodeBytes(content.subarray(space + 1, nul)), {
      mode: canonicalMode(content.toString('latin1', at, space)),
      id: content.toString('hex', nul + 1, nul + 21) as ObjectId,
    });
    at = nul + 21;
  }
  return entries;
}

export function formatTree(entries: Iterable<readonly [string, TreeEntry]>): Buffer {
  let size = 0;
  const rows = Array.from(entries, ([name, { mode, id }]) => {
    // With a character for each byte, strings sort as git sorts names, and are copied out as they are.
    const bytes = isAscii(name) ? name : encodeBytes(name).toString('latin1');
    const heading = `${mode} ${bytes}\0`;
    size += heading.length + 20;
    // git sorts a directory as if its name ended in a slash.
    return { order: mode === Mode.directory ? `${bytes}/` : bytes, heading, id };
  }).sort((a, b) => (a.order < b.order ? -1 : 1));
  const content = Buffer.allocUnsafe(size);
  let at = 0;
  for (const { heading, id } of rows) {
    at += content.write(heading, at, 'latin1');
    at += content.write(id, at, 'hex');
  }
  return content;
}
