// Two programs read a patch. dpkg-source checks its form, and whatever it refuses is an error here. GNU patch then
// reads it again by looser rules. Wherever the two could differ, the result has a `doubt`, and GNU patch must decide.
import { DEFAULT_LIMITS, type Limits } from '../../system/limits.ts';
import { PatchError, type Patch } from '../patch.ts';
import { type Hunk, nextLine } from './hunk-text.ts';
import { patchOverLimit } from './patch-limits.ts';
import { parseLabel, type FileLabel } from './patch-names.ts';
import { Preamble, type GitHeader } from './patch-preamble.ts';

/** The change to one file: a ---/+++ pair with hunks, a git header, or both. */
export interface FileDiff {
  readonly labels: readonly [FileLabel, FileLabel] | undefined;
  readonly git: GitHeader | undefined;
  readonly hunks: readonly Hunk[];
  /** Its place in the patch, in bytes. */
  readonly start: number;
  readonly end: number;
}

export interface ParsedPatch extends Patch {
  readonly files: readonly FileDiff[];
  /** Why `files` may not be what GNU patch would do. */
  readonly doubt: string | undefined;
}

const DIFF_START = /^(?:--- |\+\+\+ |@@ -)/;
const CR_ALONE = 'it has lines that end in CR alone';
const HUNK_HEADING = /^@@ -(\d+)(?:,(\d+))? \+(\d+)(?:,(\d+))? @@(?: |$)/;
/** Editors drop blank lines from the end of a file, so this many are assumed when the last hunk is short. */
const MOST_MISSING_LINES = 2;
/** The patch is made into text this much at a time, so that there is no second copy of a large one. */
const WINDOW = 1 << 18;
/** Of a longer line only the two ends are read, which is all that counts unless it names a file. */
const LONGEST_LINE = 1 << 16;
const LONGEST_LABEL = 1 << 15;

export function parsePatch(patch: Patch, limits = DEFAULT_LIMITS): ParsedPatch {
  return new PatchParser(patch, limits).parse();
}

/** The paths that a diff names, each once. */
export function namedPaths({ labels, git }: FileDiff): string[] {
  return [...new Set(labels ? labels.flatMap((label) => label.path ?? []) : git?.paths)];
}

class PatchParser {
  readonly #patch: Patch;
  readonly #limits: Limits;
  readonly #files: FileDiff[] = [];
  #doubt: string | undefined;
  #window = '';
  #windowStart = 0;
  #hunkCount = 0;
  #offset = 0;
  #nextOffset = 0;
  #lineNumber = 0;
  /** The current line with its line end; empty at the end of the patch. */
  #raw = '';

  constructor(patch: Patch, limits: Limits) {
    this.#patch = patch;
    this.#limits = limits;
    this.#advance();
  }

