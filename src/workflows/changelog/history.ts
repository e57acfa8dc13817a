// Walks back from HEAD as far as the changelog has to look, and no further:
//
//   R ── a ── C ── b ──── M ── N ── HEAD      R released the last version, C is a commit by `dgit changelog`
//    \                   /    /               U is upstream's history, or an upload from the archive
//     f ────────────────     U
//
// R, C and U are boundaries: they and all their ancestors are accounted for. That leaves b, f, M, N and HEAD.
import { readItems } from '../../debian/changelog-items.ts';
import { snapshotCommit } from '../../debian/changelog-writer.ts';
import {
  findTopEntry,
  parseChangelog,
  UNRELEASED,
  type Changelog,
  type ChangelogEntry,
} from '../../debian/changelog.ts';
import {
  isImport,
  isPullMerge,
  readChangelogMark,
  readOwnCommitMark,
  type ChangelogMark,
} from '../../debian/dgit-marks.ts';
import type { Version } from '../../debian/version.ts';
import { readCommit, type StoredCommit } from '../../git/commit.ts';
import type { ObjectStore } from '../../git/object-store.ts';
import type { CommitId, ObjectId } from '../../git/object.ts';
import { resolvePath } from '../../git/symlinks.ts';
import { isRegularFile } from '../../git/tree-object.ts';
import { Tree } from '../../git/tree.ts';
import { decodeBytes } from '../../system/bytes.ts';
import type { ReleaseTags } from './release-tags.ts';

export const CHANGELOG = 'debian/changelog';

interface Snapshot {
  readonly commit: StoredCommit;
  readonly tree: Tree;
  /** The changelog's blob. */
  readonly blob: ObjectId | undefined;
  readonly changelog: Changelog;
  readonly top: ChangelogEntry | undefined;
}

/** A merge that took in an upload. */
export interface Pull {
  readonly merge: Snapshot;
  readonly ours: Snapshot;
  readonly theirs: Snapshot & { readonly top: ChangelogEntry };
}

export interface WalkedCommit {
  readonly commit: StoredCommit;
  readonly tree: Tree;
  /** Whether its changelog is that of none of its parents. */
  readonly editsChangelog: boolean;
  /** The items that it added to the top entry. */
  readonly addedItems: readonly string[][];
  /** The parents that bring in upstream's history. */
  readonly upstreamParents: readonly CommitId[];
  readonly pull: Pull | undefined;
}

export interface History {
  /** Some may be ancestors of a boundary too, where a branch forked before it. */
  readonly commits: ReadonlyMap<CommitId, WalkedCommit>;
  readonly boundaries: readonly CommitId[];
  /** The versions whose entries `dgit changelog` gave a suite, but did not finish. */
  readonly openVersions: readonly Version[];
  /** As the last run of `dgit changelog` noted it. */
  readonly ownSuite: string | undefined;
  /** Whether a shallow clone's history ended before a boundary. */
  readonly isCutShort: boolean;
}

export interface WalkLimits {
  readonly tags: ReleaseTags;
  /** With this, HEAD's own line is followed past releases and earlier runs, down to that commit. */
  readonly since?: CommitId;
  /** With this, earlier runs do not end the walk, and neither do the releases of these versions. */
  readonly goesPast?: (version: Version) => boolean;
}

/** The newest entry that is not UNRELEASED. */
export function lastRelease(changelog: Changelog, skip = 0): ChangelogEntry | undefined {
  let index = 0;
  for (const entry of changelog.newestFirst()) if (index++ >= skip && entry.distribution !== UNRELEASED) return entry;
  return undefined;
}

export function hasEntry(changelog: Changelog, version: Version): boolean {
  for (const entry of changelog.newestFirst()) if (entry.version === version) return true;
  return false;
}

function snapshotReader(objects: ObjectStore): (id: CommitId) => Promise<Snapshot | undefined> {
  const snapshots = new Map<CommitId, Snapshot>();
  const changelogs = new Map<ObjectId | undefined, Changelog>([[undefined, parseChangelog('')]]);
  return async (id) => {
    if (snapshots.has(id)) return snapshots.get(id);
    const commit = await readCommit(objects, id).catch(async (error: unknown) => {
      if (await objects.find(id)) throw error;
    });
    if (!commit) return undefined;
    const tree = new Tree(objects, commit.tree);
    const { entry } = await resolvePath(tree, CHANGELOG);
    const blob = entry && isRegularFile(entry) ? entry.id : undefined;
    const changelog = changelogs.get(blob) ?? parseChangelog(blob ? decodeBytes(await objects.read(blob, 'blob')) : '');
    changelogs.set(blob, changelog);
    const snapshot = { commit, tree, blob, changelog, top: findTopEntry(changelog) };
    snapshots.set(id, snapshot);
    return snapshot;
  };
}

/** Whether the commit gave its top entry a suite, or signed a finished one again. */
function makesRelease({ top }: Snapshot, parents: readonly Snapshot[]): boolean {
  const fields = ['version', 'distribution', 'date'] as const;
  if (!top || top.distribution === UNRELEASED) return false;
  return parents.every((parent) => fields.some((field) => parent.top?.[field] !== top[field]));
}

