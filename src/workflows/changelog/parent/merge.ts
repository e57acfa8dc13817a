// What the pulls since the last entry mean for the next one.
//
//   1.0-1 ──────────── 1.1-1          the parent's uploads
//       \                  \
//        1.0-1+acme1 ── a ── M ── b   ours: the entry for 1.1-1+acme1 lists what remains of 1.0-1+acme1 and a, and then b
//
// A pull is a merge from a parent if our versions have a suffix that the upload's lacks. A maintainer's pull of an NMU,
// or of a colleague's upload, is not.
import { type OutlineItem, withEntryOnTop } from '../../../debian/changelog-outline.ts';
import { type ChangelogEntry, UNRELEASED } from '../../../debian/changelog.ts';
import { readPulledName } from '../../../debian/dgit-marks.ts';
import type { ReleaseTables } from '../../../debian/distro-info.ts';
import { derivedNumbering, followsConvention, type UploadKind } from '../../../debian/version-conventions.ts';
import type { Version } from '../../../debian/version.ts';
import type { Workspace } from '../../../packaging/workspace.ts';
import { readWholeText } from '../../../quilt/package-tree.ts';
import type { EntryFacts, EntryRequest } from '../entry.ts';
import { hasEntry, type Pull } from '../history.ts';
import { targetOf, vendorOf } from '../target.ts';
import type { CommitItem } from '../unlisted.ts';
import { findOwnChanges } from './changes.ts';
import { readEarlierItems, readOwnCommits, tellsOfMerge } from './earlier-words.ts';
import { wordChanges } from './wording.ts';

export interface ParentMerge {
  /** The upload that was pulled. */
  readonly parent: ChangelogEntry;
  /** Such as `Debian unstable`. */
  readonly parentName: string;
  /** Our last release, unless we have made none since we last took the parent's as it was. */
  readonly ownRelease: ChangelogEntry | undefined;
  readonly numbering: UploadKind;
  readonly remaining: readonly OutlineItem[];
  readonly dropped: readonly OutlineItem[];
  /** Whether nothing of ours is left, even in the commits since. */
  readonly isParents: boolean;
  /** The earlier items that could not be tied to a change. */
  readonly leftOut: readonly string[];
  /** Those of the commits since the pull. */
  readonly newItems: readonly CommitItem[];
}

export interface AfterPulls {
  /** The changelog, with any unfinished entry of ours back on top. */
  readonly text: string;
  /** That entry's version, if it was below a higher one. */
  readonly outdated?: Version;
  readonly merge?: ParentMerge;
}

/** The entries from before the pulls that their upload lacks. */
function ownEntries({ theirs }: Pull, { ours }: Pull): ChangelogEntry[] {
  const known = new Set(theirs.changelog.entries.map(({ version }) => version));
  return ours.changelog.entries.filter(({ version }) => !known.has(version));
}

function pulledName({ merge, theirs }: Pull, tables: ReleaseTables): { suite: string; title: string } {
  const named = readPulledName(merge.commit.message)?.split(',')[0];
  const suite = named && !named.endsWith('.dsc') ? named : theirs.top.distribution;
  const vendor = { debian: 'Debian ', ubuntu: 'Ubuntu ', none: '' }[tables.find(suite)?.vendor ?? 'none'];
  return { suite, title: vendor + (suite === 'sid' ? 'unstable' : suite) };
}

/** How our next version is made from the pulled one; undefined if that is not a parent's. */
function numberingAfter(pull: Pull, first: Pull, request: EntryRequest, facts: EntryFacts): UploadKind | undefined {
  const { tables } = facts;
  const { upload, suite } = request;
  const [own] = ownEntries(pull, first);
  const vendor = vendorOf(tables, { ...facts, suite, last: own?.distribution });
  const ubuntu = vendor === 'ubuntu' ? ({ kind: 'maintainer', vendor } as const) : undefined;
  const usual =
    (own && derivedNumbering(own.version, (stem) => hasEntry(first.ours.changelog, stem), tables)) ?? ubuntu;
  const given = upload && ('suite' in upload || 'suffix' in upload) && targetOf(upload, tables, vendor).numbering;
  const numbering = given || usual;
  if (!numbering || followsConvention(pull.theirs.top.version, numbering)) return undefined;
  // Another suite shows that the branch goes on as the parent's own.
  const wanted = suite === undefined ? undefined : tables.find(suite);
  if (numbering.kind === 'maintainer') return wanted?.vendor === 'debian' ? undefined : numbering;
  if (!('release' in numbering)) return numbering;
  if (suite !== undefined && wanted !== numbering.release) return undefined;
  if (numbering.kind === 'backport') return numbering;
  const isFromOwnRelease = tables.find(pulledName(pull, tables).suite) === numbering.release;
  return usual?.kind === 'stable' && !isFromOwnRelease ? { ...numbering, isFromLaterSuite: true } : undefined;
}

