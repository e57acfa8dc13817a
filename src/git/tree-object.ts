import { compareBytes, decodeBytes, encodeBytes } from '../system/bytes.ts';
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
  const rows = Array.from(entries, ([name, { mode, id }]) => ({
    // git sorts a directory as if its name ended in a slash.
    order: mode === Mode.directory ? `${name}/` : name,
    heading: encodeBytes(`${mode} ${name}\0`),
    id,
  })).sort((a, b) => compareBytes(a.order, b.order));
  const content = Buffer.allocUnsafe(rows.reduce((size, row) => size + row.heading.length + 20, 0));
  let at = 0;
  for (const { heading, id } of rows) {
    at += heading.copy(content, at);
    at += content.write(id, at, 'hex');
  }
  return content;
}
