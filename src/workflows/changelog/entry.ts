// Decides what happens to the top entry, and writes it.
import { EntryWriter, UPLOADER_LINES } from '../../debian/changelog-writer.ts';
import { topEntry, UNRELEASED, type ChangelogEntry } from '../../debian/changelog.ts';
import { readChangelogMark } from '../../debian/dgit-marks.ts';
import { findChangelogIdentity } from '../../debian/identity.ts';
import { splitSuite, type Vendor } from '../../debian/distro-info.ts';
import {
  followsConvention,
  nextVersion,
  newUpstreamVersion,
  releaseInVersion,
  snapshotVersion,
  withoutSnapshot,
} from '../../debian/version-conventions.ts';
import { splitVersion, withoutRevision, type Version } from '../../debian/version.ts';
import type { PackageRevision } from '../../packaging/revision.ts';
import { DgitError } from '../../system/error.ts';
import { command } from '../../system/shell.ts';
import { lastRelease } from './history.ts';
import {
  checkAgainstSuites,
  checkGivenVersion,
  chooseVersion,
  firstUnused,
  isPublished,
  versionForMerged,
  type KnownVersions,
} from './numbering.ts';
import type { ChangelogSettings } from './settings.ts';
import { targetOf, usualSuite, vendorOf, type SpecialUpload, type Target } from './target.ts';
import type { UnlistedCommits } from './unlisted.ts';

export interface EntryRequest {
  readonly upload?: SpecialUpload;
  readonly newVersion?: Version;
  /** Whether to start an entry even if there is no commit for it. */
  readonly increment?: boolean;
  readonly finish?: 'release' | 'snapshot';
  /** For a release. */
  readonly suite?: string;
  readonly urgency?: string;
}

/** All that the entry depends on. */
export interface EntryFacts extends Omit<KnownVersions, 'previous'> {
  readonly revision: PackageRevision;
  /** The text of `changelog`, which has any uncommitted edit. */
  readonly text: string;
  readonly unlisted: UnlistedCommits;
  readonly settings: ChangelogSettings;
  readonly trailer: string;
  /** The distro that the settings or the command line give. */
  readonly distro: string;
  readonly branchSuite: string | undefined;
  /** That of our own last release, if the last one in the changelog is a parent distro's. */
  readonly ownSuite: string | undefined;
  readonly defaultSuite: string;
}

export interface WrittenEntry {
  /** The whole changelog. */
  readonly text: string;
  /** Whether the entry may still grow, although it names a suite. */
  readonly isOpen: boolean;
  readonly warnings: readonly string[];
}

/** Whether new items go into the top entry. One with a suite takes them only if it is known not to be finished. */
function isUnfinished(top: ChangelogEntry, facts: EntryFacts): boolean {
  if (top.distribution === UNRELEASED) return true;
  if (/\bunreleased\b/i.test(top.distribution)) {
    throw new DgitError(`debian/changelog: the entry for ${top.version} is for "${top.distribution}"`, {
      hint: `Write just ${UNRELEASED} there, in capitals, or else the suite that it was uploaded to.`,
    });
  }
  if (isPublished(facts, top.version)) return false;
  const { changelog, revision, unlisted } = facts;
  if (unlisted.history.openVersions.includes(top.version)) return true;
  // What has not been committed has not been uploaded.
  const isCommitted = ({ version, distribution }: ChangelogEntry): boolean =>
    version === top.version && distribution !== UNRELEASED;
  return changelog !== revision.changelog && !revision.changelog.entries.some(isCommitted);
}

/** Whether the options only correct or repeat a release that has no commit after it, and has not been published. */
function amendsRelease(top: ChangelogEntry, request: EntryRequest, target: Target, facts: EntryFacts): boolean {
  const { upload, newVersion, increment, finish } = request;
  if (facts.unlisted.items.length > 0 || increment || finish === 'snapshot' || isPublished(facts, top.version))
    return false;
  if (newVersion) return newVersion === top.version;
  if (!upload) return true;
  // A release from elsewhere may well be uploaded, and then the option asks for the next one.
  const isOurs = readChangelogMark(facts.revision.commit.message) !== undefined;
  if (target.suite === undefined)
    return isOurs && top.changes.includes(target.firstItem ?? '') && followsConvention(top.version, target.numbering);
  const [wanted, present] = [target.suite, top.distribution].map(
    (suite) => `${facts.tables.find(suite)?.series} ${splitSuite(suite).pocket}`,
  );
  return isOurs && wanted === present;
}

function versionOf(
  open: Version | undefined,
  request: EntryRequest,
  target: Target,
  facts: EntryFacts & KnownVersions,
  vendor: Vendor,
): Version {
  const { previous, unlisted, tables } = facts;
  if (request.newVersion) {
    if (request.newVersion !== open) checkGivenVersion(request.newVersion, facts.revision.format, facts);
    return request.newVersion;
  }
  const current = open ?? topEntry(facts.changelog).version;
  const merged =
    unlisted.newUpstream && versionForMerged(unlisted.newUpstream, current, { kind: 'maintainer', vendor }, tables);
  const planned = merged ?? open;
  if (!planned || request.upload) return chooseVersion({ numbering: target.numbering, planned }, facts);
  // A version stays as it was chosen, unless it is only Debian's usual one and the upload turns out to be for Ubuntu.
  const debian = { kind: 'maintainer', vendor: 'debian' } as const;
  const isUsual =
    previous && [nextVersion(previous.version, debian), newUpstreamVersion(planned, debian)].includes(planned);
  return vendor === 'ubuntu' && isUsual
    ? chooseVersion({ numbering: target.numbering, planned }, facts)
    : firstUnused(planned, facts);
}

