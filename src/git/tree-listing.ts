// A tree object that is searched, edited and compared as bytes. A series of patches makes a version of a directory for
// each patch, and parsing every version would cost the number of patches times the number of files.
import { decodeBytes, encodeBytes } from '../system/bytes.ts';
import { EMPTY_TREE, type ObjectId } from './object.ts';
import { formatTree, Mode, parseTree, type TreeEntry } from './tree-object.ts';

const ID_BYTES = 20;
const [SLASH, FOUR] = [0x2f, 0x34];
const MODES = Object.values(Mode).map((mode) => ({ mode, bytes: Buffer.from(`${mode} `) }));
const EMPTY_TREE_BYTES = Buffer.from(EMPTY_TREE, 'hex');

/** A name as git sorts it: a directory's counts as ending in a slash. */
interface Key {
  readonly bytes: Buffer;
  readonly start: number;
  readonly end: number;
  readonly isDirectory: boolean;
}

function compareKeys(a: Key, b: Key): number {
  const shared = Math.min(a.end - a.start, b.end - b.start);
  for (let i = 0; i < shared; i++) {
    const difference = (a.bytes[a.start + i] ?? 0) - (b.bytes[b.start + i] ?? 0);
    if (difference !== 0) return difference;
  }
  const next = ({ bytes, start, end, isDirectory }: Key): number =>
    start + shared < end ? (bytes[start + shared] ?? 0) : isDirectory ? SLASH : -1;
  return next(a) - next(b);
}

function hasBytesAt(content: Buffer, at: number, bytes: Buffer): boolean {
  for (let i = 0; i < bytes.length; i++) if (content[at + i] !== bytes[i]) return false;
  return true;
}

function modeAt(content: Buffer, at: number): Mode | undefined {
  for (const { mode, bytes } of MODES) if (hasBytesAt(content, at, bytes)) return mode;
  return undefined;
}

/** Where each entry starts, and where the last one ends. */
function findEntries(content: Buffer): number[] {
  const starts = [0];
  for (let at = 0; at < content.length; at += ID_BYTES + 1, starts.push(at)) while (content[at]) at++;
  return starts;
}

/** The ids of a tree object's entries. They are slices of one string, so keeping one keeps all in memory. */
export function entryIds(content: Buffer): ObjectId[] {
  // One conversion and many slices cost far less than a conversion for each entry.
  const hex = content.toString('hex');
  const ends = (listings.get(content)?.starts ?? findEntries(content)).slice(1);
  return ends.map((end) => hex.slice(2 * (end - ID_BYTES), 2 * end) as ObjectId);
}

export class TreeListing {
  readonly content: Buffer;
  /** As `findEntries` gives them. */
  readonly starts: readonly number[];

  private constructor(content: Buffer, starts: readonly number[] = findEntries(content)) {
    this.content = content;
    this.starts = starts;
  }

