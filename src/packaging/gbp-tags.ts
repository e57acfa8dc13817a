// The names that gbp.conf gives to tags.
import { mangleVersion } from '../debian/dep14.ts';
import { asUpstreamVersion, type UpstreamVersion, type Version } from '../debian/version.ts';
import type { GbpCommand, GbpConf } from './gbp-conf.ts';

export type TagKey = 'debian-tag' | 'upstream-tag' | 'upstream-vcs-tag';

/** The name, without `refs/tags/`, that a key's format gives to a version. Undefined if the key is not set. */
export function configuredTagName(
  conf: GbpConf,
  command: GbpCommand,
  key: TagKey,
  version: Version | UpstreamVersion,
): string | undefined {
  // gbp would take quotes for part of the name, which nobody means.
  const format = conf.get(command, key)?.replace(/^(["'])(.*)\1$/, '$2') || undefined;
  return format?.replace(/%\((h?)version(?:%(.)%(\\?.)?)?\)s/g, (_, hyphens: string, from?: string, to?: string) => {
    const changed = from ? version.replaceAll(from, to?.slice(-1) ?? '') : version;
    return mangleVersion(asUpstreamVersion(hyphens ? changed.replaceAll('.', '-') : changed));
  });
}

/** The tag that a gbp command makes, or looks for, on the packaging branch. */
export function debianTagName(conf: GbpConf, command: GbpCommand, version: Version): string {
  return configuredTagName(conf, command, 'debian-tag', version) ?? `debian/${mangleVersion(version)}`;
}