  parse(): ParsedPatch {
    do {
      const preamble = this.#readPreamble();
      const git = this.#raw ? preamble.gitHeaders.pop() : undefined;
      this.#addHunkless(preamble, git?.start ?? this.#offset);
      if (this.#raw) this.#readFileDiff(git, preamble.hasStrayName);
    } while (this.#raw);
    if (this.#files.length === 0 && this.#offset > 0)
      this.#doubt ??= this.#hasCrAlone ? CR_ALONE : 'it has no unified diff';
    return { ...this.#patch, files: this.#files, doubt: this.#doubt };
  }

  get #line(): string {
    const line = this.#raw.endsWith('\n') ? this.#raw.slice(0, -1) : this.#raw;
    return line.endsWith('\r') ? line.slice(0, -1) : line;
  }

  #advance(): void {
    const { content } = this.#patch;
    const start = (this.#offset = this.#nextOffset);
    const end = (this.#nextOffset = nextLine(content, start));
    this.#lineNumber++;
    if (end - start > LONGEST_LINE) {
      this.#raw =
        content.toString('latin1', start, start + LONGEST_LINE - 2) + content.toString('latin1', end - 2, end);
      return;
    }
    if (end > this.#windowStart + this.#window.length)
      [this.#window, this.#windowStart] = [content.toString('latin1', start, start + WINDOW), start];
    this.#raw = this.#window.slice(start - this.#windowStart, end - this.#windowStart);
  }

  get #hasCrAlone(): boolean {
    const { content } = this.#patch;
    return nextLine(content, 0) === content.length && content.includes('\r+++ ');
  }

  #countHunks(count: number): void {
    if (count > this.#limits.hunks)
      throw patchOverLimit(this.#limits, this.#patch.name, 'hunks', 'has a number of hunks');
  }

  /** A git header with no hunks counts as one. `headers` are those that are not counted yet. */
  #checkNaming(headers: number): void {
    this.#countHunks(this.#hunkCount + headers);
    if (this.#raw.length > LONGEST_LABEL)
      throw this.#malformed(`a file name is over the limit of ${LONGEST_LABEL} bytes`);
  }

  #malformed(problem: string, hint?: string): PatchError {
    const place = this.#raw ? `line ${this.#lineNumber}` : 'its end';
    return new PatchError(this.#patch.name, `is malformed at ${place}: ${this.#hasCrAlone ? CR_ALONE : problem}`, {
      hint,
    });
  }

  #readPreamble(): Preamble {
    const preamble = new Preamble(this.#offset === 0);
    for (; this.#raw && !DIFF_START.test(this.#raw); this.#advance()) {
      if (this.#raw === '\n') continue;
      if (this.#raw.startsWith('diff --git ')) this.#checkNaming(preamble.gitHeaders.length);
      if (this.#nextOffset - this.#offset > LONGEST_LINE) this.#doubt ??= 'its description has a very long line';
      if (this.#raw.endsWith('\n')) preamble.read(this.#raw.slice(0, -1), this.#offset);
      else if (preamble.gitHeaders.length > 0) this.#doubt ??= 'it ends in the middle of a line';
    }
    this.#doubt ??= preamble.doubt;
    return preamble;
  }

  #addHunkless({ gitHeaders, hasStrayName }: Preamble, end: number): void {
    gitHeaders.forEach((git, index) => {
      if (!git.extended) return;
      this.#hunkCount++;
      if (hasStrayName) this.#doubt ??= 'its description holds something like a file name';
      this.#files.push({
        labels: undefined,
        git,
        hunks: [],
        start: git.start,
        end: gitHeaders[index + 1]?.start ?? end,
      });
    });
  }

  #readFileDiff(git: GitHeader | undefined, afterStrayName: boolean): void {
    const start = git?.start ?? this.#offset;
    const oldLabel = this.#readLabel('--- ');
    // GNU patch decides here whether carriage returns are the patch's line ends or part of the file.
    const stripReturns = this.#raw.endsWith('\r\n');
    const labels = [oldLabel, this.#readLabel('+++ ')] as const;
    if (afterStrayName && labels.some((label) => label.path === undefined)) {
      this.#doubt ??= 'its description holds something like a file name';
    }
    const hunks: Hunk[] = [];
    for (let heading; ;) {
      for (; this.#raw.startsWith('\\ '); this.#advance()) this.#doubt ??= 'it has a stray "\\" line';
      if (!(heading = HUNK_HEADING.exec(this.#line))) break;
      hunks.push(this.#readHunk(heading, stripReturns));
    }
    if (hunks.length === 0) throw this.#malformed('expected a hunk heading such as "@@ -1,2 +1,3 @@"');
    this.#files.push({ labels, git, hunks, start, end: this.#offset });
  }

  #readLabel(marker: string): FileLabel {
    if (!this.#raw.startsWith(marker)) {
      const isContextDiff = /^\*{15}\r?\n\*\*\* \d/.test(
        this.#patch.content.toString('latin1', this.#offset, this.#offset + 30),
      );
      throw isContextDiff
        ? this.#malformed('dpkg-source takes only unified diffs, not context diffs', 'Make it again with: diff -u')
        : this.#malformed(`expected a line that starts with "${marker}"`);
    }
    this.#checkNaming(0);
    const label = parseLabel(this.#line.slice(marker.length));
    if (label.name.startsWith('"')) {
      throw this.#malformed(
        `dpkg-source does not take quoted file names such as ${label.name}`,
        'Write the name without quotes or escapes, and put a tab after it.',
      );
    }
    if (/[\0\r\f\v]|[ /]$|\/\.$/.test(label.name)) this.#doubt ??= 'it has an unusual file name';
    this.#advance();
    return label;
  }

  #readHunk([, oldStart, oldSize = '1', newStart, newSize = '1']: RegExpExecArray, stripReturns: boolean): Hunk {
    const [oldCount, newCount] = [Number(oldSize), Number(newSize)];
    this.#countHunks(++this.#hunkCount);
    let [oldLeft, newLeft] = [oldCount, newCount];
    let leadingContext: number | undefined;
    let context = 0;
    if (!this.#raw.endsWith('\n')) this.#doubt ??= 'it ends in the middle of a line';
    this.#advance();
    const start = this.#offset;
    while (oldLeft !== 0 || newLeft !== 0) {
      if (!this.#raw && (oldLeft !== newLeft || oldLeft > MOST_MISSING_LINES || oldLeft < 0)) {
        throw this.#malformed('the last hunk does not have as many lines as its heading says');
      }
      const sign = this.#raw ? this.#readHunkLine(stripReturns, oldLeft, newLeft) : ' ';
      if (sign === ' ' || sign === '-') oldLeft--;
      if (sign === ' ' || sign === '+') newLeft--;
      if (sign !== ' ') leadingContext ??= context;
      context = sign === ' ' ? context + 1 : 0;
    }
    if (leadingContext === undefined) this.#doubt ??= 'a hunk changes nothing';
    return {
      oldStart: Number(oldStart),
      newStart: Number(newStart),
      oldCount,
      newCount,
      leadingContext: leadingContext ?? 0,
      trailingContext: context,
      patch: this.#patch.content,
      start,
      end: this.#offset,
      stripReturns,
    };
  }

  /** Reads one line, and the "\ No newline at end of file" after it, and gives its sign. */
  #readHunkLine(stripReturns: boolean, oldLeft: number, newLeft: number): string {
    const line = stripReturns && this.#raw.endsWith('\r\n') ? `${this.#raw.slice(0, -2)}\n` : this.#raw;
    const bare = line === '\n' || this.#line === '';
    const sign = bare ? ' ' : line.charAt(0);
    if (line.startsWith('\\ ') || (bare && line !== '\n') || !line.endsWith('\n')) {
      this.#doubt ??= 'a hunk has an unusual line';
    } else if (!' +-'.includes(sign)) {
      throw this.#malformed('expected a line of the hunk, which starts with a space, "+" or "-"');
    }
    const text = bare ? line : line.slice(1);
    this.#advance();
    if (!this.#raw.startsWith('\\')) return sign;

    const endsItsSide = (sign === '+' || oldLeft === 1) && (sign === '-' || newLeft === 1);
    if (!endsItsSide || text === '\n' || !this.#raw.startsWith('\\ ')) this.#doubt ??= 'it has a stray "\\" line';
    if (this.#raw.startsWith('\\ ')) this.#advance();
    return sign;
  }
}
