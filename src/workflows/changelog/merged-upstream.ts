// Which upstream release a merge by `gbp import-orig` or `git merge` brought in.
import {
  asUpstreamVersion,
  compareVersions,
  isVersion,
  joinVersion,
  splitVersion,
  withoutRevision,
  type Version,
} from '../../debian/version.ts';
import type { CommitId } from '../../git/object.ts';
import type { Repository } from '../../git/repository.ts';
import type { GbpConf } from '../../packaging/gbp-conf.ts';
import { configuredTagName } from '../../packaging/gbp-tags.ts';

/** The version in a tag's name: the reverse of `configuredTagName`. */
function versionInTag(format: string, name: string): string {
  const [before = '', hyphens, from, to, after = ''] = format.split(/%\((h?)version(?:%(.)%\\?(.)?)?\)s/);
  let version = name.slice(before.length, name.length - after.length).replaceAll('#', '');
  if (from && to) version = version.replaceAll(to, from);
  if (hyphens) version = version.replaceAll('-', '.');
  return version.replaceAll('_', '~').replaceAll('%', ':');
}

/** The release of the nearest upstream tag in `commit`'s history, with the epoch of `current` and the revision 1. */
export async function mergedUpstreamRelease(
  repository: Repository,
  conf: GbpConf,
  commit: CommitId,
  current: Version,
): Promise<Version | undefined> {
  const { epoch, revision } = splitVersion(current);
  if (revision === undefined) return undefined;
  const section = conf.get('dch', 'upstream-tag') ? 'dch' : 'import-orig';
  const format = conf.get(section, 'upstream-tag')?.replace(/^(["'])(.*)\1$/, '$2') || 'upstream/%(version)s';
  const pattern = configuredTagName(conf, section, 'upstream-tag', asUpstreamVersion('*')) ?? 'upstream/*';
  const describe = ['describe', '--tags', '--abbrev=0', `--match=${pattern}`, commit];
  const upstream = asUpstreamVersion(versionInTag(format, await repository.gitText(describe, { allow: [128] })));
  const version = joinVersion({ epoch, upstream, revision: '1' });
  return /^\d/.test(upstream) && isVersion(version) ? version : undefined;
}

export function isLaterUpstream(version: Version, than: Version): boolean {
  const bare = (each: Version): Version => `${withoutRevision(each)}-0` as Version;
  return compareVersions(bare(version), bare(than)) > 0;
}
