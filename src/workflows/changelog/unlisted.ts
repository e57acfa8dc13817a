// Which commits the changelog does not list yet, and their items. docs/changelog.md has the rule.
import { posix } from 'node:path';
import { itemLines, ListedItems, readItems, splitMessage } from '../../debian/changelog-items.ts';
import { wrapItem, type AuthoredItem } from '../../debian/changelog-writer.ts';
import { topEntry, UNRELEASED, type Changelog } from '../../debian/changelog.ts';
import { isBookkeeping, readChangelogMark, readMovedIntoPatch, readOwnCommitMark } from '../../debian/dgit-marks.ts';
import { splitVersion, type Version } from '../../debian/version.ts';
import { readCommit, type StoredCommit } from '../../git/commit.ts';
import { asValidUtf8, parseIdent } from '../../git/ident.ts';
import { commitId, type CommitId } from '../../git/object.ts';
import type { Repository } from '../../git/repository.ts';
import { diffTrees } from '../../git/tree-diff.ts';
import { readGbpConf } from '../../packaging/gbp-conf.ts';
import type { PackageRevision } from '../../packaging/revision.ts';
import type { Workspace } from '../../packaging/workspace.ts';
import { PATCH_DIRECTORY } from '../../quilt/series.ts';
import { encodeBytes } from '../../system/bytes.ts';
import {
  CHANGELOG,
  itemsAdded,
  lastRelease,
  walkHistory,
  type History,
  type Pull,
  type WalkedCommit,
  type WalkLimits,
} from './history.ts';
import { isLaterUpstream, mergedUpstreamRelease } from './merged-upstream.ts';
import { readReleaseTags } from './release-tags.ts';
import { readChangelogSettings, type ChangelogSettings } from './settings.ts';

export interface CommitItem extends AuthoredItem {
  readonly commit: CommitId;
}

export interface UnlistedCommits {
  /** The oldest first. */
  readonly items: readonly CommitItem[];
  /** Those that are left out because the entry has their words or their bugs. */
  readonly recognised: readonly CommitItem[];
  /** Those of `items` that someone may have described in other words, as they come before an edit by hand. */
  readonly doubtful: readonly CommitItem[];
  /** How many are left out because they touch none of the paths. */
  readonly outsidePaths: number;
  /** The first version of an upstream release that was merged, if the changelog has not reached it. */
  readonly newUpstream: Version | undefined;
  /** The oldest first. */
  readonly pulls: readonly Pull[];
  readonly history: History;
}

export interface UnlistedRequest extends WalkLimits {
  readonly settings: ChangelogSettings;
  /** The changelog with any uncommitted edit. */
  readonly changelog: Changelog;
  /** git pathspecs, from the top of the work tree. */
  readonly paths?: readonly string[];
}

/** The walked commits that no boundary accounts for, the oldest first. */
export async function inRange(
  repository: Repository,
  head: CommitId,
  { commits, boundaries }: History,
  options: readonly string[],
  paths: readonly string[] = [],
): Promise<WalkedCommit[]> {
  if (commits.size === 0) return [];
  const input = [head, ...boundaries.map((id) => `^${id}`), ''].join('\n');
  const args = ['rev-list', '--reverse', '--date-order', '--full-history', ...options, '--stdin', '--', ...paths];
  const ids = (await repository.gitText(args, { input })).split('\n').filter(Boolean);
  return ids.flatMap((id) => commits.get(commitId(id)) ?? []);
}

/** An import has a commit for each patch, which only applies what debian/patches holds. */
async function appliesPatch({ commit, tree }: WalkedCommit, changed: () => Promise<string[]>): Promise<boolean> {
  const field = (name: string): string => new RegExp(`^Gbp-Pq: ${name} (.+)`, 'm').exec(commit.message)?.[1] ?? '';
  if (!field('Name') || !(await tree.entry(posix.join(PATCH_DIRECTORY, field('Topic'), field('Name'))))) return false;
  return !(await changed()).some((path) => path.startsWith(`${PATCH_DIRECTORY}/`));
}

export async function needsNoItem({ objects }: Repository, walked: WalkedCommit): Promise<boolean> {
  const { commit, editsChangelog, addedItems, upstreamParents } = walked;
  if (isBookkeeping(commit.message) || addedItems.length > 0 || upstreamParents.length > 0) return true;
  const changed = async (): Promise<string[]> => {
    const parent = await readCommit(objects, commit.parents[0] ?? commit.id);
    return (await diffTrees(objects, parent.tree, commit.tree)).map(({ path }) => path);
  };
  if (editsChangelog && (await changed()).every((path) => path === CHANGELOG)) return true;
  return appliesPatch(walked, changed);
}

const subjectOf = (message: string): string => splitMessage(message).subject;

/** A changelog is UTF-8, whatever the commit is in. */
function inUtf8(text: string, { encoding }: StoredCommit): string {
  try {
    return encoding ? new TextDecoder(encoding).decode(encodeBytes(text)) : asValidUtf8(text);
  } catch {
    return asValidUtf8(text);
  }
}

