// Makes a chroot's apt take certain packages, even where the suite has the same version or a higher one.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

/** `root` is the chroot's, and `archive` the flat archive in it that has those packages, and no other of their names. */
export function forcePackages(root: string, archive: string, names: readonly string[]): void {
  // apt takes two packages with one version and the same sizes and relations for one, and may keep or fetch either.
  const index = join(root, archive, 'Packages');
  const stanzas = readFileSync(index, 'latin1').replace(/^Installed-Size: .*\n/gim, '');
  writeFileSync(index, stanzas.replace(/^Package: .*\n/gm, '$&Installed-Size: 0\n'), 'latin1');

  // Only the archives inside the chroot have no host.
  const pin = (what: string, priority: number): string =>
    `Package: ${names.join(' ')}\nPin: ${what}\nPin-Priority: ${priority}\n`;
  mkdirSync(join(root, 'etc/apt/preferences.d'), { recursive: true });
  writeFileSync(join(root, 'etc/apt/preferences.d/dgit-check'), `${pin('origin ""', 1001)}\n${pin('version *', -1)}`);
  writeFileSync(join(root, 'etc/apt/apt.conf.d/91dgit-check-forced'), 'APT::Get::allow-downgrades "true";\n');
}