/** Whether someone has written the entry for the merge since, or made a release. */
function isRecorded({ merge }: Pull, { changelog, revision }: EntryFacts): boolean {
  const isCommitted = (version: Version): boolean => hasEntry(revision.changelog, version);
  for (const entry of changelog.newestFirst()) {
    if (hasEntry(merge.changelog, entry.version)) return false;
    if (tellsOfMerge(entry) || (entry.distribution !== UNRELEASED && isCommitted(entry.version))) return true;
  }
  return false;
}

interface ParentPull {
  readonly pull: Pull;
  /** It, and the pulls before it that the changelog does not tell of either. The oldest comes first. */
  readonly pulls: readonly [Pull, ...Pull[]];
  readonly numbering: UploadKind;
}

function findParentPull(request: EntryRequest, facts: EntryFacts): ParentPull | undefined {
  const [first, ...rest] = facts.unlisted.pulls;
  if (!first) return undefined;
  for (const [index, pull] of [...[first, ...rest].entries()].toReversed()) {
    const numbering = numberingAfter(pull, first, request, facts);
    if (numbering)
      return isRecorded(pull, facts) ? undefined : { pull, pulls: [first, ...rest.slice(0, index)], numbering };
  }
  return undefined;
}

/** Our unfinished entry from before the pulls. */
function unfinishedEntry({ changelog, unlisted: { pulls } }: EntryFacts): ChangelogEntry | undefined {
  const versions = pulls.flatMap(({ ours, merge }) => [ours.top?.version, merge.top?.version]);
  const isOurs = ({ version, distribution }: ChangelogEntry): boolean =>
    distribution === UNRELEASED && versions.includes(version);
  return pulls.length > 0 ? changelog.entries.findLast(isOurs) : undefined;
}

async function describeMerge(
  workspace: Workspace,
  { pull, pulls, numbering }: ParentPull,
  facts: EntryFacts,
): Promise<AfterPulls> {
  const { repository } = workspace;
  const { revision, unlisted, changelog, text } = facts;
  const unfinished = unfinishedEntry(facts);
  const versions = new Set([...ownEntries(pull, pulls[0]).map(({ version }) => version), unfinished?.version]);
  const entries = changelog.entries.filter(({ version }) => versions.has(version));
  const earlier = readEarlierItems(entries);
  const { changes, isParents } = await findOwnChanges(workspace, revision, pull, pulls);
  const commits = await readOwnCommits(repository, pull, facts);
  const files = new Map<string, string>();
  for (const { path } of changes) files.set(path, await readWholeText(revision.tree, path));
  const { remaining, dropped, carried, untied } = wordChanges({
    changes,
    commits,
    files,
    items: earlier.items,
    unlisted: new Set(unlisted.items.map(({ commit }) => commit)),
  });
  const omitted = [
    ...earlier.superseded,
    ...earlier.items.flatMap(({ item, isReleased }) => (!isReleased && carried.includes(item) ? item : [])),
  ];
  const lifted = unfinished ? withEntryOnTop(text, unfinished.version, omitted) : text;
  const isLeftOut = ({ item, isReleased }: (typeof earlier.items)[number]): boolean =>
    !carried.includes(item) && (isReleased || earlier.superseded.some(({ children }) => children.includes(item)));
  const later = await repository.gitText(['rev-list', revision.commit.id, `^${pull.merge.commit.id}`, '--']);
  return {
    text: lifted,
    outdated: unfinished?.version,
    merge: {
      parent: pull.theirs.top,
      parentName: pulledName(pull, facts.tables).title,
      ownRelease: entries.find(({ distribution }) => distribution !== UNRELEASED),
      numbering,
      remaining,
      dropped: [...earlier.dropped, ...dropped],
      isParents,
      leftOut: [...earlier.items.filter(isLeftOut).map(({ item }) => item.text), ...untied],
      newItems: unlisted.items.filter(({ commit }) => later.includes(commit)),
    },
  };
}

export async function readPulls(workspace: Workspace, request: EntryRequest, facts: EntryFacts): Promise<AfterPulls> {
  const found = findParentPull(request, facts);
  if (found) return describeMerge(workspace, found, facts);
  const { text, changelog } = facts;
  const unfinished = unfinishedEntry(facts);
  if (!unfinished || unfinished === changelog.entries[0]) return { text };
  return { text: withEntryOnTop(text, unfinished.version), outdated: unfinished.version };
}

/** With nothing of ours to merge, a pull leaves no commit: the branch of a derivative's suite is just at the parent's. */
export function fastForwardedParent({
  fetched,
  revision,
  branchSuite,
  tables,
}: EntryFacts): ChangelogEntry | undefined {
  const own = fetched.find(({ suite }) => suite === branchSuite);
  if (!own || tables.find(own.suite)?.vendor === 'debian' || own.entry.version === revision.entry.version)
    return undefined;
  return fetched.find(({ commit }) => commit === revision.commit.id)?.entry;
}
