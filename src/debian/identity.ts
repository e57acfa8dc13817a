import { DgitError } from '../system/error.ts';
import { guessChangelogDate, parseChangelogDate } from './changelog-date.ts';
import type { ChangelogEntry } from './changelog.ts';
import { splitWords, trim } from './text.ts';

type Signed = Pick<ChangelogEntry, 'maintainer' | 'date'>;

/** A comma inside a name goes; one between two people ends the first. */
function onePerson(maintainer: string): string {
  const text = maintainer.replace(/^[^"@]*,/, (name) => name.replaceAll(',', ''));
  return text.includes('"') ? text : text.replace(/,.*/s, '');
}

/** dgit lets angle brackets and NUL through in an address, but git fsck does not. */
function exactPerson(maintainer = ''): string | undefined {
  const person = onePerson(maintainer);
  return /^[^<>\n\0]+ <[^<> \t\n\r\f\v\0]+>$/.test(person) ? person : undefined;
}

/** As `changelogIdentity`, but undefined where that fails. */
export function findChangelogIdentity({ maintainer, date }: Signed): string | undefined {
  const [person, time] = [exactPerson(maintainer), parseChangelogDate(date ?? '')];
  return person && time && `${person} ${time}`;
}

/** What an editor does not show, and so would leave the user looking at a trailer that seems right. */
export function hiddenCause(text: string): string {
  if (/\r ?--/.test(text)) return ', as its lines end in CR alone';
  return /^(?=[ \u00a0]--).*\u00a0/m.test(text) ? '; that line has a no-break space' : '';
}

/** The entry's signer and date as a git author line, `Name <email> SECONDS ±HHMM`, spelled exactly as dgit spells it. */
export function changelogIdentity(entry: ChangelogEntry): string {
  const identity = findChangelogIdentity(entry);
  if (identity) return identity;
  const fault =
    entry.maintainer === undefined
      ? `no usable " -- Name <email>  date" line${hiddenCause(entry.text)}`
      : exactPerson(entry.maintainer)
        ? `an invalid date: ${entry.date}`
        : `a signer who is not "Name <email>": ${entry.maintainer}`;
  throw new DgitError(`debian/changelog: the entry for ${entry.version} has ${fault}`, {
    hint: 'Finish the entry with "dch -r", and commit it.',
  });
}

/** Finds a person at the start of a sloppy trailer, and returns what follows too. */
function guessPerson(text: string): { person: string | undefined; rest: string } {
  const line = text.slice(0, 1000).replaceAll('\0', '');
  const match = /<([^<>]*)>|\(([^<>()]*@[^<>()]*)\)|([^\s<>(),]+@[^\s<>(),]+)/.exec(line);
  if (!match) return { person: undefined, rest: line };
  const email = splitWords(match[1] ?? match[2] ?? match[3] ?? '').join('.');
  const name = splitWords(line.slice(0, match.index).replace(/[<>,]/g, ' ')).join(' ') || email;
  const rest = line.slice(match.index + match[0].length).replace(/^.*[>@]\S*/s, '');
  return { person: name ? `${name} <${email || 'unknown'}>` : undefined, rest };
}

export interface ImportIdentity {
  /** A git author line that `git fsck` accepts. */
  readonly identity: string;
  /** Whether the entry gives none as it stands, so that this one is a best reading. */
  readonly mended: boolean;
}

/**
 * For importing, which must not fail: `changelogIdentity` where that works. Otherwise whatever can be read from the
 * trailer, then `fallbackMaintainer` (`Name <email>`, as in the .dsc) and the start of 1970. It depends on nothing else.
 */
export function importIdentity(
  entry: (Signed & Pick<ChangelogEntry, 'text'>) | undefined,
  fallbackMaintainer: string | undefined,
): ImportIdentity {
  const exact = entry && findChangelogIdentity(entry);
  if (exact) return { identity: exact, mended: false };
  const trailer = guessPerson(entry?.maintainer ?? /^[ \t]?--[ \t]*(.*)/m.exec(entry?.text ?? '')?.[1] ?? '');
  const fallback = trim(fallbackMaintainer ?? '');
  const person =
    exactPerson(entry?.maintainer) ??
    trailer.person ??
    exactPerson(fallback) ??
    guessPerson(fallback).person ??
    'Unknown <unknown>';
  return { identity: `${person} ${guessChangelogDate(entry?.date ?? trailer.rest) ?? '0 +0000'}`, mended: true };
}
