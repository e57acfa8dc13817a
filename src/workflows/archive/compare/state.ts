// Whether a package of ours is the same as the parent's, changed, ahead or behind.
//
// The order of the two versions cannot tell: 1.0-1+zed1 sorts above the 1.0-1+deb12u1 that it lacks, and 1.1-1~bpo12+1
// below the 1.1-1 that it has. Our changelog says what ours is based on.
import type { ChangelogEntry } from '../../../debian/changelog.ts';
import type { ReleaseTables } from '../../../debian/distro-info.ts';
import { CHECKSUM_FIELDS, type ListedFile } from '../../../debian/file-list.ts';
import { derivedNumbering, releaseInVersion } from '../../../debian/version-conventions.ts';
import { compareVersions, type Version, withoutEpoch } from '../../../debian/version.ts';

export const STATES = ['same', 'changed', 'ahead', 'behind'] as const;
export type State = (typeof STATES)[number];

/** A source package as an index lists it. */
export interface ListedSource {
  readonly version: Version;
  readonly files: readonly ListedFile[];
}

/** What tells our own changelog entries from the parent's. */
export interface Conventions {
  /** The suites that only an entry of ours can name. */
  readonly ownSuites: readonly string[];
  readonly tables: ReleaseTables;
}

type Entry = Pick<ChangelogEntry, 'version' | 'distribution'>;

function isSameFile(one: ListedFile, other: ListedFile): boolean {
  const shared = CHECKSUM_FIELDS.filter(({ algorithm }) => one.checksums[algorithm] && other.checksums[algorithm]);
  const agrees = shared.every(({ algorithm }) => one.checksums[algorithm] === other.checksums[algorithm]);
  return one.name === other.name && shared.length > 0 && agrees;
}

/** The .dsc does not count, as a copy may have lost its signature or its Dgit field. */
function hasSameFiles(ours: ListedSource, theirs: ListedSource): boolean {
  const content = ({ files }: ListedSource): ListedFile[] => files.filter(({ name }) => !name.endsWith('.dsc'));
  const [own, other] = [content(ours), content(theirs)];
  return own.length === other.length && own.every((file) => other.some((each) => isSameFile(file, each)));
}

/** Undefined where it takes our changelog to tell. */
export function stateByIndexes(ours: ListedSource, theirs: ListedSource | undefined): State | undefined {
  if (!theirs) return 'ahead';
  if (compareVersions(ours.version, theirs.version) !== 0) return undefined;
  return hasSameFiles(ours, theirs) ? 'same' : 'changed';
}

/** Whether `version` is `stem` but for an epoch, or for a suffix such as +acme1, ubuntu1 or ~bpo12+1. */
function isVariantOf(version: Version, stem: Version): boolean {
  const [long, short] = [withoutEpoch(version), withoutEpoch(stem)];
  const suffix = long.slice(short.length);
  const isInRevision = short.includes('-') || !suffix.includes('-');
  return long.startsWith(short) && isInRevision && /^(?:$|[+~]|\.?[a-z])/i.test(suffix);
}

/** The text with which a derivative's suffix begins. A stable update has none, as it is the parent's own work. */
function derivativeMark(version: Version, entries: readonly Entry[], tables: ReleaseTables): string | undefined {
  if (releaseInVersion(version)?.kind === 'backport') return '~bpo';
  const numbering = derivedNumbering(version, (stem) => entries.some((entry) => entry.version === stem), tables);
  if (numbering?.kind === 'local') return numbering.suffix;
  return /ubuntu(?=[\d.]+$)|(?<=\d)build(?=\d+$)|\+b(?=\d+$)/.exec(version)?.[0];
}

/** For two different versions. `entries` is our changelog, the newest first. */
export function stateByChangelog(
  ours: Version,
  theirs: Version,
  entries: readonly Entry[],
  { ownSuites, tables }: Conventions,
): State {
  const isHigher = compareVersions(ours, theirs) > 0;
  if (entries.some(({ version }) => compareVersions(version, theirs) === 0))
    return isHigher && !isVariantOf(ours, theirs) ? 'ahead' : 'changed';
  if (!isHigher) return 'behind';

  // A suffix that the parent's version has too, such as Ubuntu's, is the parent's.
  const ownMark = (version: Version): string | undefined => {
    const mark = derivativeMark(version, entries, tables);
    return mark === undefined || theirs.includes(mark) ? undefined : mark;
  };
  const basis = entries.find(({ version, distribution }) => !ownSuites.includes(distribution) && !ownMark(version));
  if (basis) return compareVersions(theirs, basis.version) > 0 ? 'behind' : 'ahead';
  // It was packaged here from the start, so only its number can be compared.
  const mark = ownMark(ours);
  const stem = mark === undefined ? ours : (ours.slice(0, ours.lastIndexOf(mark)) as Version);
  return compareVersions(theirs, stem) >= 0 ? 'behind' : 'ahead';
}
