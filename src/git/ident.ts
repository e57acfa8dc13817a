// What `git commit-tree` does to the names, addresses and dates that it is given.
import { encodeBytes } from '../system/bytes.ts';
import type { Programs } from '../system/programs.ts';
import { once } from '../system/promises.ts';

export interface Ident {
  readonly name: string;
  readonly email: string;
  /** `SECONDS ±HHMM`. */
  readonly date: string;
}

export function parseIdent(line: string): Ident {
  const [, name = '', email = '', date = ''] = /^([^<]*?) ?<(.*)> (\S+ \S+)$/s.exec(line) ?? [];
  return { name, email, date };
}

/** What git trims from both ends of a name or address, with and without the full stop. */
const OLD_CRUD = /^[\0- .,:;<>"\\']+|(?<![\0- .,:;<>"\\'])[\0- .,:;<>"\\']+$|[\n<>]/g;
const NEW_CRUD = /^[\0- ,:;<>"\\']+|(?<![\0- ,:;<>"\\'])[\0- ,:;<>"\\']+$|[\n<>]/g;

function formatIdent({ name, email, date }: Ident, crud: RegExp): string | undefined {
  const trimmed = name.replace(crud, '');
  return trimmed === '' ? undefined : `${trimmed} <${email.replace(crud, '')}> ${date.replace(/-0000$/, '+0000')}`;
}

/** Gives the author or committer line; undefined if git would refuse it, because nothing is left of the name. */
export type IdentFormatter = (ident: Ident) => Promise<string | undefined>;

/** git 2.42 stopped trimming full stops. dgit's commit ids follow the installed git, so it is asked where that matters. */
export function identFormatter(programs: Programs): IdentFormatter {
  const keepsFullStop = once(async () => {
    const env = { GIT_AUTHOR_NAME: 'a.', GIT_AUTHOR_EMAIL: 'a', GIT_AUTHOR_DATE: undefined };
    return (await programs.text('git', ['var', 'GIT_AUTHOR_IDENT'], { env })).startsWith('a.');
  });
  return async (ident) => {
    const [older, newer] = [formatIdent(ident, OLD_CRUD), formatIdent(ident, NEW_CRUD)];
    return older === newer || (await keepsFullStop()) ? newer : older;
  };
}

/** git takes whatever is not UTF-8 text in a new commit for Latin-1. */
export function asValidUtf8(text: string): string {
  return text.replace(/[\udc80-\udcff\p{Noncharacter_Code_Point}]/gu, (bad) => encodeBytes(bad).toString('latin1'));
}

const MONTHS = 'january february march april may june july august september october november december'.split(' ');
const WEEKDAY = '(?:(?:mon|tue|wed|thu|fri|sat|sun|(?:mon|tues|wednes|thurs|fri|satur|sun)day),? +)?';
const DAY = '(?<day>0?[1-9]|[12]\\d|3[01])';
const MONTH = '(?<month>[a-z]{3,9})';
const YEAR = '(?<year>19[789]\\d|20\\d\\d)';
const TIME = '(?<hour>[01]?\\d|2[0-3]):(?<minute>[0-5]\\d)(?::(?<second>[0-5]\\d))?';
const ZONE =
  '(?: *(?<sign>[-+])(?<zoneHour>0\\d|1[0-4]):?(?<zoneMinute>[0-5]\\d)(?: \\([a-z]{3,4}\\))?| +(?:utc|gmt)|z)?';
const DATE_SHAPES = [
  `${WEEKDAY}${DAY} +${MONTH} +${YEAR}(?: +${TIME}${ZONE})?`,
  `${WEEKDAY}${MONTH} +${DAY} +${TIME} +${YEAR}${ZONE}`,
  `${YEAR}-(?<month>0[1-9]|1[0-2])-${DAY}(?:[ t]${TIME}${ZONE})?`,
].map((shape) => new RegExp(`^${shape}$`, 'i'));

/** `SECONDS ±HHMM`, or `refused` where git refuses the date, or undefined if only git can tell. No zone means UTC. */
export function parseCommonDate(text: string): string | undefined {
  const parts = DATE_SHAPES.map((shape) => shape.exec(text)?.groups).find(Boolean);
  if (!parts) return undefined;
  const { year, month = '', day, hour, minute, second = 0, sign = '+', zoneHour = '00', zoneMinute = '00' } = parts;
  const monthIndex = Number(month)
    ? Number(month) - 1
    : MONTHS.findIndex((name) => name.startsWith(month.toLowerCase()));
  if (monthIndex < 0) return undefined;
  if (hour === undefined) return 'refused';
  const local = Date.UTC(Number(year), monthIndex, Number(day), Number(hour), Number(minute), Number(second)) / 1000;
  const offset = Number(`${sign}1`) * (Number(zoneHour) * 60 + Number(zoneMinute));
  // git uses an offset of minus one minute to mean "no zone".
  if (offset === -1 || local < 24 * 3600) return undefined;
  return `${local - offset * 60} ${offset === 0 ? '+' : sign}${zoneHour}${zoneMinute}`;
}

/** A date as git stores it, `SECONDS ±HHMM`; undefined if git refuses it. No zone means UTC. */
export async function normaliseDate(programs: Programs, text: string): Promise<string | undefined> {
  const common = parseCommonDate(text);
  if (common !== undefined) return common === 'refused' ? undefined : common;
  if (text.includes('\0') || text.length > 4096) return undefined;
  const env = { GIT_AUTHOR_NAME: 'a', GIT_AUTHOR_EMAIL: 'a', GIT_AUTHOR_DATE: text, TZ: 'UTC' };
  const { stdout } = await programs.run('git', ['var', 'GIT_AUTHOR_IDENT'], { env, allow: [128] });
  // Some releases wrap a time before 1970 around, to a number that git fsck rejects.
  return /> (\d{1,18} [-+]\d{4})\n$/.exec(stdout.toString())?.[1];
}
