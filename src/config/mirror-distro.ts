// `--mirror` needs no distro settings because it makes its own, which a clone then keeps.
import type { Setting } from './git-config.ts';

/** The distro of an archive that is known only by its URL. */
export const MIRROR_DISTRO = 'apt-mirror';
/** The setting that holds the suite which was cloned from it. */
export const CLONED_SUITE = `dgit-distro.${MIRROR_DISTRO}.default-suite`;
/** As a mirror's URL: this machine's own apt sources. */
export const MACHINE_MIRROR = 'apt';

/** What makes `distro` read from an apt archive. */
export function mirrorSettings(distro: string, mirror: string): Setting[] {
  const own = { 'archive-query': 'aptget:', mirror, ...(distro === MIRROR_DISTRO ? { 'git-check': 'false' } : {}) };
  return Object.entries(own).map(([name, value]) => [`dgit-distro.${distro}.${name}`, value]);
}
