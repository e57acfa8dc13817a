// JavaScript's own trim() and \s also match Unicode spaces, which Debian's tools treat as ordinary text.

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

/** Each line keeps its newline, so that joining them gives the text back. */
export function splitLines(text: string): string[] {
  return text.match(/[^\n]*\n|[^\n]+/g) ?? [];
}

/** Windows editors put a byte order mark at the start of a file. */
export function withoutByteOrderMark(text: string): string {
  return text.replace(/^\ufeff/, '');
}
