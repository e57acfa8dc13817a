// Mistakes on the command line, worded alike for the shared options and for a command's own.
import { DgitError } from '../system/error.ts';
import type { OptionSyntax } from './option-table.ts';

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

/** The number of insertions, deletions, changes and swaps of neighbours between two words. */
function editDistance(a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, j) => j)];
  const at = (i: number, j: number): number => rows[i]?.[j] ?? Infinity;
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    rows.push(row);
    for (let j = 1; j <= b.length; j++) {
      const swapped = a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1] ? at(i - 2, j - 2) + 1 : Infinity;
      row.push(Math.min(at(i - 1, j) + 1, at(i, j - 1) + 1, at(i - 1, j - 1) + Number(a[i - 1] !== b[j - 1]), swapped));
    }
  }
  return at(a.length, b.length);
}

/** `Did you mean …? ` for the known words nearest to a mistyped one, or nothing if none is near. */
export function suggestion(typed: string, known: readonly string[]): string {
  const distances = known.map((word) => (typed.length > 3 && word.startsWith(typed) ? 1 : editDistance(typed, word)));
  const least = Math.min(...distances);
  if (least > Math.min(3, typed.replace(/^-+/, '').length / 2.5)) return '';
  return `Did you mean ${known
    .filter((_, i) => distances[i] === least)
    .slice(0, 4)
    .join(' or ')}? `;
}
