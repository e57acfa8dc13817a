// The entry's version, from the conventions and from what is known of the suites without the network.
import type { FetchedSuite } from '../../archive/last-fetched.ts';
import type { Changelog, ChangelogEntry } from '../../debian/changelog.ts';
import { splitSuite, type ReleaseTables } from '../../debian/distro-info.ts';
import {
  newUpstreamVersion,
  nextVersion,
  raiseLastNumber,
  releaseInVersion,
  renumber,
  type UploadKind,
} from '../../debian/version-conventions.ts';
import { compareVersions, splitVersion, withoutRevision, type Version } from '../../debian/version.ts';
import { DgitError } from '../../system/error.ts';
import { command } from '../../system/shell.ts';
import { hasEntry } from './history.ts';
import type { ReleaseTags } from './release-tags.ts';

export interface KnownVersions {
  readonly changelog: Changelog;
  /** The last released entry. */
  readonly previous: ChangelogEntry | undefined;
  readonly fetched: readonly FetchedSuite[];
  readonly tags: ReleaseTags;
  readonly tables: ReleaseTables;
}

/** Whether a tag or a fetched suite shows that the version has left this repository. */
export function isPublished({ fetched, tags }: Pick<KnownVersions, 'fetched' | 'tags'>, version: Version): boolean {
  return tags(version).length > 0 || fetched.some(({ entry }) => entry.version === version);
}

/** The released entries that have the upstream version of the last one, or a later one. */
function* recentReleases({ changelog, previous }: KnownVersions): Generator<ChangelogEntry> {
  let hasBegun = false;
  for (const entry of changelog.newestFirst()) {
    hasBegun ||= entry === previous;
    if (!hasBegun || !previous) continue;
    yield entry;
    if (compareVersions(entry.version, `${withoutRevision(previous.version)}~~` as Version) < 0) return;
  }
}

/** Adds what the suites show about a stable update's previous version. */
function withEvidence(numbering: UploadKind, known: KnownVersions): UploadKind {
  const { previous, fetched, tables } = known;
  if (numbering.kind !== 'stable' || !previous) return numbering;
  const { release } = numbering;
  const isOwn = (suite: string): boolean => tables.find(suite) === release && !suite.includes('-backports');
  const own = fetched.filter(({ suite }) => isOwn(suite));
  const origin = tables.find(previous.distribution);
  const isIn =
    isOwn(previous.distribution) || own.some(({ entry }) => compareVersions(entry.version, previous.version) >= 0);
  const updatesOlder = ({ version }: ChangelogEntry): boolean =>
    releaseInVersion(version)?.kind === 'stable' && releaseInVersion(version)?.number === release.number;
  // Every version in a stable release was once uploaded to unstable, so that origin shows nothing.
  const isFromLaterSuite =
    !isIn &&
    (own.length > 0 ||
      (tables.isLater(origin, release) && origin?.number !== '') ||
      [...recentReleases(known)].some(updatesOlder));
  const isShared = fetched.some(
    ({ suite, entry }) =>
      entry.version === previous.version && tables.find(suite)?.vendor === 'ubuntu' && !isOwn(suite),
  );
  return { ...numbering, isFromLaterSuite, isShared };
}

export interface VersionRequest {
  readonly numbering: UploadKind;
  /** The version of the entry that is continued, or of an upstream release that was merged. */
  readonly planned: Version | undefined;
}

export function firstUnused(wanted: Version, known: KnownVersions): Version {
  const used = new Set(Array.from(recentReleases(known), (entry) => entry.version));
  let version = wanted;
  while (used.has(version) || isPublished(known, version)) version = raiseLastNumber(version);
  return version;
}

/** Never one that has been used. */
export function chooseVersion({ numbering, planned }: VersionRequest, known: KnownVersions): Version {
  const upload = withEvidence(numbering, known);
  const previous = known.previous?.version;
  const version = planned ? renumber(planned, previous, upload) : previous && nextVersion(previous, upload);
  if (!version) throw new TypeError('an entry has no version to start from');
  return firstUnused(version, known);
}

/** The first version of a merged upstream release, for the kind of upload that the entry was numbered for. */
export function versionForMerged(merged: Version, current: Version, usual: UploadKind, tables: ReleaseTables): Version {
  const numbered = releaseInVersion(current);
  const release = tables.releases.find(({ number }) => number === numbered?.number);
  return newUpstreamVersion(merged, numbered && release ? { kind: numbered.kind, release } : usual);
}

/** Refuses a version that the user chose, if no archive would take it. */
export function checkGivenVersion(version: Version, format: string, known: KnownVersions): void {
  const { previous } = known;
  const { upstream, revision } = splitVersion(version);
  const refuse = (fault: string, hint: string): never => {
    throw new DgitError(`the version ${version} ${fault}`, { hint });
  };
  if (!/^\d/.test(upstream)) refuse('does not start with a digit', 'See: man deb-version');
  if (format === '3.0 (quilt)' && revision === undefined)
    refuse('has no Debian revision', `Give one: ${command`dgit changelog --new-version=${version}-1`}`);
  if (format === '3.0 (native)' && revision !== undefined)
    refuse('has a Debian revision, which a native package cannot have', 'Give one without a hyphen.');
  if (isPublished(known, version) || [...recentReleases(known)].some((entry) => entry.version === version))
    refuse('has been released already', 'Give another, or leave --new-version out.');
  // A tilde after the last version is how a backport goes below it on purpose.
  if (previous && compareVersions(version, previous.version) <= 0 && !version.startsWith(`${previous.version}~`)) {
    const { epoch, upstream: last } = splitVersion(previous.version);
    const example = `${epoch ? `${epoch}:` : ''}${last}+really${upstream}${revision ? '-1' : ''}`;
    refuse(
      `is not above the last one, ${previous.version}`,
      `Give a higher one, with any epoch. To go back to an older upstream release, use one like ${example}.`,
    );
  }
}

/** Refuses a version that the suite would not take, and returns warnings about the other suites. */
export function checkAgainstSuites(version: Version, suite: string, known: KnownVersions): string[] {
  const { tables, fetched, changelog } = known;
  const release = tables.find(suite);
  const isBackports = (name: string): boolean => splitSuite(name).pocket.startsWith('backports');
  const warnings: string[] = [];
  for (const { suite: other, entry } of fetched) {
    const order = compareVersions(version, entry.version);
    const isOwn =
      other === suite || (release && tables.find(other) === release && (isBackports(suite) || !isBackports(other)));
    const pull = command`dgit pull ${other}`;
    if (isOwn && order <= 0) {
      throw new DgitError(`${version} is not above ${entry.version}, which ${other} had when it was last fetched`, {
        hint: `Take that upload in first: ${pull}\nOr choose the version, with --new-version=VERSION.`,
      });
    }
    if (isOwn && isBackports(suite) === isBackports(other) && !hasEntry(changelog, entry.version))
      warnings.push(`${other} has ${entry.version}, which this changelog lacks; to take it in: ${pull}`);
    const isNext = release?.number && tables.isLater(tables.find(other), release) && other !== 'experimental';
    if (isNext && order >= 0)
      warnings.push(
        `${version} is not below ${entry.version} in ${other}, so an upgrade to ${other} would keep this package`,
      );
  }
  return warnings;
}
