// The suite that ours is compared with: another of the archive's own, or another archive's.
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { withoutPassword } from '../../../archive/url.ts';
import type { GitConfig } from '../../../config/git-config.ts';
import { MACHINE_MIRROR } from '../../../config/mirror-distro.ts';
import { codename } from '../../../local-archive/include.ts';
import { fileUrl, type LocalArchive, pathIn, suiteNames } from '../../../local-archive/layout.ts';
import { type Host, type Overrides, selectDistro } from '../../../packaging/host.ts';
import { explain } from '../../../system/error.ts';
import type { Indexes } from './indexes.ts';
import { readOwnPackages } from './own-packages.ts';
import type { ListedSource } from './state.ts';

export interface Parent {
  readonly suite: string;
  /** Its URL, without any password. */
  readonly mirror: string;
  readonly isOwnArchive: boolean;
  /** What leads a pull there, from any directory. */
  readonly overrides: Overrides;
  readonly find: (source: string) => Promise<ListedSource | undefined>;
}

function withAbsolutePaths({ overrides, programs: { cwd } }: Host): Overrides {
  const { mirror, keyrings } = overrides;
  const isDirectory = mirror !== undefined && mirror !== MACHINE_MIRROR && !/^[a-z][-+.\w]*:/.test(mirror);
  return {
    ...overrides,
    mirror: isDirectory ? pathToFileURL(resolve(cwd, mirror)).href : mirror,
    keyrings: keyrings?.map((path) => resolve(cwd, path)),
  };
}

async function openOwnSuite({ programs, overrides }: Host, archive: LocalArchive, name: string): Promise<Parent> {
  const suite = codename(archive, name);
  const packages = await readOwnPackages(programs, archive, suite);
  return {
    suite,
    mirror: fileUrl(pathIn(archive, 'mirror')),
    isOwnArchive: true,
    overrides: { ...overrides, distro: archive.distro },
    find: async (source) => packages.get(source),
  };
}

/** Reads its index, so that a parent that cannot be had is one error, and never a list of packages that it lacks. */
export async function openParent(
  host: Host,
  config: GitConfig,
  archive: LocalArchive,
  indexes: Indexes,
  suite: string,
): Promise<Parent> {
  const { overrides } = host;
  const distro = selectDistro(host, config, suite);
  const hasTheName = overrides.distro === undefined && suiteNames(archive).has(suite);
  if (overrides.mirror === undefined && (hasTheName || distro.nominal === archive.distro))
    return openOwnSuite(host, archive, suite);
  await indexes.read(distro).catch((error: unknown) => {
    throw explain(error, `cannot read the index of ${suite}`);
  });
  return {
    suite,
    mirror: withoutPassword(distro.require('mirror')),
    isOwnArchive: false,
    overrides: withAbsolutePaths(host),
    find: (source) => indexes.find(distro, source),
  };
}
