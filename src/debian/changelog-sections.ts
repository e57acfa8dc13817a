// Commit ids depend on which lines of a damaged changelog count, so the rules here are those that dpkg-parsechangelog
// is seen to follow, however odd. The tests compare the two on generated damage.
import { trim, trimEnd, withoutByteOrderMark } from './text.ts';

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
  readonly changeLines: string[];
  maintainer?: string;
  date?: string;
  /** Where the next section, or the part of the file that is not read, starts. */
  end: number;
}

/** In these patterns, white space is ASCII only and a dot is anything. */
function pattern(...alternatives: RegExp[]): RegExp {
  const source = alternatives.map((alternative) => `(?:${alternative.source})`).join('|');
  return new RegExp(source.replaceAll('\\s', '[ \\t\\r\\f\\v]').replaceAll('\\S', '[^ \\t\\r\\f\\v]'), 'is');
}

const HEADING = pattern(/^(\w[-+0-9a-z.]*) \(([^() \t]+)\)((?:\s+[-+0-9a-z.]+)+);/);
const TRAILER = pattern(/^ -- (.* <.*>) {1,2}((?:\w+,\s*)?\d{1,2}\s+\w+\s+\d{4}\s+\d{1,2}:\d\d:\d\d\s+[-+]\d{4})$/);
const CHANGE = pattern(/^\s{2,}\S/);
const INDENTED = pattern(/^\s/);

/** Editor settings, and the headings of the formats that came before this one. Nothing after them is read. */
const END_OF_ENTRIES = pattern(
  /^(?:;;\s*)?Local variables:/,
  /^vim:/,
  /^Old Changelog:$/,
  /^Changes from version .* to .*:/,
  /^Changes for [\w.+-]+-[\w.+-]+:?$/,
  /^\w+\s+\w+\s+\d{1,2} \d{1,2}:\d{1,2}:\d{1,2}\s(?:\w|\s)*\d{4}\s.*\s[<(].*[)>]/,
  /^\w+\s+\w+\s+\d{1,2},?\s*\d{4}\s.*\s[<(].*[)>]/,
  /^\w[-+0-9a-z.]* \([^() \t]+\)/,
  /^[\w.+-]+[- ]\S+ Debian \S/,
  /^(?:\d+:)?\w[\w.+~-]*:?$/,
);

function readHeading(line: string): Heading | undefined {
  const [, source, version = '', suites = ''] = HEADING.exec(line) ?? [];
  return source === undefined ? undefined : { line, source, version, suites };
}

export function* scanChangelog(text: string): Generator<ChangelogSection> {
  let section: ChangelogSection = { heading: undefined, changeLines: [], end: 0 };
  let afterTrailer = false;
  let blankLines = 0;
  let at = text.length - withoutByteOrderMark(text).length;

  for (let next; at < text.length; at = next) {
    next = text.indexOf('\n', at) + 1 || text.length;
    const line = trimEnd(text.slice(at, next));
    if (line === '') {
      if (!afterTrailer && section.changeLines.length > 0) blankLines++;
      continue;
    }
    const indented = INDENTED.test(line);
    const heading = indented ? undefined : readHeading(line);
    if (!indented && !heading) {
      if (END_OF_ENTRIES.test(line)) break;
      continue;
    }
    const isChange = CHANGE.test(line);
    // Change lines after a trailer belong to an entry that has lost its heading.
    if (heading || (isChange && afterTrailer)) {
      yield { ...section, end: at };
      [section, afterTrailer, blankLines] = [{ heading, changeLines: [], end: 0 }, false, 0];
      if (heading) continue;
    }
    if (line.startsWith(' --')) {
      const [, maintainer, date] = TRAILER.exec(line) ?? [];
      if (maintainer === undefined) continue;
      [section.maintainer, section.date, afterTrailer, blankLines] = [trim(maintainer), date, true, 0];
    } else if (isChange || afterTrailer) {
      // A line indented by a single blank is dropped inside an entry, but reopens one that has ended.
      for (; blankLines > 0; blankLines--) section.changeLines.push('');
      section.changeLines.push(line);
      afterTrailer = false;
    }
  }
  yield { ...section, end: at };
}
