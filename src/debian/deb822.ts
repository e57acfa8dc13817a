import { DgitError } from '../system/error.ts';
import { overFixedLimit } from '../system/limits.ts';
import { TextBuilder } from '../system/text-builder.ts';
import { crAloneError, eachLine, endOfLine, endsLinesInCrAlone, trim, trimEnd, withoutByteOrderMark } from './text.ts';

const MOST_FIELDS = 10_000;
const MOST_PARAGRAPHS = 1_000_000;

export interface Field {
  readonly name: string;
  /** The lines as written, with any comments among or after them. */
  readonly text: string;
}

/** One stanza of a control file. Field names match without regard to case; editing returns a new paragraph. */
export class Paragraph {
  /** The fields as written. They are found when asked for, which takes far less memory than an object for each. */
  readonly text: string;
  /** The blank lines and comments before the first field. */
  readonly preamble: string;

  constructor(text = '', preamble = '') {
    this.text = text;
    this.preamble = preamble;
  }

  get fields(): readonly Field[] {
    const fields: Field[] = [];
    for (let at = 0; at < this.text.length;) {
      const text = this.text.slice(at, (at = endOfField(this.text, at)));
      fields.push({ name: nameAt(text, 0), text });
    }
    return fields;
  }

  /** The value, with each further line on a line of its own less the first space. It may start with a newline. */
  get(name: string): string | undefined {
    const { text } = this;
    const wanted = name.toLowerCase();
    for (let at = 0, end; at < text.length; at = end) {
      end = endOfField(text, at);
      if (nameAt(text, at).toLowerCase() === wanted) return fieldValue(text.slice(at, end));
    }
    return undefined;
  }

  /** `origin` names the file, for the error. */
  require(name: string, origin: string): string {
    const value = this.get(name);
    if (!value)
      throw new DgitError(`${origin} has no ${name} field`, {
        hint: 'Add the field, or get an intact copy of the file.',
      });
    return value;
  }

  /** Replaces a field where it stands, or adds it last. `value` is in the form that `get` returns. */
  with(name: string, value: string): Paragraph {
    const [first = '', ...rest] = value.split('\n');
    const field = {
      name,
      text: `${name}:${first && ' '}${first}\n${rest.map((line) => ` ${line || '.'}\n`).join('')}`,
    };
    const { fields, text, preamble } = this;
    const index = fields.findIndex(isNamed(name));
    if (index >= 0) return new Paragraph(joinFields(fields.with(index, field)), preamble);
    return new Paragraph(`${text}${text === '' || text.endsWith('\n') ? '' : '\n'}${field.text}`, preamble);
  }

  without(name: string): Paragraph {
    const unwanted = isNamed(name);
    return new Paragraph(joinFields(this.fields.filter((field) => !unwanted(field))), this.preamble);
  }

  toString(): string {
    return this.preamble + this.text;
  }
}

function joinFields(fields: readonly Field[]): string {
  return fields.map(({ text }) => text).join('');
}

function nameAt(text: string, at: number): string {
  return trimEnd(text.slice(at, text.indexOf(':', at)));
}

function continuesField(text: string, at: number): boolean {
  const first = text[at];
  return first === ' ' || first === '\t' || first === '#';
}

function endOfField(text: string, start: number): number {
  let at = endOfLine(text, start);
  while (continuesField(text, at)) at = endOfLine(text, at);
  return at;
}

/** As `Paragraph.get` gives it, from a field's text. */
export function fieldValue(text: string): string {
  const second = endOfLine(text, 0);
  const first = trim(text.slice(text.indexOf(':') + 1, second));
  if (second === text.length) return first;
  const rest = new TextBuilder();
  for (const line of eachLine(text.slice(second))) if (!line.startsWith('#')) rest.add(`\n${trimEnd(line.slice(1))}`);
  return first + rest.toString();
}

function isNamed(name: string): (field: Field) => boolean {
  const wanted = name.toLowerCase();
  return (field) => field.name.toLowerCase() === wanted;
}

export interface ControlFile {
  readonly paragraphs: readonly Paragraph[];
  /** The blank lines and comments after the last paragraph. */
  readonly tail: string;
}

/** Yields the paragraphs; returns the tail. Nothing is looked at beyond the blank line after the one last asked for. */
function* readParagraphs(text: string, origin: string): Generator<Paragraph, string> {
  if (endsLinesInCrAlone(text)) throw crAloneError(origin);
  const names = new Set<string>();
  let [lastEnd, start, number] = [0, 0, 0];
  const refuse = (fault: string, line: string): DgitError =>
    new DgitError(`${origin}, line ${number}: ${fault}: ${trimEnd(line).slice(0, 80)}`, {
      hint: 'A line must be "Name: value", or start with a space to continue the field above; see "man deb822".',
    });
  const paragraphUpTo = (end: number): Paragraph => new Paragraph(text.slice(start, end), text.slice(lastEnd, start));

  for (let at = text.length - withoutByteOrderMark(text).length, next; at < text.length; at = next) {
    const line = text.slice(at, (next = endOfLine(text, at)));
    number++;
    if (line === '\n' || trimEnd(line) === '') {
      if (names.size === 0) continue;
      yield paragraphUpTo(at);
      lastEnd = at;
      names.clear();
    } else if (continuesField(line, 0)) {
      if (names.size === 0 && !line.startsWith('#')) throw refuse('an indented line belongs to no field', line);
    } else {
      const name = /^([^: \t\r\f\v]+)[ \t]*:/.exec(line)?.[1];
      if (name === undefined || name.startsWith('-')) throw refuse('this is not a field', line);
      if (names.has(name.toLowerCase())) throw refuse(`the field ${name.slice(0, 80)} appears twice`, line);
      if (names.size === 0) start = at;
      if (names.add(name.toLowerCase()).size > MOST_FIELDS)
        throw overFixedLimit(`a paragraph of ${origin}`, MOST_FIELDS, 'fields');
    }
  }
  if (names.size === 0) return text.slice(lastEnd);
  yield paragraphUpTo(text.length);
  return '';
}

/** Keeps every byte: `formatControlFile` gives the text back. `origin` names the file, for errors. */
export function parseControlFile(text: string, origin: string): ControlFile {
  const paragraphs: Paragraph[] = [];
  for (const reading = readParagraphs(text, origin); ;) {
    const { done, value } = reading.next();
    if (done) return { paragraphs, tail: value };
    if (paragraphs.push(value) > MOST_PARAGRAPHS) throw overFixedLimit(origin, MOST_PARAGRAPHS, 'paragraphs');
  }
}

export function formatControlFile({ paragraphs, tail }: ControlFile): string {
  return paragraphs.join('') + tail;
}

/** The first paragraph: all of a .dsc, .changes or Release file, or the source stanza of debian/control. */
export function parseFirstParagraph(text: string, origin: string): Paragraph {
  // As in dpkg, what follows is not looked at: a .dsc saved from a mail may end in anything.
  const [paragraph] = readParagraphs(text, origin);
  if (!paragraph) throw new DgitError(`${origin} has no fields`, { hint: 'Get an intact copy of the file.' });
  return paragraph;
}
