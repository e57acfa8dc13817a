import { DgitError } from '../system/error.ts';
import { overFixedLimit } from '../system/limits.ts';
import { scanChangelog, type ChangelogSection } from './changelog-sections.ts';
import { crAloneError, endsLinesInCrAlone, hasInOrder, joinWords } from './text.ts';
import { compareVersions, isVersion, splitVersion, type Version } from './version.ts';

/** The suite of an entry that is not finished. */
export const UNRELEASED = 'UNRELEASED';

export const URGENCIES = ['low', 'medium', 'high', 'emergency', 'critical'] as const;

export interface ChangelogEntry {
  readonly source: string;
  readonly version: Version;
  /** Usually one suite; several are separated by single spaces. */
  readonly distribution: string;
  /** The heading, then an empty line and the change lines if any, with no trailing blanks and no final newline. */
  readonly changes: string;
  /** `Name <email>` from the trailer. It and the date are undefined where the trailer is missing or malformed. */
  readonly maintainer: string | undefined;
  readonly date: string | undefined;
  /** The entry as written, up to the next heading. */
  readonly text: string;
  /** Whether `text` goes on into what dpkg takes for another entry, of unknown version. */
  readonly damageFollows?: boolean;
}

/** `preamble`, each entry's text and `tail` together are the file, byte for byte. */
export interface ChangelogParts {
  readonly preamble: string;
  readonly entries: readonly ChangelogEntry[];
  /** Free-form history and editor settings, which dpkg does not read. */
  readonly tail: string;
}

export interface Changelog extends ChangelogParts {
  /** The same entries, read only as far as the caller goes. `entries` and `tail` read the whole file. */
  newestFirst(): Iterable<ChangelogEntry>;
}

function entryOf({ heading, changes, maintainer, date }: ChangelogSection): ChangelogEntry | undefined {
  if (!heading || !isVersion(heading.version)) return undefined;
  return {
    source: heading.source,
    version: heading.version,
    distribution: joinWords(heading.suites),
    changes: changes === '' ? heading.line : `${heading.line}\n${changes}`,
    maintainer,
    date,
    text: '',
  };
}

/** Yields the preamble and then the entries; returns the tail. */
function* readParts(text: string): Generator<string | ChangelogEntry, string> {
  let current: ChangelogEntry | undefined;
  let [start, end, damageFollows] = [0, 0, false];
  const finished = (): string | ChangelogEntry =>
    current ? { ...current, text: text.slice(start, end), damageFollows } : text.slice(0, end);
  for (const section of scanChangelog(text)) {
    const entry = entryOf(section);
    if (entry) {
      yield finished();
      [current, start] = [entry, end];
    }
    damageFollows = !entry;
    end = section.end;
  }
  yield finished();
  return text.slice(end);
}

const MOST_ENTRIES = 100_000;

/**
 * What is not an entry is kept as text. Lines are read as dpkg-parsechangelog reads them. Only reading more than
 * `MOST_ENTRIES` fails.
 */
export function parseChangelog(text: string): Changelog {
  const parts = readParts(text);
  const entries: ChangelogEntry[] = [];
  let preamble: string | undefined;
  let tail: string | undefined;
  const readUntil = (enough: () => boolean): void => {
    while (tail === undefined && !enough() && entries.length <= MOST_ENTRIES) {
      const { done, value } = parts.next();
      if (done) tail = value;
      else if (typeof value === 'string') preamble = value;
      else entries.push(value);
    }
    if (entries.length > MOST_ENTRIES) throw overFixedLimit('debian/changelog', MOST_ENTRIES, 'entries');
  };
  const entryAt = (index: number): ChangelogEntry | undefined => {
    readUntil(() => index < entries.length);
    return entries[index];
  };
  return {
    get preamble() {
      readUntil(() => preamble !== undefined);
      return preamble ?? '';
    },
    get entries() {
      readUntil(() => false);
      return entries;
    },
    get tail() {
      readUntil(() => false);
      return tail ?? '';
    },
    *newestFirst() {
      for (let index = 0, entry; (entry = entryAt(index)); index++) yield entry;
    },
  };
}

export function formatChangelog({ preamble, entries, tail }: ChangelogParts): string {
  return preamble + entries.map((entry) => entry.text).join('') + tail;
}

/** Undefined if there is none, or if its heading is damaged: the entry below it must not pass for the newest. */
export function findTopEntry(changelog: Changelog): ChangelogEntry | undefined {
  const [top] = changelog.newestFirst();
  for (const [line] of changelog.preamble.matchAll(/^(?: -- |\ufeff? ?\w.*)/gm))
    if (line === ' -- ' || hasInOrder(line, [/^\ufeff? ?\w(?:[^\s(]*\(|\S* +\()/, /\)/, /;/])) return undefined;
  return top;
}

/** Whether the entry has run into its heading, so that dpkg sees no changes and no trailer. */
export function hasCrAlone({ text }: ChangelogEntry): boolean {
  return /^[^\n]*\r --/.test(text);
}

/** The newest entry, which gives the package its version. `origin` names the file, for the error. */
export function topEntry(changelog: Changelog, origin = 'debian/changelog'): ChangelogEntry {
  const top = findTopEntry(changelog);
  if (top ? hasCrAlone(top) : endsLinesInCrAlone(changelog.preamble + changelog.tail)) throw crAloneError(origin);
  if (top) return top;
  const line = /^[^#\s].*|^ +\S.*/m.exec(changelog.preamble + changelog.tail.slice(0, 200))?.[0].slice(0, 80);
  throw new DgitError(`${origin} does not start with an entry that dpkg can read${line ? `: ${line}` : ''}`, {
    hint: 'It must start with a line such as "hello (1.0-1) unstable; urgency=medium"; "dch --create" writes one.',
  });
}

/**
 * The entry that first uploaded an upstream version (given with its epoch): the last one, from the top, that is not
 * older, or else the top one. Undefined if a damaged entry comes first, where dgit warns and uses the top entry.
 */
export function firstUploadEntry(changelog: Changelog, versionWithoutRevision: Version): ChangelogEntry | undefined {
  let found: ChangelogEntry | undefined;
  for (const entry of changelog.newestFirst()) {
    if (!/^\d/.test(splitVersion(entry.version).upstream)) return undefined;
    if (compareVersions(entry.version, versionWithoutRevision) < 0) return found ?? entry;
    if (entry.damageFollows) return undefined;
    found = entry;
  }
  return found;
}
