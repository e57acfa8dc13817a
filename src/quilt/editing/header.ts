// A patch's header, edited in place. DEP-3 allows a mail, whose body may have more fields, or fields alone.
import { splitLines, trim, trimEnd } from '../../debian/text.ts';

interface Field {
  readonly name: string;
  /** Its lines are those from `start` up to `end`. */
  readonly start: number;
  readonly end: number;
}

const FIELD = /^([A-Za-z][-\w]*):(?:[ \t]|\r?\n|$)/;
const SYNONYMS = [
  ['description', 'subject'],
  ['author', 'from'],
];
const MBOX_LINE = /^From [0-9a-f]{40} /;
/** From here on there is only a diffstat. */
const SEPARATOR = /^---[ \t]*\r?\n?$/;

function proseLength(lines: readonly string[]): number {
  const separator = lines.findIndex((line) => SEPARATOR.test(line));
  return separator < 0 ? lines.length : separator;
}

/** The line `---` and what follows it: a diffstat, notes, or the rest of dpkg-source's template. */
export function headerTail(header: string): string {
  const lines = splitLines(header);
  return lines.slice(proseLength(lines)).join('');
}

function findFields(lines: readonly string[], wanted?: string): Field[] {
  const fields: Field[] = [];
  for (let start = 0, length = proseLength(lines); start < length; start++) {
    const name = FIELD.exec(lines[start] ?? '')?.[1]?.toLowerCase();
    if (name === undefined) continue;
    let end = start + 1;
    while (end < length && /^[ \t]+\S/.test(lines[end] ?? '')) end++;
    fields.push({ name, start, end });
  }
  if (wanted === undefined) return fields;
  const names = SYNONYMS.find((group) => group.includes(wanted.toLowerCase())) ?? [wanted.toLowerCase()];
  return fields.filter(({ name }) => names.includes(name));
}

function valueLines(lines: readonly string[], { start, end }: Field): string[] {
  const [first = '', ...rest] = lines.slice(start, end).map(trimEnd);
  return [trim(first.slice(first.indexOf(':') + 1)), ...rest.map((line) => (line === ' .' ? '' : line.slice(1)))];
}

export function getField(header: string, name: string): string | undefined {
  const lines = splitLines(header);
  const [field] = findFields(lines, name);
  return field && trim(valueLines(lines, field).join('\n'));
}

function formatField(name: string, value: string): string[] {
  const [first, ...rest] = trimEnd(value).split('\n');
  return [`${name}: ${first}\n`, ...rest.map((line) => ` ${trimEnd(line) || '.'}\n`)];
}

/** A field that is there keeps its place and its spelling. A new one joins the first fields. */
export function setField(header: string, name: string, value: string): string {
  const lines = splitLines(header.replace(/[^\n]$/, '$&\n'));
  const [field] = findFields(lines, name);
  if (field) {
    const spelling = lines[field.start]?.slice(0, field.name.length) ?? name;
    const [subject = '', ...more] = value.split('\n');
    if (field.name === 'subject' && more.length > 0)
      return setField(withMailBody(lines, more.join('\n')), spelling, subject);
    // A subject is only the first line of a Description.
    const isSynopsis = field.name === 'description' && name.toLowerCase() === 'subject';
    const end = isSynopsis ? field.start + 1 : field.end;
    return lines.toSpliced(field.start, end - field.start, ...formatField(spelling, value)).join('');
  }
  const first = MBOX_LINE.test(lines[0] ?? '') ? 1 : 0;
  const end = findFields(lines).reduce((at, next) => (next.start === at ? next.end : at), first);
  const beforeProse = end === first && trim(lines[end] ?? '') !== '' && !SEPARATOR.test(lines[end] ?? '');
  return lines.toSpliced(end, 0, ...formatField(name, value), ...(beforeProse ? ['\n'] : [])).join('');
}

/** Replaces the prose of a mail, and keeps the DEP-3 fields among it. */
function withMailBody(lines: readonly string[], body: string): string {
  const length = proseLength(lines);
  const blank = lines.slice(0, length).findIndex((line) => trim(line) === '');
  const headEnd = blank < 0 ? length : blank;
  const fields = findFields(lines).flatMap(({ start, end }) => (start > headEnd ? lines.slice(start, end) : []));
  const paragraphs = [lines.slice(0, headEnd).join(''), `${trim(body)}\n`, fields.join('')];
  return paragraphs.filter(Boolean).join('\n') + lines.slice(length).join('');
}

/** Their lines are emptied, so that the others keep their places. */
function withoutFields(lines: readonly string[], fields: readonly Field[]): string[] {
  return fields.reduce((kept, { start, end }) => kept.fill('', start, end), [...lines]);
}

export function unsetField(header: string, name: string): string {
  const lines = splitLines(header);
  return withoutFields(lines, findFields(lines, name)).join('');
}

/** What a commit holds in other places than its message's body. */
const COMMIT_FIELDS = ['from', 'author', 'date', 'mime-version', 'content-type', 'content-transfer-encoding'];

/** All that the header says besides its subject, first author and date: the long description, and the other fields. */
export function headerBody(header: string, subject: string): string {
  const all = splitLines(header);
  const lines = all.slice(0, proseLength(all));
  const [title] = findFields(lines, 'subject');
  const [author] = findFields(lines, 'author');
  const blank = lines.findIndex((line) => trim(line) === '');
  const taken = findFields(lines).filter(
    ({ name, start }) =>
      start === title?.start ||
      (COMMIT_FIELDS.includes(name) &&
        (blank < 0 || start < blank) &&
        (start === author?.start || !['from', 'author'].includes(name))),
  );
  const rest = withoutFields(lines, taken).filter(
    (line, index) => !(index === 0 && (MBOX_LINE.test(line) || trim(line) === subject)),
  );
  const description = title?.name === 'description' ? valueLines(lines, title).slice(1).join('\n') : '';
  return [description, rest.join('')]
    .map((text) => trimEnd(text).replace(/^\s*\n/, ''))
    .filter(Boolean)
    .join('\n\n');
}

export type Forwarded = 'yes' | 'no' | 'not-needed';

/** By DEP-3's rules. A patch that upstream wrote or has applied needs no forwarding. */
export function forwardedState(header: string): Forwarded {
  const value = getField(header, 'Forwarded');
  if (value) return /^not[- ]needed\b/i.test(value) ? 'not-needed' : /^(?:no|not[- ]yet)\b/i.test(value) ? 'no' : 'yes';
  if (/^(?:upstream|backport)\b/i.test(getField(header, 'Origin') ?? '') || getField(header, 'Applied-Upstream'))
    return 'not-needed';
  return getField(header, 'Bug') ? 'yes' : 'no';
}