  /** A tree with odd modes, a wrong order or empty directories is read as git would write it. */
  static of(content: Buffer): TreeListing {
    const known = listings.get(content);
    if (known) return known;
    let listing = new TreeListing(content);
    if (!listing.#isCanonical())
      listing = new TreeListing(formatTree([...parseTree(content)].filter(([, { id }]) => id !== EMPTY_TREE)));
    listings.set(content, listing);
    return listing;
  }

  get size(): number {
    return this.starts.length - 1;
  }

  get(name: string): TreeEntry | undefined {
    const index = this.#indexOf(encodeBytes(name));
    return index === undefined ? undefined : this.#entry(index);
  }

  entries(): Map<string, TreeEntry> {
    return parseTree(this.content);
  }

  /** The listing with these entries set, or for undefined removed. */
  with(changes: ReadonlyMap<string, TreeEntry | undefined>): TreeListing {
    if (changes.size === 0) return this;
    const rows = Array.from(changes, ([name, entry]) => ({ entry, name, index: this.#indexOf(encodeBytes(name)) }));
    const keepsShape = rows.every(
      ({ entry, index }) => entry && index !== undefined && entry.mode.length === this.#entry(index).mode.length,
    );
    const listing = keepsShape ? new TreeListing(Buffer.from(this.content), this.starts) : this.#spliced(rows);
    for (const { entry, index = 0 } of keepsShape ? rows : []) {
      listing.content.write(entry?.mode ?? '', this.#start(index), 'latin1');
      listing.content.write(entry?.id ?? '', this.#start(index + 1) - ID_BYTES, 'hex');
    }
    listings.set(listing.content, listing);
    return listing;
  }

  /** The entries of each that the other lacks, or has otherwise. */
  unshared(other: TreeListing): [own: Map<string, TreeEntry>, others: Map<string, TreeEntry>] {
    const [own, others] = [new Map<string, TreeEntry>(), new Map<string, TreeEntry>()];
    for (let i = 0, j = 0; i < this.size || j < other.size;) {
      const alike = this.#countAlike(i, other, j);
      [i, j] = [i + alike, j + alike];
      if (alike > 0) continue;
      const order = i === this.size ? 1 : j === other.size ? -1 : compareKeys(this.#key(i), other.#key(j));
      if (order <= 0) own.set(this.#name(i), this.#entry(i++));
      if (order >= 0) others.set(other.#name(j), other.#entry(j++));
    }
    return [own, others];
  }

  /** Some of the equal entries that follow, found in runs of doubling length. */
  #countAlike(i: number, other: TreeListing, j: number): number {
    let count = 0;
    for (let run = 1; i + count + run <= this.size && j + count + run <= other.size; count += run, run *= 2) {
      const [from, otherFrom] = [this.#start(i + count), other.#start(j + count)];
      const [to, otherTo] = [this.#start(i + count + run), other.#start(j + count + run)];
      if (this.content.compare(other.content, otherFrom, otherTo, from, to) !== 0) break;
    }
    return count;
  }

  #spliced(rows: readonly { name: string; entry: TreeEntry | undefined; index: number | undefined }[]): TreeListing {
    const cuts = rows.flatMap(({ index }) => (index === undefined ? [] : { index, key: undefined, bytes: undefined }));
    const additions = rows.flatMap(({ name, entry }) => {
      if (!entry) return [];
      const key = keyOf(encodeBytes(name), entry.mode === Mode.directory);
      return { index: this.#firstFrom(key), key, bytes: formatTree([[name, entry]]) };
    });
    // The sort is stable, so at one place the additions come in their order, and then the cut.
    const edits = [...additions.sort((a, b) => compareKeys(a.key, b.key)), ...cuts].sort((a, b) => a.index - b.index);
    const parts: Buffer[] = [];
    let copied = 0;
    for (const { index, bytes } of edits) {
      parts.push(this.content.subarray(this.#start(copied), this.#start(index)), ...(bytes ? [bytes] : []));
      copied = bytes ? index : index + 1;
    }
    return new TreeListing(Buffer.concat([...parts, this.content.subarray(this.#start(copied))]));
  }

  #start(index: number): number {
    return this.starts[index] ?? this.content.length;
  }

  #key(index: number): Key {
    const at = this.#start(index);
    const isDirectory = this.content[at] === FOUR;
    const start = at + (isDirectory ? Mode.directory : Mode.file).length + 1;
    return { bytes: this.content, start, end: this.#start(index + 1) - ID_BYTES - 1, isDirectory };
  }

  #name(index: number): string {
    const { start, end } = this.#key(index);
    return decodeBytes(this.content.subarray(start, end));
  }

  #entry(index: number): TreeEntry {
    const end = this.#start(index + 1);
    const id = this.content.toString('hex', end - ID_BYTES, end) as ObjectId;
    return { mode: modeAt(this.content, this.#start(index)) ?? Mode.file, id };
  }

  #firstFrom(key: Key): number {
    let [low, high] = [0, this.size];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (compareKeys(this.#key(middle), key) < 0) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  #indexOf(name: Buffer): number | undefined {
    return this.#find(keyOf(name, false)) ?? this.#find(keyOf(name, true));
  }

  #find(key: Key): number | undefined {
    const index = this.#firstFrom(key);
    return index < this.size && compareKeys(this.#key(index), key) === 0 ? index : undefined;
  }

  #isCanonical(): boolean {
    const { content } = this;
    let previous: Key | undefined;
    for (let index = 0; index < this.size; index++) {
      const key = this.#key(index);
      if (!modeAt(content, this.#start(index))) return false;
      if (previous && compareKeys(previous, key) >= 0) return false;
      const isOdd =
        key.isDirectory &&
        (hasBytesAt(content, key.end + 1, EMPTY_TREE_BYTES) ||
          this.#find({ ...key, isDirectory: false }) !== undefined);
      if (isOdd) return false;
      previous = key;
    }
    return true;
  }
}

function keyOf(name: Buffer, isDirectory: boolean): Key {
  return { bytes: name, start: 0, end: name.length, isDirectory };
}

/** The store gives the same buffer for a new tree each time, and it is often read again at once. */
const listings = new WeakMap<Buffer, TreeListing>();
