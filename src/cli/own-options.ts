// The options that only one command has. Commander reads their values, and the table's rows give them their types.
import { Command, Option } from 'commander';
import type { OptionSyntax } from './option-table.ts';
import { checkValue, unexpectedValue } from './usage.ts';

export interface OwnOption extends OptionSyntax {
  /** The long name, which gives the key, and then any short one. */
  readonly names: readonly [`--${string}`] | readonly [`--${string}`, `-${string}`];
  readonly form?: 'optional';
  /** Whether the command gets every value, in order. Otherwise the last one counts. */
  readonly repeatable?: true;
}

type CamelCase<Name> = Name extends `${infer Head}-${infer Tail}` ? `${Head}${Capitalize<CamelCase<Tail>>}` : Name;
type KeyOf<Row extends OwnOption> = Row['names'][0] extends `--${infer Name}` ? CamelCase<Name> : never;
type Text<Row> = Row extends { readonly choices: readonly (infer Choice)[] } ? Choice : string;
type ValueOf<Row> = Row extends { readonly repeatable: true }
  ? readonly Text<Row>[]
  : Row extends { readonly value: string }
    ? Text<Row> | undefined
    : boolean;

/** What a command gets for these rows: `--no-check` is the flag `noCheck`. An optional value that is left out is `''`. */
export type OwnValues<Rows extends readonly OwnOption[]> = {
  readonly [Row in Rows[number] as KeyOf<Row>]: ValueOf<Row>;
};

function commanderOption(row: OwnOption): Option {
  const { names, value, form, repeatable } = row;
  const placeholder = value === undefined ? '' : form === 'optional' ? ' [value]' : ' <value>';
  const option = new Option(names.join(', ') + placeholder);
  // --no-check must stay apart from --check, so that the command can refuse the two together.
  option.negate = false;
  if (value === undefined) return option.default(false);
  if (form === 'optional') option.preset('');
  if (repeatable) option.default([]);
  return option.argParser((given: string, earlier: string | string[] | undefined) => {
    if (given !== '' || form !== 'optional') checkValue(names[0], given, row);
    return Array.isArray(earlier) ? [...earlier, given] : given;
  });
}

/** Gathers one command's own options, which stand among operands and shared options that commander cannot read. */
export class OwnOptionParser {
  readonly #command = new Command();
  readonly #rows: readonly OwnOption[];

  constructor(rows: readonly OwnOption[]) {
    this.#rows = rows;
    for (const row of rows) this.#command.addOption(commanderOption(row));
  }

  get values(): Readonly<Record<string, unknown>> {
    return this.#command.opts();
  }

  /** Takes an option and its value off the front of `words`, if it is one of these, and says whether it was. */
  take(words: string[]): boolean {
    const [word = ''] = words;
    const name = word.startsWith('--') ? word.replace(/=.*/s, '') : word.slice(0, 2);
    const row = this.#rows.find(({ names }) => names.some((known) => known === name));
    if (!row) return false;
    words.shift();
    // Commander would take an operand for an optional value, so it sees the next word only where that must be one.
    const needsNextWord = word === name && row.value !== undefined && row.form !== 'optional';
    const { unknown } = this.#command.parseOptions(needsNextWord ? [word, words.shift() ?? ''] : [word]);
    if (unknown.length > 0) throw unexpectedValue(name);
    return true;
  }
}
