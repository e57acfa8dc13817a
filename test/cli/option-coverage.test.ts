import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { COMMANDS } from '../../src/cli/command-table/index.ts';
import { OPTION_TABLE, type OptionSyntax } from '../../src/cli/option-table.ts';

// Only the scenarios count, as they run the program: that an option parses does not show that it works.
const directory = new URL('../scenarios/', import.meta.url);
const scenarios = readdirSync(directory, { recursive: true, encoding: 'utf8' })
  .filter((name) => name.endsWith('.ts'))
  .map((name) => readFileSync(new URL(name, directory), 'utf8'))
  .join('\n');

/** Whether a string in a scenario is this option as an argument, under any of its names. */
function isExercised({ names, value, form }: OptionSyntax) {
  return names.some((name) => {
    const ending =
      value === undefined ? '[\'"`]' : form === 'joined' || !name.startsWith('--') ? '[^\\s\'"`]' : '[=\'"`]';
    return new RegExp(`['"\`]${name.replaceAll('+', '\\+')}${ending}`).test(scenarios);
  });
}

test('a scenario exercises every option', () => {
  // One mechanism serves all the programs, so a family such as --PROGRAM: counts as one option.
  const families = new Set(OPTION_TABLE.filter(isExercised).map(({ family }) => family));
  const shared = OPTION_TABLE.filter(({ family }) => family === undefined || !families.has(family));
  const all = [...shared, ...COMMANDS.flatMap(({ options = [] }) => options)];
  expect(all.filter((option) => !isExercised(option)).map(({ names }) => names[0])).toEqual([]);
});

test('an option that no scenario has is noticed', () => {
  expect(isExercised({ names: ['--dry-run'], summary: '' })).toBe(true);
  expect(isExercised({ names: ['--dry'], summary: '' })).toBe(false);
});
