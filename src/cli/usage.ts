// Mistakes on the command line, worded alike for the shared options and for a command's own.
import { DgitError } from '../system/error.ts';
import type { OptionSyntax } from './option-table.ts';
import { suggestion } from './suggest.ts';

export function usage(message: string, suggested = ''): DgitError {
  return new DgitError(message, { kind: 'usage', hint: `${suggested}See: dgit --help` });
}

export function unexpectedValue(name: string): DgitError {
  return usage(`${name} takes no value`);
}

export function checkValue(name: string, value: string, syntax: OptionSyntax): string {
  const { choices, pattern } = syntax;
  if (choices && !choices.includes(value)) {
    throw usage(`${name} cannot be "${value}"; it is one of: ${choices.join(' ')}`, suggestion(value, choices));
  }
  if (value === '' || pattern?.test(value) === false)
    throw usage(`${name} needs a value like ${syntax.value}, not "${value}"`);
  return value;
}
