// The names that gbp.conf gives to tags.
import { mangleVersion } from '../debian/dep14.ts';
import { asUpstreamVersion, type UpstreamVersion, type Version } from '../debian/version.ts';
import { badGbpValue, type GbpCommand, type GbpConf, type GbpSetting } from './gbp-conf.ts';

export type TagKey = 'debian-tag' | 'upstream-tag' | 'upstream-vcs-tag';

const REPLACEMENT = /%\(version%([^%])%(\\%|[^%])(?:\\%|[^%)])*\)s/;

/** Puts a version into a setting's `%(version)s`, `%(hversion)s` and `%(version%A%B)s`. */
export function formatWithVersion(
  setting: GbpSetting,
  version: string,
  mangle = (text: string): string => text,
): string {
  // gbp would take quotes for part of the name, which nobody means.
  const format = setting.value.replace(/^(["'])(.*)\1$/, '$2');
  // As in gbp, a replacement holds for the version wherever the format has it.
  const [, from, to = ''] = REPLACEMENT.exec(format) ?? [];
  const changed = from ? version.replaceAll(from, () => to.slice(-1)) : version;
  return format.replace(REPLACEMENT, '%(version)s').replace(/%(?:%|\(h?version\)s)?/g, (field) => {
    if (field === '%') throw badGbpValue(setting, 'a format with only %(version)s, %(hversion)s or %(version%A%B)s');
    return field === '%%' ? '%' : mangle(field === '%(version)s' ? changed : changed.replaceAll('.', '-'));
  });
}

/** The name, without `refs/tags/`, that a key's format gives to a version. Undefined if the key is not set. */
export function configuredTagName(
  conf: GbpConf,
  command: GbpCommand,
  key: TagKey,
  version: Version | UpstreamVersion,
): string | undefined {
  const setting = conf.setting(command, key);
  return (
    (setting && formatWithVersion(setting, version, (text) => mangleVersion(asUpstreamVersion(text)))) || undefined
  );
}

/** The tag that a gbp command makes, or looks for, on the packaging branch. */
export function debianTagName(conf: GbpConf, command: GbpCommand, version: Version): string {
  return configuredTagName(conf, command, 'debian-tag', version) ?? `debian/${mangleVersion(version)}`;
}
