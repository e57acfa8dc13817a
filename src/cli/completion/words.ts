// What the three shells' completions offer, from the command and option tables.
import type { CommandSpec } from '../command-spec.ts';
import { COMMANDS } from '../command-table/index.ts';
import { OPTION_TABLE, type OptionSyntax } from '../option-table.ts';

export interface Word {
  /** One that ends in `=`, `:` or `-` is the start of a word, so no space follows it. */
  readonly text: string;
  readonly summary: string;
}

const VISIBLE_COMMANDS = COMMANDS.filter(({ hidden }) => !hidden);

/** The words that a command's name begins with, such as `clone` and `archive`. */
export function firstWords(): Word[] {
  const words = VISIBLE_COMMANDS.map(({ name, summary }): Word => {
    const [first = name, second] = name.split(' ');
    return { text: first, summary: second === undefined ? summary : `The ${first} commands.` };
  });
  const help = { text: 'help', summary: 'Show help.' };
  return [...new Map([...words, help].map((word) => [word.text, word])).values()];
}

/** The second words of each family of commands. */
export function families(): Map<string, Word[]> {
  const members = new Map<string, Word[]>();
  for (const { name, summary } of VISIBLE_COMMANDS) {
    const [family = name, text] = name.split(' ');
    if (text !== undefined) members.set(family, [...(members.get(family) ?? []), { text, summary }]);
  }
  return members;
}

function spellings({ names, value, form, choices, summary }: OptionSyntax): Word[] {
  const texts = names.flatMap((name) => {
    if (value === undefined) return [name];
    const stem = form === 'joined' || !name.startsWith('--') ? name : `${name}=`;
    return [...(form === 'optional' ? [name] : []), ...(choices?.map((choice) => stem + choice) ?? [stem])];
  });
  return texts.map((text) => ({ text, summary }));
}

/** Every shared option, as any of them may stand before the command. */
export function sharedOptions(): Word[] {
  return OPTION_TABLE.flatMap(spellings);
}

function optionsAfter({ options = [], optionGroups = [], passesThrough }: CommandSpec): Word[] {
  if (passesThrough) return [];
  const shared = OPTION_TABLE.filter(({ group }) => group === 'General' || optionGroups.includes(group));
  return [...options, ...shared].flatMap(spellings);
}

/** For each command, the options that its help lists. */
export function commandOptions(): Map<string, Word[]> {
  return new Map(VISIBLE_COMMANDS.map((command) => [command.name, optionsAfter(command)]));
}

/** The shared options whose value may be the next word, which is then not the command. */
export function optionsTakingNextWord(): string[] {
  return OPTION_TABLE.filter(({ value, form }) => value !== undefined && form === undefined).flatMap(
    ({ names }) => names,
  );
}
