// A hunk is only a place in its patch, since a string for each line would take many times the patch's size.

const [NEWLINE, RETURN, SPACE, PLUS, MINUS, BACKSLASH] = Buffer.from('\n\r +-\\');
/** Copying a few bytes one by one is quicker than calling out to do it. */
const SHORT_LINE = 64;

export interface Hunk {
  /** The line number that the heading gives for the old file. */
  readonly oldStart: number;
  readonly newStart: number;
  readonly oldCount: number;
  readonly newCount: number;
  /** How many unchanged lines come before the first change, and after the last. */
  readonly leadingContext: number;
  readonly trailingContext: number;
  /** Its lines are the bytes of `patch` from `start` to `end`. Blank ones may be missing at the end. */
  readonly patch: Buffer;
  readonly start: number;
  readonly end: number;
  /** Whether the carriage returns are the patch's line ends, and no part of the file. */
  readonly stripReturns: boolean;
}

/** The start of the line after the one at `offset`, or else the end of the text. */
export function nextLine(text: Buffer, offset: number): number {
  const near = Math.min(offset + SHORT_LINE, text.length);
  for (let at = offset; at < near; at++) if (text[at] === NEWLINE) return at + 1;
  return text.indexOf('\n', near) + 1 || text.length;
}

/** The start of the line that ends just before `offset`. */
export function previousLine(text: Buffer, offset: number): number {
  let at = offset - 1;
  while (at > 0 && text[at - 1] !== NEWLINE) at--;
  return at;
}

export function countLines(text: Buffer): number {
  let count = 0;
  for (let at = 0; at < text.length; at = nextLine(text, at)) count++;
  return count;
}

/** The text that a hunk expects, or the text that it leaves, with the context. */
export function sideOf(hunk: Hunk, side: 'old' | 'new'): Buffer {
  const { patch, start, end, stripReturns } = hunk;
  const [sign, count] = side === 'old' ? [MINUS, hunk.oldCount] : [PLUS, hunk.newCount];
  const text = Buffer.allocUnsafe(count === 0 ? 0 : end - start + 2);
  let [size, lines] = [0, 0];
  for (let at = start, next; at < end && lines < count; at = next) {
    next = nextLine(patch, at);
    const isEnded = patch[next - 1] === NEWLINE;
    let stop = isEnded ? next - 1 : next;
    const isBare = stop === at || (stop === at + 1 && patch[at] === RETURN);
    if (stripReturns && isEnded && stop > at && patch[stop - 1] === RETURN) stop--;
    const lacksNewline = next < end && patch[next] === BACKSLASH;
    if (lacksNewline) next = nextLine(patch, next);
    if (!isBare && patch[at] !== SPACE && patch[at] !== sign) continue;
    const from = isBare ? at : at + 1;
    if (stop - from > SHORT_LINE) size += patch.copy(text, size, from, stop);
    else for (let each = from; each < stop; each++) text[size++] = patch[each] ?? 0;
    if (isEnded && !lacksNewline) text[size++] = 0x0a;
    lines++;
  }
  for (; lines < count && size < text.length; lines++) text[size++] = 0x0a;
  return text.subarray(0, size);
}
