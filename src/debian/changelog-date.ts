const MONTHS = 'january february march april may june july august september october november december'.split(' ');
const WEEKDAY = /^(?:(?:sun|mon|fri)(?:day)?|tue(?:s|sday)?|wed(?:nes|nesday)?|thu(?:r|rs|rsday)?|sat(?:urday)?)$/i;
const DATE = /^(?:(\w+),\s*)?(\d{1,2})\s+(\w+)\s+(\d{4})\s+(\d{1,2}):(\d\d):(\d\d)\s* ([-+]\d{4})$/;

/** Days and times that do not exist give undefined, and so do those before 1970, which git cannot record. */
function gitDate(fields: readonly number[], offset: string): string | undefined {
  const [year = 0, month = 0, day = 0, hour = 0, minute = 0, second = 0] = fields;
  const local = new Date(Date.UTC(year, month, day, hour, minute, second));
  const exists = local.getUTCMonth() === month && local.getUTCDate() === day && minute < 60 && second < 60;
  const offsetMinutes = Number(offset.slice(1, 3)) * 60 + Number(offset.slice(3));
  const seconds = local.getTime() / 1000 - (offset.startsWith('-') ? -60 : 60) * offsetMinutes;
  return exists && year >= 1969 && offsetMinutes <= 24 * 60 && seconds >= 0 ? `${seconds} ${offset}` : undefined;
}

function monthIndex(word: string): number {
  const name = word.toLowerCase().replace(/^sept$/, 'sep');
  return MONTHS.findIndex((month) => month === name || month.slice(0, 3) === name);
}

/** A trailer's date as git writes it, `SECONDS ±HHMM`, if dgit takes it. dgit asks GNU date, which ignores the weekday. */
export function parseChangelogDate(text: string): string | undefined {
  const [, weekday = 'Mon', day, month = '', year, hour, minute, second, offset] = DATE.exec(text) ?? [];
  if (offset === undefined || !WEEKDAY.test(weekday)) return undefined;
  return gitDate([year, monthIndex(month), day, hour, minute, second].map(Number), offset);
}

/** The best reading of a sloppy date, which never depends on the clock or the local zone. */
export function guessChangelogDate(text: string): string | undefined {
  const [time = '', hour = 0, minute = 0, second = 0] = /(\d{1,2}):(\d\d)(?::(\d\d))?/.exec(text) ?? [];
  const [zone = '', sign = '+', zoneHours = '0', zoneMinutes = '00'] =
    /(?:\s|GMT|UTC)([-+])(\d{1,2}):?(\d\d)\b/.exec(text.replace(time, ' ')) ?? [];
  const rest = text.replace(time, ' ').replace(zone, ' ');
  const numbers = (rest.match(/\d+/g) ?? []).slice(0, 3).map(Number);
  const named = (rest.match(/[a-z]{3,}/gi) ?? []).map((word) => monthIndex(word.slice(0, 3))).findLast((i) => i >= 0);
  const [first = 0, middle = 0, last = 0] = numbers;
  const [year, month, day] = named === undefined ? [first, middle - 1, last] : [middle, named, first];
  if (numbers.length < 2 || (named === undefined && year < 100)) return undefined;
  const fullYear = year >= 100 ? year : year + (year < 69 ? 2000 : 1900);
  const offset = sign + zoneHours.padStart(2, '0') + zoneMinutes;
  const fields = [fullYear, month, day, hour, minute, Math.min(Number(second), 59)].map(Number);
  return gitDate(fields, offset) ?? gitDate(fields, '+0000') ?? gitDate(fields.slice(0, 3), '+0000');
}