function conventionWarnings(version: Version, suite: string, { tables }: EntryFacts): string[] {
  const release = tables.find(suite);
  if (
    release?.vendor !== 'debian' ||
    !tables.isReleased(release) ||
    !/^[\d.]+$/.test(splitVersion(version).revision ?? version)
  )
    return [];
  const option = suite.includes('-backports') ? 'backport' : suite.endsWith('-security') ? 'security' : 'stable';
  const advice = command`dgit changelog --release --${option}=${suite}`;
  return releaseInVersion(version)
    ? []
    : [`${version} is numbered as for unstable; to number it for ${suite}: ${advice}`];
}

/** What an entry without any commit is for. */
function reasonForEntry(version: Version, suite: string, previous: ChangelogEntry | undefined): string | undefined {
  const { upstream, revision } = splitVersion(version);
  if (!previous) return undefined;
  if (revision && withoutRevision(version) !== withoutRevision(previous.version))
    return `New upstream version ${upstream}`;
  return suite === UNRELEASED || suite === previous.distribution ? undefined : `Upload to ${suite}.`;
}

/** The text is as it was where there is nothing to do. */
export function writeEntry(request: EntryRequest, facts: EntryFacts): WrittenEntry {
  const { text, changelog, settings, trailer, tables, revision } = facts;
  const { items } = facts.unlisted;
  const top = topEntry(changelog);
  const last = facts.ownSuite ?? lastRelease(changelog)?.distribution;
  const vendor = vendorOf(tables, { ...facts, suite: request.suite, last });
  const target = targetOf(request.upload, tables, vendor);
  const wasOpen = isUnfinished(top, facts);
  const continues = wasOpen || amendsRelease(top, request, target, facts);
  const movesSuite = request.suite !== undefined && request.suite !== top.distribution;
  const asksForEntry =
    request.upload || request.newVersion || request.increment || request.finish === 'snapshot' || movesSuite;
  if (!continues && items.length === 0 && !asksForEntry) return { text, isOpen: false, warnings: [] };

  const known = { ...facts, previous: lastRelease(changelog, continues ? 1 : 0) };
  const open = continues ? withoutSnapshot(top.version) : undefined;
  const version =
    wasOpen || !open || movesSuite || request.upload ? versionOf(open, request, target, known, vendor) : open;
  const keptSuite = continues && top.distribution !== UNRELEASED && version === open ? top.distribution : undefined;
  const isSecurity = continues && top.changes.includes(UPLOADER_LINES.security);
  const branchUploadSuite = facts.fetched.find((each) => each.suite === facts.branchSuite)?.entry.distribution;
  const unnamedSuite = (): string =>
    request.finish ? usualSuite(tables, vendor, { ...known, version, isSecurity, branchUploadSuite }) : UNRELEASED;
  const suite =
    request.finish === 'snapshot' ? UNRELEASED : (request.suite ?? target.suite ?? keptSuite ?? unnamedSuite());

  const write = (signs: boolean): string => {
    const entry = continues ? new EntryWriter(text) : EntryWriter.newEntry(text, version, trailer, settings.urgency);
    if (signs) entry.sign(trailer, settings.grouping);
    if (target.replaces) entry.setFirstItem(target.firstItem, target.replaces);
    for (const item of items) entry.append(item, settings.grouping);
    if (!continues || (wasOpen && suite !== UNRELEASED))
      entry.fillIfEmpty(reasonForEntry(version, suite, known.previous));
    if (!continues || suite !== top.distribution) entry.setSuite(suite);
    const urgency = request.urgency ?? target.urgency;
    if (urgency) entry.setUrgency(urgency);
    // A snapshot stays one only while nothing is added to it.
    const isSnapshotCurrent = open !== top.version && version === open && suite === UNRELEASED && items.length === 0;
    const isRepeated = isSnapshotCurrent && (!request.finish || readChangelogMark(revision.commit.message));
    if (isRepeated) return entry.text;
    const commit = request.finish === 'snapshot' ? revision.commit.id : undefined;
    entry.setVersion(commit ? snapshotVersion(version, continues ? top.version : undefined, commit) : version);
    entry.setSnapshot(commit);
    return entry.text;
  };
  const isNamedByOption = target.suite !== undefined || facts.unlisted.history.openVersions.includes(version);
  const isOpen = suite !== UNRELEASED && !request.finish && isNamedByOption && (wasOpen || !continues);
  const finishesOpen = (wasOpen || !findChangelogIdentity(top)) && request.finish === 'release';
  if (!finishesOpen && write(false) === text) return { text, isOpen, warnings: [] };
  const warnings =
    suite === UNRELEASED
      ? []
      : [...checkAgainstSuites(version, suite, known), ...conventionWarnings(version, suite, facts)];
  return { text: write(true), isOpen, warnings };
}
