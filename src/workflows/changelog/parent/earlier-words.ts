// What has been said of our changes: the items of our own entries, and the subjects of our own commits.
import { type OutlineItem, readOutline, type WrittenItem } from '../../../debian/changelog-outline.ts';
import { isBackportLine, isUploaderLine } from '../../../debian/changelog-writer.ts';
import { type ChangelogEntry, UNRELEASED } from '../../../debian/changelog.ts';
import { readMovedIntoPatch } from '../../../debian/dgit-marks.ts';
import { readCommit } from '../../../git/commit.ts';
import type { CommitId } from '../../../git/object.ts';
import type { Repository } from '../../../git/repository.ts';
import { hasEntry, type Pull, walkHistory } from '../history.ts';
import { inRange, itemOf, needsNoItem, type UnlistedRequest } from '../unlisted.ts';
import { type Difference, differencesBetween } from './delta.ts';

export interface EarlierItem {
  readonly item: WrittenItem;
  /** If not, its bugs are still to be closed. */
  readonly isReleased: boolean;
}

export interface EarlierItems {
  /** The oldest first. */
  readonly items: readonly EarlierItem[];
  /** What an unfinished entry for an earlier merge lists as dropped. */
  readonly dropped: readonly OutlineItem[];
  /** The items of an unfinished entry that are about an earlier merge, and give way to the new ones. */
  readonly superseded: readonly WrittenItem[];
}

const REMAINING = /remaining (?:\w+ )?(?:changes?|delta)\b/i;
const DROPPED = /^(?:drop(?:ped)?|removed)\b(?: \w+)?(?: changes?| delta|:|,| \(|$)/i;
const NEW = /^(?:new|added)(?: changes?)?:?$/i;
const MERGE = /^(?:merged?|re-?sync\w*) (?:from|with) /i;
const ROUTINE =
  /^(?:no[- ]changes? (?:rebuild|to the source|upload)|rebuild for \S+$|upload to \S+$)|update-maintainer|maintainer (?:field|value)/i;

export function tellsOfMerge({ text }: ChangelogEntry): boolean {
  return readOutline(text).some((item) => MERGE.test(item.text) || REMAINING.test(item.text));
}

/** `entries` are ours, the newest first. The last list of remaining changes stands for all that came before it. */
export function readEarlierItems(entries: readonly ChangelogEntry[]): EarlierItems {
  const [items, dropped, superseded]: [EarlierItem[], OutlineItem[], WrittenItem[]] = [[], [], []];
  for (const entry of entries) {
    const isReleased = entry.distribution !== UNRELEASED;
    const outline = readOutline(entry.text);
    const own = outline.flatMap((item) => {
      const { text, children } = item;
      const isDropped = children.length > 0 && DROPPED.test(text);
      const isList = MERGE.test(text) || (children.length > 0 && (REMAINING.test(text) || NEW.test(text)));
      if (!isReleased && (isDropped || isList)) superseded.push(item);
      if (!isReleased && isDropped) dropped.push(...children);
      return isDropped ? [] : isList ? children : [item];
    });
    const changes = own.filter(({ text }) => !ROUTINE.test(text) && !isBackportLine(text) && !isUploaderLine(text));
    items.unshift(...changes.map((item) => ({ item, isReleased })));
    if (outline.some(({ text }) => REMAINING.test(text))) break;
  }
  return { items, dropped, superseded };
}

export interface OwnCommit {
  readonly id: CommitId;
  /** Its item, with the subject first. */
  readonly lines: readonly string[];
  readonly differences: readonly Difference[];
}

/** Our commits before a pull, back to the parent's release that we first changed. The oldest come first. */
export async function readOwnCommits(
  repository: Repository,
  { ours, theirs }: Pull,
  { tags, settings }: Pick<UnlistedRequest, 'tags' | 'settings'>,
): Promise<OwnCommit[]> {
  const { objects } = repository;
  const history = await walkHistory(objects, ours.commit.id, {
    tags,
    goesPast: (version) => !hasEntry(theirs.changelog, version),
  });
  const walked = await inRange(repository, ours.commit.id, history, ['--no-merges']);
  const cancelled = new Set<string>();
  for (const { commit } of walked.toReversed()) {
    const reverted = /^This reverts commit (\w{40})/m.exec(commit.message)?.[1];
    if (reverted && !cancelled.has(commit.id) && walked.some((each) => each.commit.id === reverted))
      cancelled.add(reverted).add(commit.id);
  }
  const commits: OwnCommit[] = [];
  for (const each of walked) {
    const { id, parents, tree, message } = each.commit;
    if (cancelled.has(id) || (await needsNoItem(repository, each))) continue;
    const lines = itemOf(each.commit, settings, readMovedIntoPatch(message))?.lines;
    const parent = await readCommit(objects, parents[0] ?? id);
    if (lines) commits.push({ id, lines, differences: await differencesBetween(objects, parent.tree, tree) });
  }
  return commits;
}