export function itemOf(
  commit: StoredCommit,
  { style }: ChangelogSettings,
  message = commit.message,
): CommitItem | undefined {
  const [subject, ...rest] = itemLines(commit.id, inUtf8(message, commit), style) ?? [];
  if (subject === undefined) return undefined;
  // Nobody chose the length of a subject that one of our commands wrote.
  const lines = readOwnCommitMark(message) ? [...wrapItem(subject), ...rest] : [subject, ...rest];
  return { commit: commit.id, author: inUtf8(parseIdent(commit.author).name, commit), lines };
}

export async function findUnlistedCommits(
  repository: Repository,
  revision: PackageRevision,
  request: UnlistedRequest,
): Promise<UnlistedCommits> {
  const { settings, changelog, paths = [] } = request;
  const [head, top] = [revision.commit.id, topEntry(changelog)];
  const history = await walkHistory(repository.objects, head, request);
  const isDefault = settings.logOptions.join() === '--no-merges';
  const [all, chosen, onPaths] = await Promise.all([
    inRange(repository, head, history, []),
    isDefault ? undefined : inRange(repository, head, history, settings.logOptions),
    paths.length > 0 ? inRange(repository, head, history, [], paths) : undefined,
  ]);
  const wanted = new Set(chosen ?? all.filter(({ commit }) => commit.parents.length < 2));

  const listed = new ListedItems();
  if (top.distribution === UNRELEASED || request.since || history.openVersions.includes(top.version))
    for (const lines of readItems(top.changes)) listed.add(lines);
  const uncommitted = itemsAdded(top, [revision.entry]);
  // An item that was written once and then deleted stays away, unless --since asks for it.
  const earlier = request.since ? [] : all;
  for (const lines of [...uncommitted, ...earlier.flatMap(({ addedItems }) => addedItems)]) listed.add(lines);
  // After a rebase, what an earlier run dealt with is known only from its message.
  const dealtWith = new ListedItems();
  for (const { commit } of earlier)
    if (readChangelogMark(commit.message)) for (const lines of readItems(commit.message)) dealtWith.add(lines);

  const [items, recognised, doubtful]: [CommitItem[], CommitItem[], CommitItem[]] = [[], [], []];
  let [outsidePaths, newUpstream] = [0, undefined as Version | undefined];
  // Going back in time, this gathers what has been written by hand since each commit.
  const byHand = new ListedItems();
  let isBeforeHandEdit = uncommitted.length > 0;
  for (const lines of uncommitted) byHand.add(lines);
  for (const walked of all.toReversed()) {
    const { commit, addedItems, upstreamParents } = walked;
    const isOurs = readOwnCommitMark(commit.message) !== undefined;
    let item: CommitItem | undefined;
    if (upstreamParents[0] && !isOurs && !isBookkeeping(commit.message)) {
      const merged = await mergedUpstreamRelease(repository, settings.conf, upstreamParents[0], top.version);
      if (!merged || !isLaterUpstream(merged, lastRelease(changelog)?.version ?? top.version)) continue;
      if (isLaterUpstream(merged, newUpstream ?? top.version)) newUpstream = merged;
      else if (!isLaterUpstream(merged, top.version) && /new upstream/i.test(top.changes)) continue;
      item = itemOf(commit, settings, `New upstream version ${splitVersion(merged).upstream}`);
    } else if (wanted.has(walked) && !(await needsNoItem(repository, walked))) {
      // The commit that became a patch has the item, unless the paths leave that one out.
      const moved = readMovedIntoPatch(commit.message);
      const isOriginal = (other: WalkedCommit): boolean => subjectOf(other.commit.message) === subjectOf(moved ?? '');
      if (moved !== undefined && (!onPaths || onPaths.some(isOriginal) || !all.some(isOriginal))) continue;
      item = itemOf(commit, settings, moved);
      if (item && onPaths && !onPaths.includes(walked)) [item, outsidePaths] = [undefined, outsidePaths + 1];
    }
    if (item && !dealtWith.has(item.lines)) {
      const isListed = listed.has(item.lines) || byHand.resembles(item.lines);
      (isListed ? recognised : items).unshift(item);
      if (!isListed && isBeforeHandEdit) doubtful.unshift(item);
    }
    for (const lines of isOurs ? [] : addedItems) byHand.add(lines);
    isBeforeHandEdit ||= !isOurs && addedItems.length > 0;
  }
  return {
    items,
    recognised,
    doubtful,
    outsidePaths,
    newUpstream,
    pulls: all.flatMap(({ pull }) => pull ?? []),
    history,
  };
}

/** How many items `dgit changelog` would add. It reads only the commits since the last release or the last run. */
export async function countUnlistedCommits(
  { repository, distro }: Pick<Workspace, 'repository' | 'distro'>,
  revision: PackageRevision,
): Promise<number> {
  const conf = await readGbpConf(repository, revision.tree);
  const tags = await readReleaseTags(repository, conf, distro.nominal);
  const request = { settings: readChangelogSettings(conf), tags, changelog: revision.changelog };
  return (await findUnlistedCommits(repository, revision, request)).items.length;
}