/** Upstream may have a debian/ of its own, but then its releases are not in our changelog. */
function isUpstreamParent(merge: Snapshot, parent: Snapshot, index: number): boolean {
  if (!parent.blob) return true;
  if (index === 0 || parent.blob === merge.blob) return false;
  if (readOwnCommitMark(merge.commit.message) === 'new-upstream') return true;
  if (merge.commit.message.startsWith('Update upstream source from tag ')) return true;
  const release = lastRelease(parent.changelog);
  if (release) return !hasEntry(merge.changelog, release.version);
  return lastRelease(merge.changelog) !== undefined && !(parent.top && hasEntry(merge.changelog, parent.top.version));
}

/** `dgit pull` says that it is one. A plain `git merge` is one if it merges a release's own commit. */
function pullOf(merge: Snapshot, [ours, theirs]: readonly Snapshot[], tags: ReleaseTags): Pull | undefined {
  const top = theirs?.top;
  if (!ours || !theirs || !top || top.distribution === UNRELEASED) return undefined;
  const isByHand = merge.commit.message.startsWith('Merge ') && tags(top.version).includes(theirs.commit.id);
  if (!isPullMerge(merge.commit.message) && !isByHand) return undefined;
  const isIt = ({ version, distribution }: ChangelogEntry): boolean =>
    version === top.version && distribution !== UNRELEASED;
  const isNew = !ours.changelog.entries.some(isIt) && hasEntry(merge.changelog, top.version);
  return isNew && ours.blob ? { merge, ours, theirs: { ...theirs, top } } : undefined;
}

export function itemsAdded(
  top: ChangelogEntry | undefined,
  before: readonly (ChangelogEntry | undefined)[],
): string[][] {
  // The items of a released entry are not those of a later one, even in the same words.
  const continued = before.filter((entry) => entry?.distribution === UNRELEASED || entry?.version === top?.version);
  const old = new Set(continued.flatMap((entry) => readItems(entry?.changes ?? '').map((lines) => lines.join('\n'))));
  return readItems(top?.changes ?? '').filter((lines) => !old.has(lines.join('\n')));
}

export async function walkHistory(
  objects: ObjectStore,
  head: CommitId,
  { tags, since, goesPast }: WalkLimits,
): Promise<History> {
  const read = snapshotReader(objects);
  const commits = new Map<CommitId, WalkedCommit>();
  const boundaries = new Set<CommitId>(since ? [since] : []);
  // The newest commit that says whether a version's entry is finished decides.
  const isOpen = new Map<Version, boolean>();
  const snapshotsByGbp = new Set<string | undefined>();
  let isCutShort = false;
  let lastMark: ChangelogMark | undefined;

  const ahead = [{ id: head, isOwnLine: true }];
  for (let next; (next = ahead.pop());) {
    const { id, isOwnLine } = next;
    const here = commits.has(id) ? undefined : await read(id);
    if (!here) continue;
    const { commit, tree, top } = here;
    const mark = readChangelogMark(commit.message);
    if (mark && top && !isOpen.has(top.version)) isOpen.set(top.version, mark.isOpen);
    lastMark ??= mark;
    if (boundaries.has(id)) continue;
    const mayStop = !(since && isOwnLine) && !(top && goesPast?.(top.version));
    const isSettled = !goesPast && mark !== undefined && mark.upTo === commit.parents[0];
    const isTagged = top !== undefined && tags(top.version).includes(id);
    const isAccountedFor = isSettled || isTagged || snapshotsByGbp.has(id);
    if (!here.blob || (mayStop && isAccountedFor) || ((mayStop || goesPast) && isImport(commit.message))) {
      boundaries.add(id);
      continue;
    }
    const parents = (await Promise.all(commit.parents.map(read))).filter((parent) => parent !== undefined);
    const isShallow = parents.length < commit.parents.length;
    const isRelease = !mark && makesRelease(here, parents);
    if (isRelease && top && !isOpen.has(top.version)) isOpen.set(top.version, false);
    if (isShallow || parents.length === 0 || (mayStop && isRelease)) {
      isCutShort ||= isShallow;
      boundaries.add(id);
      continue;
    }

    const editsChangelog = parents.every(({ blob }) => blob !== here.blob);
    if (editsChangelog && !mark) snapshotsByGbp.add(snapshotCommit(top?.changes ?? ''));
    const upstream = parents.filter((parent, index) => parents.length > 1 && isUpstreamParent(here, parent, index));
    const upstreamParents = upstream.map((parent) => parent.commit.id);
    const addedItems = editsChangelog
      ? itemsAdded(
          top,
          parents.map((parent) => parent.top),
        )
      : [];
    const pull = pullOf(here, parents, tags);
    commits.set(id, { commit, tree, editsChangelog, addedItems, upstreamParents, pull });
    if (pull) boundaries.add(pull.theirs.commit.id);
    for (const parent of upstreamParents) boundaries.add(parent);
    // A merge that takes one parent's tree as it is has nothing of the others' changes.
    const ours = parents.filter((parent) => !upstream.includes(parent));
    const whole = ours.filter((parent) => parent.commit.tree === commit.tree);
    const followed = whole.length > 0 && !(pull && goesPast) ? whole : ours;
    ahead.push(
      ...followed.map((parent, index) => ({ id: parent.commit.id, isOwnLine: isOwnLine && index === 0 })).reverse(),
    );
  }
  const openVersions = [...isOpen.keys()].filter((version) => isOpen.get(version));
  return { commits, boundaries: [...boundaries], openVersions, ownSuite: lastMark?.ownSuite, isCutShort };
}
