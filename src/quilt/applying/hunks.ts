// Puts hunks where `patch -F0` puts them.
import { countLines, type Hunk, nextLine, previousLine, sideOf } from './hunk-text.ts';

export interface Misfit {
  /** The hunk's index. */
  readonly index: number;
  /** The index of the line at which it was expected. */
  readonly expectedAt: number;
}

/**
 * How much work is left, in about the time to step over one line. Searching costs the file's length times the hunks',
 * so a patch that uses it up is left to GNU patch, which has a time limit.
 */
export interface Effort {
  left: number;
}

const NEWLINE = 0x0a;
/** Comparing is this many times as quick for a byte as stepping is for a line, and costs this much to begin. */
const BYTES_PER_STEP = 64;
const STEPS_TO_COMPARE = 16;

/** A line of a file: its index, and where it starts. */
class Cursor {
  readonly #file: Buffer;
  readonly #effort: Effort;
  line: number;
  offset: number;

  constructor(file: Buffer, effort: Effort, line = 0, offset = 0) {
    [this.#file, this.#effort] = [file, effort];
    [this.line, this.offset] = [line, offset];
  }

  copy(): Cursor {
    return new Cursor(this.#file, this.#effort, this.line, this.offset);
  }

  /** It stops at the end of the file, if that comes first. */
  moveTo(line: number): this {
    const file = this.#file;
    let { line: reached, offset } = this;
    for (; reached < line && offset < file.length; reached++) offset = nextLine(file, offset);
    for (; reached > line; reached--) offset = previousLine(file, offset);
    this.#effort.left -= Math.abs(reached - this.line) + Math.abs(offset - this.offset) / 8;
    this.line = reached;
    this.offset = offset;
    return this;
  }

  /** Whether the file has this many lines from here on. */
  hasLines(count: number): boolean {
    return this.copy().moveTo(this.line + count - 1).offset < this.#file.length;
  }

  /** Whether these lines come next. One with no newline can only be the file's last. */
  isAt(wanted: Buffer): boolean {
    const [file, end] = [this.#file, this.offset + wanted.length];
    if (end > file.length || file[this.offset] !== wanted[0] || file[end - 1] !== wanted.at(-1)) return false;
    this.#effort.left -= STEPS_TO_COMPARE + wanted.length / BYTES_PER_STEP;
    return (file[end - 1] === NEWLINE || end === file.length) && wanted.compare(file, this.offset, end) === 0;
  }
}

/** The new side, less its context. */
function addedText(hunk: Hunk): Buffer {
  const text = sideOf(hunk, 'new');
  let [start, end] = [0, text.length];
  for (let line = 0; line < hunk.leadingContext; line++) start = nextLine(text, start);
  for (let line = 0; line < hunk.trailingContext; line++) end = previousLine(text, end);
  return text.subarray(start, end);
}

/** The patched text, or the first hunk that has no certain place. */
export function applyHunks(file: Buffer, hunks: readonly Hunk[], effort: Effort): Buffer | Misfit {
  const pieces: Buffer[] = [];
  let copied = new Cursor(file, effort);
  let drift = 0;
  effort.left -= file.length / 8;
  let lineCount: number | undefined;
  const countOnce = (): number => {
    if (lineCount === undefined) effort.left -= lineCount = countLines(file);
    return lineCount;
  };
  /** Only the file's last line may lack its newline. */
  const add = (part: Buffer): boolean => {
    if (part.length === 0) return true;
    if ((pieces.at(-1)?.at(-1) ?? NEWLINE) !== NEWLINE) return false;
    pieces.push(part);
    return true;
  };

  for (const [index, hunk] of hunks.entries()) {
    const { oldStart, oldCount, leadingContext, trailingContext } = hunk;
    // A hunk with no old lines names the line that it follows.
    const stated = oldCount === 0 ? oldStart : oldStart - 1;
    const misfit = { index, expectedAt: stated + drift };
    if (misfit.expectedAt < copied.line || !Number.isSafeInteger(misfit.expectedAt) || effort.left < 0) return misfit;
    const found =
      whereExpected(copied, hunk, misfit.expectedAt) ?? search(copied, countOnce(), hunk, misfit.expectedAt, effort);
    if (!found) return misfit;
    const at = found.line;
    const unchanged = file.subarray(copied.offset, found.moveTo(at + leadingContext).offset);
    if (!add(unchanged) || !add(addedText(hunk))) return misfit;
    // Trailing context stays uncopied, since the next hunk may share it.
    copied = found.moveTo(at + oldCount - trailingContext);
    drift = at - stated;
    if (index === hunks.length - 1 && !add(file.subarray(copied.offset))) return misfit;
  }
  if (hunks.length === 0) return file;
  return pieces.length === 1 && pieces[0] ? pieces[0] : Buffer.concat(pieces);
}

/** Less context on one side than on the other means that the file starts or ends there. */
export function anchorOf({ oldStart, leadingContext, trailingContext }: Hunk): 'start' | 'end' | undefined {
  if (trailingContext < leadingContext) return 'end';
  return leadingContext < trailingContext && oldStart <= 1 ? 'start' : undefined;
}

/** Most hunks are just where they say. Then the rest of the file need not be read, even to count its lines. */
function whereExpected(copied: Cursor, hunk: Hunk, expected: number): Cursor | undefined {
  if (hunk.oldCount === 0 || anchorOf(hunk)) return undefined;
  const cursor = copied.copy().moveTo(expected);
  return cursor.isAt(sideOf(hunk, 'old')) && cursor.hasLines(hunk.oldCount) ? cursor : undefined;
}

/** The match nearest to `expected`; of two as near, the later. None if it starts before `copied`, in patched text. */
function search(copied: Cursor, lineCount: number, hunk: Hunk, expected: number, effort: Effort): Cursor | undefined {
  const [earliest, last] = [copied.line, lineCount - hunk.oldCount];
  if (last < earliest || effort.left < 0) return undefined;
  if (hunk.oldCount === 0) return expected <= last ? copied.copy().moveTo(expected) : undefined;

  const wanted = sideOf(hunk, 'old');
  const anchor = anchorOf(hunk);
  if (anchor) {
    const at = anchor === 'start' ? 0 : last;
    const cursor = at >= earliest ? copied.copy().moveTo(at) : undefined;
    return cursor?.isAt(wanted) ? cursor : undefined;
  }
  const from = Math.min(expected, last);
  const down = copied.copy().moveTo(from);
  const up = down.copy();
  for (let below = from, above = from; (below <= last || above >= earliest) && effort.left >= 0; below++, above--) {
    if (below <= last && down.moveTo(below).isAt(wanted)) return down;
    if (above >= earliest && up.moveTo(above).isAt(wanted)) return up;
  }
  return undefined;
}
