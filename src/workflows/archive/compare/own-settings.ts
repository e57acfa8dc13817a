// Lets a clone read the archive in a directory, whether or not this user has registered it.
import { existsSync } from 'node:fs';
import type { GitConfig, Setting } from '../../../config/git-config.ts';
import { type LocalArchive, pathIn, suiteNames } from '../../../local-archive/layout.ts';
import { readingSettings } from '../../../local-archive/register.ts';

/** They only read, so they need none of the archive's scripts. */
export function settingsToRead(config: GitConfig, archive: LocalArchive, source: string): Setting[] {
  const own = {
    ...readingSettings(archive),
    'git-check': String(existsSync(pathIn(archive, 'repositories', `${source}.git`))),
  };
  const unassigned = [...suiteNames(archive).keys()]
    .map((suite) => `dgit-suite.${suite}.distro`)
    .filter((key) => config.get(key) === undefined);
  return [
    ...Object.entries(own).map(([name, value]): Setting => [`dgit-distro.${archive.distro}.${name}`, value]),
    ...unassigned.map((key): Setting => [key, archive.distro]),
  ];
}
