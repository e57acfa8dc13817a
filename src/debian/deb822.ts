import { DgitError } from '../system/error.ts';
import { splitLines, trim, trimEnd, withoutByteOrderMark } from './text.ts';

export interface Field {
  readonly name: string;
  /** The lines as written, with any comments among or after them. */
  readonly text: string;
}

/** One stanza of a control file. Field names match without regard to case; editing returns a new paragraph. */
export class Paragraph {
  readonly fields: readonly Field[];
  /** The blank lines and comments before the first field. */
  readonly preamble: string;

  constructor(fields: readonly Field[] = [], preamble = '') {
    this.fields = fields;
    this.preamble = preamble;
  }

  /** The value, with each further line on a line of its own less the first space. It may start with a newline. */
  get(name: string): string | undefined {
    const field = this.fields.find(isNamed(name));
    if (!field) return undefined;
    const [first = '', ...rest] = splitLines(field.text).filter((line) => !line.startsWith('#'));
    return [trim(first.slice(first.indexOf(':') + 1)), ...rest.map((line) => trimEnd(line.slice(1)))].join('\n');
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
    const index = this.fields.findIndex(isNamed(name));
    if (index >= 0) return new Paragraph(this.fields.with(index, field), this.preamble);
    const ended = this.fields.map((old) => (old.text.endsWith('\n') ? old : { ...old, text: `${old.text}\n` }));
    return new Paragraph([...ended, field], this.preamble);
  }

  without(name: string): Paragraph {
    const unwanted = isNamed(name);
    return new Paragraph(
      this.fields.filter((field) => !unwanted(field)),
      this.preamble,
    );
  }

  toString(): string {
    return this.preamble + this.fields.map((field) => field.text).join('');
  }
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

/** Keeps every byte: `formatControlFile` gives the text back. `origin` names the file, for errors. */
export function parseControlFile(text: string, origin: string): ControlFile {
  if (/\r[^\r\n]/.test(text) && !text.includes('\n')) {
    throw new DgitError(`${origin} has lines that end in CR alone`, { hint: "Convert it: tr '\\r' '\\n' <OLD >NEW" });
  }
  const paragraphs: Paragraph[] = [];
  const body = withoutByteOrderMark(text);
  let between = text.slice(0, text.length - body.length);
  let fields: { name: string; text: string }[] = [];
  const names = new Set<string>();
  const endParagraph = (): void => {
    if (fields.length === 0) return;
    paragraphs.push(new Paragraph(fields, between));
    [fields, between] = [[], ''];
    names.clear();
  };

  for (const [index, line] of splitLines(body).entries()) {
    const refuse = (fault: string): DgitError =>
      new DgitError(`${origin}, line ${index + 1}: ${fault}: ${trimEnd(line).slice(0, 80)}`, {
        hint: 'A line must be "Name: value", or start with a space to continue the field above; see "man deb822".',
      });
    const current = fields.at(-1);
    if (trimEnd(line) === '') {
      endParagraph();
      between += line;
    } else if (/^[# \t]/.test(line)) {
      if (current) current.text += line;
      else if (line.startsWith('#')) between += line;
      else throw refuse('an indented line belongs to no field');
    } else {
      const name = /^([^: \t\r\f\v]+)[ \t]*:/.exec(line)?.[1];
      if (name === undefined || name.startsWith('-')) throw refuse('this is not a field');
      if (names.has(name.toLowerCase())) throw refuse(`the field ${name} appears twice`);
      names.add(name.toLowerCase());
      fields.push({ name, text: line });
    }
  }
  endParagraph();
  return { paragraphs, tail: between };
}

export function formatControlFile({ paragraphs, tail }: ControlFile): string {
  return paragraphs.join('') + tail;
}

/** The first paragraph: all of a .dsc, .changes or Release file, or the source stanza of debian/control. */
export function parseFirstParagraph(text: string, origin: string): Paragraph {
  // As in dpkg, what follows is not looked at: a .dsc saved from a mail may end in anything.
  const lines = splitLines(withoutByteOrderMark(text));
  const start = lines.findIndex((line) => trimEnd(line) !== '' && !line.startsWith('#'));
  const end = lines.findIndex((line, index) => index > start && trimEnd(line) === '');
  const rest = end < 0 ? '' : lines.slice(end).join('');
  const [paragraph] = parseControlFile(text.slice(0, text.length - rest.length), origin).paragraphs;
  if (!paragraph) throw new DgitError(`${origin} has no fields`, { hint: 'Get an intact copy of the file.' });
  return paragraph;
}
