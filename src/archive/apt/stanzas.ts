// Reads an index a piece at a time, so that memory does not follow its size.
import { type Paragraph, parseControlFile, parseFirstParagraph } from '../../debian/deb822.ts';
import { decodeBytes } from '../../system/bytes.ts';
import { enforceLimit, type Limits, overFixedLimit } from '../../system/limits.ts';

/** Searching for this many names costs about as much as parsing the whole index. */
const FEW_NAMES = 100;
const MOST_VERSIONS = 10_000;

const NEWLINE = 0x0a;

/** Where the last blank line ends; 0 if there is none. */
function lastBreak(data: Buffer): number {
  const plain = data.lastIndexOf('\n\n');
  if (plain >= 0) return plain + 2;
  const dos = data.lastIndexOf('\n\r\n');
  return dos < 0 ? 0 : dos + 3;
}

/** Cuts the stream anew, so that each piece holds whole stanzas. */
async function* wholeStanzas(index: AsyncIterable<Buffer>, limits: Limits, origin: string): AsyncGenerator<Buffer> {
  let unfinished: Buffer[] = [];
  let size = 0;
  for await (const chunk of index) {
    const end = lastBreak(chunk);
    if (end > 0) {
      // Only the stanza that spans two chunks is copied.
      const first = chunk.indexOf('\n\n') + 2;
      const joint = first < 2 ? end : first;
      enforceLimit(limits, 'reply-size', size + joint, `the size of a stanza in ${origin}`);
      yield Buffer.concat([...unfinished, chunk.subarray(0, joint)]);
      yield chunk.subarray(joint, end);
      [unfinished, size] = [[], 0];
    }
    unfinished.push(Buffer.from(chunk.subarray(end)));
    enforceLimit(limits, 'reply-size', (size += chunk.length - end), `the size of a stanza in ${origin}`);
  }
  yield Buffer.concat(unfinished);
}

/** A package's stanzas, found without parsing the others. */
function* stanzasOf(piece: Buffer, source: string, origin: string): Generator<Paragraph> {
  const line = `Package: ${source}\n`;
  for (let at = piece.indexOf(line); at >= 0; at = piece.indexOf(line, at + 1)) {
    if (at > 0 && piece[at - 1] !== NEWLINE) continue;
    const [before, after] = [piece.lastIndexOf('\n\n', at), piece.indexOf('\n\n', at)];
    at = after < 0 ? piece.length : after + 1;
    yield parseFirstParagraph(decodeBytes(piece.subarray(Math.max(before, 0), at)), origin);
  }
}

export interface StanzaSearch {
  /** What messages call the index. */
  readonly origin: string;
  readonly limits: Limits;
  /** The packages that are wanted; all of them if it is empty. */
  readonly names: ReadonlySet<string>;
}

export async function forEachStanza(
  index: AsyncIterable<Buffer>,
  { origin, limits, names }: StanzaSearch,
  visit: (stanza: Paragraph) => void,
): Promise<void> {
  let count = 0;
  for await (const piece of wholeStanzas(index, limits, origin)) {
    const stanzas =
      names.size > 0 && names.size <= FEW_NAMES
        ? [...names].flatMap((name) => [...stanzasOf(piece, name, origin)])
        : parseControlFile(decodeBytes(piece), `a part of ${origin}`).paragraphs;
    enforceLimit(limits, 'index-entries', (count += stanzas.length), `the number of stanzas in ${origin}`);
    for (const stanza of stanzas) if (names.size === 0 || names.has(stanza.get('Package') ?? '')) visit(stanza);
  }
}

/** All that an index says about one package. Like any other answer of a server, it is within `reply-size`. */
export async function findStanzas(
  index: AsyncIterable<Buffer>,
  source: string,
  limits: Limits,
  origin: string,
): Promise<Paragraph[]> {
  const found: Paragraph[] = [];
  let size = 0;
  await forEachStanza(index, { origin, limits, names: new Set([source]) }, (stanza) => {
    enforceLimit(limits, 'reply-size', (size += stanza.toString().length), `the size of ${origin}`);
    if (found.push(stanza) > MOST_VERSIONS) throw overFixedLimit(origin, MOST_VERSIONS, 'versions');
  });
  return found;
}
