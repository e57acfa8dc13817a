// Damaged forms of valid samples. Text here has one character for each byte.
import fc from 'fast-check';

/** What gives trouble in any format. */
const COMMON_TOKENS = [
  ...'\n\r\t \0\f#:;,.-+/\\"\'()<>[]@=*0 1a'.split(''),
  '\r\n',
  '\n\n',
  '\xff',
  '\xc3\xa9',
  '\xef\xbb\xbf',
];
const NUMBERS = ['0', '-1', '4294967296', '9'.repeat(30), '1e9', '0x10'];

export interface Format {
  readonly samples: readonly string[];
  /** Its own words and signs. */
  readonly tokens: readonly string[];
}

type Edit = (text: string) => string;

const place = fc.noBias(fc.nat(9999));
const offset = (text: string, at: number) => Math.floor(((text.length + 1) * at) / 10_000);
const splice = (text: string, from: number, to: number, added: string) => text.slice(0, from) + added + text.slice(to);

function lineAround(text: string, at: number): [start: number, end: number] {
  return [at === 0 ? 0 : text.lastIndexOf('\n', at - 1) + 1, text.indexOf('\n', at) + 1 || text.length];
}

function tokenOf({ tokens }: Format) {
  return fc.noBias(fc.oneof(fc.constantFrom(...COMMON_TOKENS), fc.constantFrom(...tokens)));
}

function editOf(format: Format): fc.Arbitrary<Edit> {
  const bytes = fc.uint8Array({ minLength: 1, maxLength: 4 }).map((array) => Buffer.from(array).toString('latin1'));
  const added = fc.oneof(tokenOf(format), tokenOf(format), bytes);
  const kinds = ['insert', 'overwrite', 'delete', 'cut', 'copy line', 'drop line', 'number', 'line ends'] as const;
  return fc
    .tuple(fc.noBias(fc.constantFrom(...kinds)), place, place, added, fc.constantFrom(...NUMBERS))
    .map(([kind, here, there, token, number]) => (text: string) => {
      const at = offset(text, here);
      const [start, end] = lineAround(text, at);
      if (kind === 'insert') return splice(text, at, at, token);
      if (kind === 'overwrite') return splice(text, at, at + token.length, token);
      if (kind === 'delete') return splice(text, at, at + 1 + (there % 12), '');
      if (kind === 'cut') return there % 4 ? splice(text, at, end - 1, '') : text.slice(0, at);
      if (kind === 'copy line') return splice(text, start, start, text.slice(...lineAround(text, offset(text, there))));
      if (kind === 'drop line') return splice(text, start, end, '');
      if (kind === 'number') return text.slice(0, at) + text.slice(at).replace(/\d+/, number);
      return text.slice(0, at) + text.slice(at).replaceAll('\n', there % 2 ? '\r' : '\r\n');
    });
}

/** A sample with a few small changes. */
export function damaged(format: Format): fc.Arbitrary<string> {
  return fc
    .tuple(fc.constantFrom(...format.samples), fc.array(editOf(format), { minLength: 1, maxLength: 5 }))
    .map(([sample, edits]) => edits.reduce((text, edit) => edit(text), sample));
}

export interface Stretch {
  readonly before: string;
  /** It is repeated, with a count in place of each `%`. */
  readonly unit: string;
  readonly after: string;
}

/**
 * A sample with one part to be repeated: tokens, a few of its own characters, or its lines. The line may then end
 * early, since a pattern backtracks most where it nearly matches.
 */
export function stretched(format: Format): fc.Arbitrary<Stretch> {
  const token = tokenOf(format);
  const choice = fc.noBias(fc.nat(5));
  return fc
    .tuple(
      fc.constantFrom(...format.samples),
      place,
      fc.array(token, { minLength: 1, maxLength: 2 }),
      choice,
      choice,
      token,
    )
    .map(([sample, here, tokens, kind, ending, last]) => {
      const at = offset(sample, here);
      const [start, end] = lineAround(sample, at);
      if (kind === 0) {
        const lines = sample.slice(start, ending % 2 ? end : lineAround(sample, end)[1]);
        const unit = ending < 3 ? lines : lines.replace(/[a-z]\b/i, '$&%');
        return { before: sample.slice(0, start), unit, after: sample.slice(start) };
      }
      const unit = (kind === 1 && sample.slice(at, at + 1 + ending)) || tokens.join('');
      const after = ending < 2 ? sample.slice(at) : (ending < 4 ? last : '') + sample.slice(end - 1);
      return { before: sample.slice(0, kind === 2 ? start : at), unit, after };
    });
}

export function textOf({ before, unit, after }: Stretch, size: number): string {
  const length = Math.ceil(size / Math.max(unit.length, 1));
  const middle = unit.includes('%')
    ? Array.from({ length }, (_, count) => unit.replaceAll('%', String(count))).join('')
    : unit.repeat(length);
  return before + middle + after;
}
