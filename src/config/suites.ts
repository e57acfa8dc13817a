// From a suite's name to its distro, and to its directory in an apt archive.
import { readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { parseReleaseTable, ReleaseTables } from '../debian/distro-info.ts';
import { listDirectory, readFileIfExists } from '../system/files.ts';
import { matchesGlob } from '../system/glob.ts';
import { usersOwnValue } from './built-in.ts';
import type { Distro } from './distro.ts';
import { configurationError, type GitConfig } from './git-config.ts';

const DISTRO_INFO = '/usr/share/distro-info';
const SUBSTITUTION = /\s*s([^\w\s\\])((?:\\.|(?!\1).)*)\1((?:\\.|(?!\1).)*)\1([gi]*)\s*(?:;\s*|$)/gy;

/** Empty where distro-info-data is not installed. */
export function readReleaseTables(directory = DISTRO_INFO, now = new Date()): ReleaseTables {
  const releases = (['debian', 'ubuntu'] as const).flatMap((vendor) =>
    parseReleaseTable(vendor, readFileIfExists(join(directory, `${vendor}.csv`))?.toString() ?? ''),
  );
  return new ReleaseTables(releases, now.toISOString().slice(0, 10));
}

function distroByGlob(config: GitConfig, suite: string): string | undefined {
  for (const { values } of config.sources) {
    for (const key of values.keys()) {
      const glob = /^dgit-suite\.(.+)\.distro$/.exec(key)?.[1];
      if (glob !== undefined && glob !== suite && matchesGlob(glob, suite)) return config.get(key);
    }
  }
  return undefined;
}

function distroByReleaseName(suite: string, tables: string): string | undefined {
  const listsSuite = (table: string): boolean =>
    readFileSync(join(tables, table), 'utf8')
      .split('\n')
      .slice(1)
      .some((row) => row.split(',')[2] === suite);
  const table = listDirectory(tables).find((name) => name.endsWith('.csv') && listsSuite(name));
  return table && basename(table, '.csv');
}

/** The distro that a suite belongs to when the command line names none. `tables` is distro-info's directory. */
export function distroOfSuite(config: GitConfig, suite: string, tables = DISTRO_INFO): string {
  const key = `dgit-suite.${suite}.distro`;
  const chosen = usersOwnValue(config, key) ?? distroByGlob(config, suite);
  if (chosen !== undefined) return chosen;
  const listing = distroByReleaseName(suite, tables);
  // A built-in value for one suite only corrects distro-info's tables, so it ranks no higher than they do.
  if (listing !== undefined) return config.get(key) ?? listing;
  return config.get('dgit.default.distro') ?? 'debian';
}

/** Applies a setting that holds Perl-style substitutions, such as `s#a#b#; s/c/d/`, to a suite's name. */
export function mapSuite(distro: Distro, setting: 'aptget-suite-map' | 'aptget-suite-rmap', suite: string): string {
  const program = distro.get(setting)?.trim() ?? '';
  const unusable = configurationError(
    `${distro.keyInUse(setting)} is "${program}", which is not a list of substitutions`,
    'Write it like: s#PATTERN#REPLACEMENT#; s#PATTERN#REPLACEMENT#',
  );
  const substitutions = [...program.matchAll(SUBSTITUTION)];
  if (substitutions.map(([text]) => text).join('') !== program) throw unusable;
  try {
    return substitutions.reduce((name, [, , pattern = '', replacement = '', flags]) => {
      const template = replacement.replace(/\$\{(\d)\}|\\(\d)/g, '$$0$1$2').replace(/\\(.)/g, '$1');
      return name.replace(new RegExp(pattern, flags), template);
    }, suite);
  } catch {
    throw unusable;
  }
}
