import { DgitError } from '../system/error.ts';
import { splitLines, splitWords, trimEnd, withoutByteOrderMark } from './text.ts';
import { isVersion, type Version } from './version.ts';

export interface ChangelogEntry {
  readonly source: string;
  readonly version: Version;
  /** Usually one suite; several are separated by single spaces. */
  readonly distribution: string;
  /** The heading, an empty line and the change lines, with no trailing blanks and no final newline. */
  readonly changes: string;
  /** `Name <email>` from the trailer. It and the date are undefined where the trailer is missing or malformed. */
  readonly maintainer: string | undefined;
  readonly date: string | undefined;
  /** The entry as written, up to the next heading. */
  readonly text: string;
}

/** `preamble`, each entry's text and `tail` together are the file, byte for byte. */
export interface Changelog {
  readonly preamble: string;
  readonly entries: readonly ChangelogEntry[];
  /** Free-form history and editor settings, which dpkg does not read. */
  readonly tail: string;
}

const HEADING = /^(\w[-+0-9a-z.]*) \(([^() \t]+)\)((?:[ \t]+[-+0-9a-z.]+)+);/i;
const TRAILER =
  /^ -- (.* <.*>) {1,2}((?:\w+,[ \t]*)?\d{1,2}[ \t]+\w+[ \t]+\d{4}[ \t]+\d{1,2}:\d\d:\d\d[ \t]+[-+]\d{4})$/s;
const END_OF_ENTRIES = /^(?:(?:;;[ \t]*)?Local variables:|vim:|Old Changelog:[ \t]*$)/i;

/** Never fails: what is not an entry is kept as text. */
export function parseChangelog(text: string): Changelog {
  const body = withoutByteOrderMark(text);
  const lines = splitLines(body);
  const stop = lines.findIndex((line) => END_OF_ENTRIES.test(trimEnd(line)));
  const end = stop < 0 ? lines.length : stop;
  const headings = lines.slice(0, end).flatMap((line, index) => {
    const [, source = '', version = '', suites = ''] = HEADING.exec(line) ?? [];
    return isVersion(version) ? [{ index, source, version, distribution: splitWords(suites).join(' ') }] : [];
  });
  return {
    preamble: text.slice(0, text.length - body.length) + lines.slice(0, headings[0]?.index ?? end).join(''),
    entries: headings.map(({ index, ...heading }, i) => ({
      ...heading,
      ...readEntry(lines.slice(index, headings[i + 1]?.index ?? end)),
    })),
    tail: lines.slice(end).join(''),
  };
}

function readEntry(lines: readonly string[]): Pick<ChangelogEntry, 'changes' | 'maintainer' | 'date' | 'text'> {
  const [heading = '', ...rest] = lines.map(trimEnd);
  const trailerAt = rest.findIndex((line) => line.startsWith(' --'));
  const [, maintainer, date] = TRAILER.exec(rest[trailerAt] ?? '') ?? [];
  const changeLines = (trailerAt < 0 ? rest : rest.slice(0, trailerAt)).filter((line) => !line.startsWith('# '));
  const changes = trimEnd(changeLines.join('\n').replace(/^\n+/, ''));
  return { changes: `${heading}\n\n${changes}`, maintainer, date, text: lines.join('') };
}

export function formatChangelog({ preamble, entries, tail }: Changelog): string {
  return preamble + entries.map((entry) => entry.text).join('') + tail;
}

/** The newest entry, which gives the package its version. `origin` names the file, for the error. */
export function topEntry(changelog: Changelog, origin = 'debian/changelog'): ChangelogEntry {
  const [top] = changelog.entries;
  if (top) return top;
  throw new DgitError(`${origin} has no entry that dpkg can read`, {
    hint: 'It must start with a line such as "hello (1.0-1) unstable; urgency=medium"; "dch --create" writes one.',
  });
}
