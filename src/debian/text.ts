// JavaScript's own trim() and \s also match Unicode spaces, which Debian's tools treat as ordinary text.
import { DgitError } from '../system/error.ts';
import { overFixedLimit } from '../system/limits.ts';
import { TextBuilder } from '../system/text-builder.ts';

const BLANKS = ' \t\n\r\f\v';

export function trimEnd(text: string): string {
  let end = text.length;
  while (end > 0 && BLANKS.includes(text.charAt(end - 1))) end--;
  return text.slice(0, end);
}

export function trim(text: string): string {
  return trimEnd(text).replace(/^[ \t\n\r\f\v]+/, '');
}

export function splitWords(text: string): string[] {
  return text.split(/[ \t\n\r\f\v]+/).filter(Boolean);
}

/** For a line that may have too many words to hold them all. */
export function firstWords(text: string, count: number): string[] {
  return trim(text)
    .split(/[ \t\n\r\f\v]+/, count)
    .filter(Boolean);
}

/** The words, with one space between each two. */
export function joinWords(text: string): string {
  const words = trim(text);
  if (!/[\t-\r]| {2}/.test(words)) return words;
  const joined = new TextBuilder();
  for (const { 0: word, index } of words.matchAll(/[^ \t-\r]+/g)) joined.add(index > 0 ? ` ${word}` : word);
  return joined.toString();
}

/** Where the line after the one at `offset` starts, or else the end of the text. */
export function endOfLine(text: string, offset: number): number {
  return text.indexOf('\n', offset) + 1 || text.length;
}

/** As `splitLines`, for text that may have too many lines to hold them all. */
export function* eachLine(text: string): Generator<string, void> {
  for (let at = 0; at < text.length;) yield text.slice(at, (at = endOfLine(text, at)));
}

/** Each line keeps its newline, so that joining them gives the text back. */
export function splitLines(text: string): string[] {
  return text.match(/[^\n]*\n|[^\n]+/g) ?? [];
}

const MOST_EDITED_LINES = 500_000;

/** As `splitLines`, for the editors, which hold something for each line. `origin` names the text, for the error. */
export function splitForEditing(text: string, origin: string): string[] {
  const lines: string[] = [];
  for (const line of eachLine(text))
    if (lines.push(line) > MOST_EDITED_LINES) throw overFixedLimit(origin, MOST_EDITED_LINES, 'lines to edit');
  return lines;
}

const MOST_LISTED_LINES = 500_000;

/** The lines, without their newlines. `origin` names the text, for the error. */
export function splitShortList(text: string, origin: string): string[] {
  const lines = text.split('\n', MOST_LISTED_LINES + 2);
  if (lines.at(-1) === '') lines.pop();
  if (lines.length > MOST_LISTED_LINES) throw overFixedLimit(origin, MOST_LISTED_LINES, 'lines');
  return lines;
}

/** Whether the patterns match one after another. Joined by `.*`, they would take time of a power of the line's length. */
export function hasInOrder(line: string, patterns: readonly RegExp[]): boolean {
  let rest = line;
  return patterns.every((pattern) => {
    const match = pattern.exec(rest);
    if (match) rest = rest.slice(match.index + match[0].length);
    return match !== null;
  });
}

/** Windows editors put a byte order mark at the start of a file. */
export function withoutByteOrderMark(text: string): string {
  return text.replace(/^\ufeff/, '');
}

/** Whether a file was saved with the line ends of the old Mac OS, so that Debian's tools see one long line. */
export function endsLinesInCrAlone(text: string): boolean {
  const content = trimEnd(text);
  return !content.includes('\n') && content.includes('\r');
}

/** `origin` names the file. */
export function crAloneError(origin: string): DgitError {
  return new DgitError(`${origin} has lines that end in CR alone`, { hint: "Convert it: tr '\\r' '\\n' <OLD >NEW" });
}
