import { join } from 'node:path';
import type { Distro } from '../config/distro.ts';
import { readFileIfExists } from '../system/files.ts';
import type { Environment } from '../system/programs.ts';

/** Whose `debian/patches/VENDOR.series` dpkg-source might use: this machine's vendor, or the distro's. */
export function vendorNames(distro: Distro, env: Environment): string[] {
  const origin = readFileIfExists(join(env.DPKG_ORIGINS_DIR ?? '/etc/dpkg/origins', 'default'));
  const machine = /^Vendor:[ \t]*(.*\S)/im.exec(origin?.toString() ?? '')?.[1];
  const names = [env.DEB_VENDOR, machine, distro.base, distro.nominal];
  return [...new Set(names.flatMap((name) => (name ? [name.toLowerCase()] : [])))];
}
