// Two programs read a patch. dpkg-source checks its form, and whatever it refuses is an error here. GNU patch then
// reads it again by looser rules. Wherever the two could differ, the result has a `doubt`, and GNU patch must decide.
import { PatchError, type Patch } from '../patch.ts';
import { parseLabel, type FileLabel } from './patch-names.ts';
import { Preamble, type GitHeader } from './patch-preamble.ts';

/** Lines have one character for each byte, and keep their newline if they have one. */
export interface Hunk {
  /** The line number that the heading gives for the old file. */
  readonly oldStart: number;
  readonly newStart: number;
  readonly oldLines: readonly string[];
  readonly newLines: readonly string[];
  /** How many unchanged lines come before the first change, and after the last. */
  readonly leadingContext: number;
  readonly trailingContext: number;
}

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
const HUNK_HEADING = /^@@ -(\d+)(?:,(\d+))? \+(\d+)(?:,(\d+))? @@(?: |$)/;
/** Editors drop blank lines from the end of a file, so this many are assumed when the last hunk is short. */
const MOST_MISSING_LINES = 2;

export function parsePatch(patch: Patch): ParsedPatch {
  return new PatchParser(patch).parse();
}

/** The paths that a diff names, each once. */
export function namedPaths({ labels, git }: FileDiff): string[] {
  return [...new Set(labels ? labels.flatMap((label) => label.path ?? []) : git?.paths)];
}

class PatchParser {
  readonly #patch: Patch;
  readonly #text: string;
  readonly #files: FileDiff[] = [];
  #doubt: string | undefined;
  #offset = 0;
  #lineNumber = 0;
  /** The current line with its line end; empty at the end of the patch. */
  #raw = '';

  constructor(patch: Patch) {
    this.#patch = patch;
    this.#text = patch.content.toString('latin1');
    this.#advance();
  }

  parse(): ParsedPatch {
    do {
      const preamble = this.#readPreamble();
      const git = this.#raw ? preamble.gitHeaders.pop() : undefined;
      this.#addHunkless(preamble, git?.start ?? this.#offset);
      if (this.#raw) this.#readFileDiff(git, preamble.hasStrayName);
    } while (this.#raw);
    if (this.#files.length === 0 && this.#text !== '') this.#doubt ??= 'it has no unified diff';
    return { ...this.#patch, files: this.#files, doubt: this.#doubt };
  }

  get #line(): string {
    const line = this.#raw.endsWith('\n') ? this.#raw.slice(0, -1) : this.#raw;
    return line.endsWith('\r') ? line.slice(0, -1) : line;
  }

  #advance(): void {
    this.#offset += this.#raw.length;
    this.#lineNumber++;
    this.#raw = this.#text.slice(this.#offset, this.#text.indexOf('\n', this.#offset) + 1 || undefined);
  }

  #malformed(problem: string, hint?: string): PatchError {
    const place = this.#raw ? `line ${this.#lineNumber}` : 'its end';
    return new PatchError(this.#patch.name, `is malformed at ${place}: ${problem}`, { hint });
  }

  #readPreamble(): Preamble {
    const preamble = new Preamble(this.#offset === 0);
    for (; this.#raw && !DIFF_START.test(this.#raw); this.#advance()) {
      if (this.#raw.endsWith('\n')) preamble.read(this.#raw.slice(0, -1), this.#offset);
      else if (preamble.gitHeaders.length > 0) this.#doubt ??= 'it ends in the middle of a line';
    }
    this.#doubt ??= preamble.doubt;
    return preamble;
  }

  #addHunkless({ gitHeaders, hasStrayName }: Preamble, end: number): void {
    gitHeaders.forEach((git, index) => {
      if (!git.extended) return;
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
      const isContextDiff = /^\*{15}\r?\n\*\*\* \d/.test(this.#text.slice(this.#offset, this.#offset + 30));
      throw isContextDiff
        ? this.#malformed('dpkg-source takes only unified diffs, not context diffs', 'Make it again with: diff -u')
        : this.#malformed(`expected a line that starts with "${marker}"`);
    }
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
    const oldLines: string[] = [];
    const newLines: string[] = [];
    let leadingContext: number | undefined;
    let context = 0;
    if (!this.#raw.endsWith('\n')) this.#doubt ??= 'it ends in the middle of a line';
    this.#advance();
    while (oldLines.length !== oldCount || newLines.length !== newCount) {
      const [oldLeft, newLeft] = [oldCount - oldLines.length, newCount - newLines.length];
      if (!this.#raw && (oldLeft !== newLeft || oldLeft > MOST_MISSING_LINES || oldLeft < 0)) {
        throw this.#malformed('the last hunk does not have as many lines as its heading says');
      }
      const { sign, text } = this.#raw ? this.#readHunkLine(stripReturns, oldLeft, newLeft) : { sign: ' ', text: '\n' };
      if (sign === ' ' || sign === '-') oldLines.push(text);
      if (sign === ' ' || sign === '+') newLines.push(text);
      if (sign !== ' ') leadingContext ??= context;
      context = sign === ' ' ? context + 1 : 0;
    }
    if (leadingContext === undefined) this.#doubt ??= 'a hunk changes nothing';
    return {
      oldStart: Number(oldStart),
      newStart: Number(newStart),
      oldLines,
      newLines,
      leadingContext: leadingContext ?? 0,
      trailingContext: context,
    };
  }

  /** Reads one line, and the "\ No newline at end of file" after it. */
  #readHunkLine(stripReturns: boolean, oldLeft: number, newLeft: number): { sign: string; text: string } {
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
    if (!this.#raw.startsWith('\\')) return { sign, text };

    const endsItsSide = (sign === '+' || oldLeft === 1) && (sign === '-' || newLeft === 1);
    if (!endsItsSide || text === '\n' || !this.#raw.startsWith('\\ ')) this.#doubt ??= 'it has a stray "\\" line';
    if (this.#raw.startsWith('\\ ')) this.#advance();
    return { sign, text: text.slice(0, -1) };
  }
}
