import { join } from 'node:path';
import { DgitError } from '../../system/error.ts';
import { readFileIfExists, writeFileAtomically } from '../../system/files.ts';
import type { SuiteEntry } from './selection.ts';

const FIRST_LINE = 'dgit-ts first look 1';

/** The entries that the mirror did not have when this directory first watched it. The first call only takes note. */
export function newSinceFirstLook(directory: string, entries: readonly SuiteEntry[]): SuiteEntry[] {
  const path = join(directory, 'first-look.txt');
  const lineOf = (entry: SuiteEntry): string => `${entry.package} ${entry.version}`;
  const [first, ...lines] = readFileIfExists(path)?.toString().split('\n') ?? [];
  if (first === undefined) {
    writeFileAtomically(path, [FIRST_LINE, ...entries.map(lineOf), ''].join('\n'));
    return [];
  }
  if (first !== FIRST_LINE)
    throw new DgitError(`${path} is damaged, or from a later dgit`, { hint: 'Remove it, to watch from now on.' });
  const old = new Set(lines);
  return entries.filter((entry) => !old.has(lineOf(entry)));
}
