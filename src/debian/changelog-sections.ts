// Commit ids depend on which lines of a damaged changelog count, so the rules here are those that dpkg-parsechangelog
// is seen to follow, however odd. The tests compare the two on generated damage.
import { TextBuilder } from '../system/text-builder.ts';
import { endOfLine, hasInOrder, trim, trimEnd, withoutByteOrderMark } from './text.ts';

export interface Heading {
  readonly line: string;
  readonly source: string;
  /** Not checked. */
  readonly version: string;
  readonly suites: string;
}

/** What dpkg takes for one entry. The first section has no heading: it is whatever comes before one, often nothing. */
export interface ChangelogSection {
  readonly heading: Heading | undefined;
  /** The change lines, each after a newline. */
  readonly changes: string;
  maintainer?: string;
  date?: string;
  /** Where the next section, or the part of the file that is not read, starts. */
  end: number;
}

/** In these patterns, white space is ASCII only and a dot is anything. None may backtrack far, as a line can be long. */
function pattern(...alternatives: RegExp[]): RegExp {
  const source = alternatives.map((alternative) => `(?:${alternative.source})`).join('|');
  return new RegExp(source.replaceAll('\\s', '[ \\t\\r\\f\\v]').replaceAll('\\S', '[^ \\t\\r\\f\\v]'), 'is');
}

const HEADING = pattern(/^(\w[-+0-9a-z.]*) \(([^() \t]+)\)(\s[-+0-9a-z. \t\r\f\v]*[-+0-9a-z.]);/);
const AFTER_SIGNER = pattern(/^ {1,2}((?:\w+,\s*)?\d{1,2}\s+\w+\s+\d{4}\s+\d{1,2}:\d\d:\d\d\s+[-+]\d{4})$/);
const CHANGE = pattern(/^\s{2,}\S/);
const INDENTED = pattern(/^\s/);

/** Editor settings, and the headings of the formats that came before this one. Nothing after them is read. */
const END_OF_ENTRIES = pattern(
  /^(?:;;\s*)?Local variables:/,
  /^vim:/,
  /^Old Changelog:$/,
  /^Changes for [\w.+-][\w.+]*-[\w.+-]+:?$/,
  /^\w[-+0-9a-z.]* \([^() \t]+\)/,
  /^(?:[\w.+-]+ |[\w.+-][\w.+]*-)\S+ Debian \S/,
  /^(?:\d+:)?\w[\w.+~-]*:?$/,
);

/** So is a heading that has these parts, with anything between them. */
const OLD_HEADINGS = [
  [pattern(/^Changes from version /), pattern(/ to /), /:/],
  [pattern(/^\w+\s+\w+\s+\d{1,2} \d{1,2}:\d{1,2}:\d{1,2}\s[\w \t\r\f\v]*?\d{4}\s/), pattern(/\s[<(]/), /[)>]/],
  [pattern(/^\w+\s+\w+\s+\d{1,2},?\s*\d{4}\s/), pattern(/\s[<(]/), /[)>]/],
];

function endsEntries(line: string): boolean {
  return END_OF_ENTRIES.test(line) || OLD_HEADINGS.some((parts) => hasInOrder(line, parts));
}

function readTrailer(line: string): { maintainer: string; date: string } | undefined {
  const end = line.lastIndexOf('>') + 1;
  const [signer, date] = [line.slice(' -- '.length, end), AFTER_SIGNER.exec(line.slice(end))?.[1]];
  if (!line.startsWith(' -- ') || !signer.includes(' <') || date === undefined) return undefined;
  return { maintainer: trim(signer), date };
}

function readHeading(line: string): Heading | undefined {
  const [, source, version = '', suites = ''] = HEADING.exec(line) ?? [];
  return source === undefined ? undefined : { line, source, version, suites };
}

export function* scanChangelog(text: string): Generator<ChangelogSection> {
  let heading: Heading | undefined;
  let changes: TextBuilder | undefined;
  let trailer: ReturnType<typeof readTrailer>;
  let afterTrailer = false;
  let blankLines = 0;
  let at = text.length - withoutByteOrderMark(text).length;
  const section = (): ChangelogSection => ({
    heading,
    changes: changes?.toString() ?? '',
    maintainer: trailer?.maintainer,
    date: trailer?.date,
    end: at,
  });

  for (let next; at < text.length; at = next) {
    next = endOfLine(text, at);
    const line = trimEnd(text.slice(at, next));
    if (line === '') {
      if (!afterTrailer && changes) blankLines++;
      continue;
    }
    const indented = INDENTED.test(line);
    const nextHeading = indented ? undefined : readHeading(line);
    if (!indented && !nextHeading) {
      if (endsEntries(line)) break;
      continue;
    }
    const isChange = CHANGE.test(line);
    // Change lines after a trailer belong to an entry that has lost its heading.
    if (nextHeading || (isChange && afterTrailer)) {
      yield section();
      [heading, changes, trailer, afterTrailer, blankLines] = [nextHeading, undefined, undefined, false, 0];
      if (heading) continue;
    }
    if (line.startsWith(' --')) {
      const read = readTrailer(line);
      if (read) [trailer, afterTrailer, blankLines] = [read, true, 0];
    } else if (isChange || afterTrailer) {
      // A line indented by a single blank is dropped inside an entry, but reopens one that has ended.
      (changes ??= new TextBuilder()).add('\n'.repeat(blankLines + 1) + line);
      [afterTrailer, blankLines] = [false, 0];
    }
  }
  yield section();
}
