import type { UpstreamVersion, Version } from './version.ts';

/** A version as DEP-14 spells it in a git ref. */
export function mangleVersion(version: Version | UpstreamVersion): string {
  return version
    .replaceAll('~', '_')
    .replaceAll(':', '%')
    .replace(/\.(?=\.|$|lock$)/g, '.#');
}

/** The tag on the maintainer's view, without `refs/tags/`. */
export function dep14TagName(distro: string, version: Version): string {
  return `${distro}/${mangleVersion(version)}`;
}

/** The tag on the dgit view, without `refs/tags/`. */
export function archiveTagName(distro: string, version: Version): string {
  return `archive/${dep14TagName(distro, version)}`;
}
