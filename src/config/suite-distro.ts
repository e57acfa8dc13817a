import { readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { listDirectory } from '../system/files.ts';
import { matchesGlob } from '../system/glob.ts';
import type { GitConfig } from './git-config.ts';

const DISTRO_INFO = '/usr/share/distro-info';

function distroByGlob(config: GitConfig, suite: string): string | undefined {
  for (const { values } of config.sources) {
    for (const key of values.keys()) {
      const glob = /^dgit-suite\.(.+)\.distro$/.exec(key)?.[1];
      if (glob !== undefined && matchesGlob(glob, suite)) return config.get(key);
    }
  }
  return undefined;
}

function distroByReleaseName(suite: string): string | undefined {
  const listsSuite = (table: string): boolean =>
    readFileSync(join(DISTRO_INFO, table), 'utf8')
      .split('\n')
      .slice(1)
      .some((row) => row.split(',')[2] === suite);
  const table = listDirectory(DISTRO_INFO).find((name) => name.endsWith('.csv') && listsSuite(name));
  return table && basename(table, '.csv');
}

/** The distro that a suite belongs to when the command line names none. */
export function distroOfSuite(config: GitConfig, suite: string): string {
  return (
    config.get(`dgit-suite.${suite}.distro`) ??
    distroByGlob(config, suite) ??
    distroByReleaseName(suite) ??
    config.get('dgit.default.distro') ??
    'debian'
  );
}
