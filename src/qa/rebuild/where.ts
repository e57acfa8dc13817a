// The language of --where: tests on a Sources stanza's fields, joined by and, or, not and parentheses.
import type { Paragraph } from '../../debian/deb822.ts';
import { compareVersions, isVersion } from '../../debian/version.ts';
import { DgitError, errorMessage } from '../../system/error.ts';

export interface Condition {
  readonly matches: (stanza: Paragraph) => boolean;
  /** The fields that it asks about, as typed, each with a test for whether a stanza has it. */
  readonly fields: ReadonlyMap<string, Test>;
}

type Test = (stanza: Paragraph) => boolean;
type ValueTest = (value: string, field: string) => boolean;

const COMPARISONS = new Map<string, (order: number) => boolean>([
  ['<<', (order) => order < 0],
  ['<=', (order) => order <= 0],
  ['>=', (order) => order >= 0],
  ['>>', (order) => order > 0],
]);
const OPERATORS = ['=', '!=', '~', 'contains', ...COMPARISONS.keys()];
const RELATION_FIELD = /depends|conflicts/i;

const DEEPEST = 200;

const QUOTED = /^(?:"([^"]*)"|'([^']*)')/;
const FIELD = /^[a-z\d*][-\w*]*/i;
const OPERATOR = /^(?:[=!~<>]+|contains(?![-\w]))/i;

function escapePattern(text: string): string {
  return text.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&');
}

/** In a relation only the packages' names count, and elsewhere whole words, so `gcc` is not in `gcc-12`. */
function contains(wanted: string): ValueTest {
  const phrase = new RegExp(`(?:^|[\\s,<("])${escapePattern(wanted)}(?:$|[\\s,>)"])`);
  return (value, field) =>
    RELATION_FIELD.test(field)
      ? value.split(/[,|]/).some((relation) => /[^\s(:<[]+/.exec(relation)?.[0] === wanted)
      : phrase.test(value);
}

class Parser {
  readonly fields = new Map<string, Test>();
  readonly #text: string;
  #rest: string;
  #depth = 0;

  constructor(text: string) {
    this.#text = text;
    this.#rest = text.trim();
  }

  whole(): Test {
    const test = this.#either();
    if (this.#rest) throw this.#expected('"and", "or" or an operator');
    return test;
  }

  #refuse(fault: string): DgitError {
    return new DgitError(`cannot read --where=${this.#text}: ${fault}`, {
      kind: 'usage',
      hint:
        `It is like: "Build-Depends* contains cmake and not (Section = libs or Package ~ '^r-')"\n` +
        `The operators are: ${OPERATORS.join(' ')}`,
    });
  }

  #expected(what: string): DgitError {
    return this.#refuse(`expected ${what} ${this.#rest ? `before "${this.#rest}"` : 'at its end'}`);
  }

  #take(pattern: RegExp): string | undefined {
    const match = pattern.exec(this.#rest);
    if (match) this.#rest = this.#rest.slice(match[0].length).trimStart();
    return match?.[1] ?? match?.[2] ?? match?.[0];
  }

  #either(): Test {
    const tests = [this.#both()];
    while (this.#take(/^or(?![-\w])/i)) tests.push(this.#both());
    return (stanza) => tests.some((test) => test(stanza));
  }

  #both(): Test {
    const tests = [this.#single()];
    while (this.#take(/^and(?![-\w])/i)) tests.push(this.#single());
    return (stanza) => tests.every((test) => test(stanza));
  }

  #single(): Test {
    if (++this.#depth > DEEPEST) throw this.#refuse(`it is nested more than ${DEEPEST} deep`);
    const test = this.#operand();
    this.#depth--;
    return test;
  }

  #operand(): Test {
    if (this.#take(/^not(?![-\w])/i)) {
      const test = this.#single();
      return (stanza) => !test(stanza);
    }
    if (!this.#take(/^\(/)) return this.#fieldTest();
    const test = this.#either();
    if (!this.#take(/^\)/)) throw this.#expected('")"');
    return test;
  }

  #fieldTest(): Test {
    const field = this.#take(FIELD);
    if (field === undefined) throw this.#expected("a field's name");
    const pattern = new RegExp(`^${field.replaceAll('*', '.*')}$`, 'i');
    const any =
      (test: ValueTest): Test =>
      (stanza) =>
        stanza.fields.some(
          ({ name }) => pattern.test(name) && test((stanza.get(name) ?? '').replaceAll('\n', ' ').trim(), name),
        );
    const present = any(() => true);
    this.fields.set(field, present);

    const operator = this.#take(OPERATOR)?.toLowerCase();
    if (operator === undefined) return present;
    if (!OPERATORS.includes(operator)) throw this.#refuse(`there is no operator ${operator}`);
    const wanted = this.#take(QUOTED) ?? this.#take(/^[^\s()"']+/);
    if (wanted === undefined) throw this.#expected('a value');
    const test = any(this.#valueTest(operator, wanted));
    return operator === '!=' ? (stanza) => !test(stanza) : test;
  }

  #valueTest(operator: string, wanted: string): ValueTest {
    const comparison = COMPARISONS.get(operator);
    if (comparison) {
      if (!isVersion(wanted)) throw this.#refuse(`${operator} compares versions, and "${wanted}" is not one`);
      return (value) => isVersion(value) && comparison(compareVersions(value, wanted));
    }
    if (operator === 'contains') return contains(wanted);
    if (operator !== '~') return (value) => value === wanted;
    try {
      const pattern = new RegExp(wanted);
      return (value) => pattern.test(value);
    } catch (error) {
      throw this.#refuse(errorMessage(error));
    }
  }
}

/** A stanza must meet all the expressions. */
export function parseCondition(expressions: readonly string[]): Condition {
  const parsers = expressions.map((text) => new Parser(text));
  const tests = parsers.map((parser) => parser.whole());
  return {
    matches: (stanza) => tests.every((test) => test(stanza)),
    fields: new Map(parsers.flatMap(({ fields }) => [...fields])),
  };
}
