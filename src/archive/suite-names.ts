// A tracking branch has its suite's canonical name, which only the archive knows. So a fetch notes what it was told.
import { readReleaseTables } from '../config/suites.ts';
import { splitSuite } from '../debian/distro-info.ts';
import type { Repository } from '../git/repository.ts';
import { readFileIfExists, writeFileAtomically } from '../system/files.ts';

/** The number is the format's version. */
const FILE = 'suite-names-1';

function readNames(repository: Repository): Map<string, string> {
  const text = readFileIfExists(repository.statePath(FILE))?.toString() ?? '';
  return new Map(Array.from(text.matchAll(/^(\S+) (\S+)\n/gm), ([, alias = '', name = '']) => [alias, name]));
}

export function noteCanonicalSuite(repository: Repository, suite: string, canonical: string): void {
  const names = readNames(repository);
  if ((names.get(suite) ?? suite) === canonical) return;
  const lines = Array.from(names.set(suite, canonical), (pair) => `${pair.join(' ')}\n`);
  writeFileAtomically(repository.statePath(FILE), lines.join(''), { durable: false });
}

/** What the archive last called a suite, or else what Debian does. Undefined if it is not known. */
export function knownCanonicalSuite(repository: Repository, suite: string): string | undefined {
  const noted = readNames(repository).get(suite);
  if (noted !== undefined) return noted;
  if (suite === 'experimental') return 'rc-buggy';
  const release = readReleaseTables().find(suite);
  const pocket = suite === 'proposed-updates' ? suite : splitSuite(suite).pocket;
  return release && [release.series, pocket].filter(Boolean).join('-');
}
