import { join } from 'node:path';
import type { Distro } from '../config/distro.ts';
import type { Limits } from '../config/limits.ts';
import type { Repository } from '../git/repository.ts';
import { readFileIfExists } from '../system/files.ts';
import type { Environment } from '../system/programs.ts';
import type { Reporter } from '../system/reporter.ts';

/** What every step from a tarball to a tree needs. */
export interface Importer {
  readonly repository: Repository;
  readonly reporter: Reporter;
  readonly limits: Limits;
  /** The names under which a vendor series would take effect, in lower case. */
  readonly vendors: readonly string[];
}

/** Whose `debian/patches/VENDOR.series` dpkg-source might use: this machine's vendor, or the distro's. */
export function vendorNames(distro: Distro, env: Environment): string[] {
  const origin = readFileIfExists(join(env.DPKG_ORIGINS_DIR ?? '/etc/dpkg/origins', 'default'));
  const machine = /^Vendor:[ \t]*(.*\S)/im.exec(origin?.toString() ?? '')?.[1];
  const names = [env.DEB_VENDOR, machine, distro.base, distro.nominal];
  return [...new Set(names.flatMap((name) => (name ? [name.toLowerCase()] : [])))];
}
