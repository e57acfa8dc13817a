// Finds the words for each of our changes. The best come first:
//
//   1. an item of our earlier entries, tied to the change by a commit, a file's name, a patch's subject or its words
//   2. the subject of a commit that made the change
//   3. a patch's subject, or else just the file's name
import { posix } from 'node:path';
import { closingNoBugs, type OutlineItem, type WrittenItem } from '../../../debian/changelog-outline.ts';
import type { CommitId } from '../../../git/object.ts';
import { matchesGlob } from '../../../system/glob.ts';
import type { OwnChange } from './changes.ts';
import { wordsIn } from './delta.ts';
import type { EarlierItem, OwnCommit } from './earlier-words.ts';

export interface WordingSources {
  readonly changes: readonly OwnChange[];
  readonly items: readonly EarlierItem[];
  readonly commits: readonly OwnCommit[];
  /** The commits that no entry lists, whose bugs are still to be closed. */
  readonly unlisted: ReadonlySet<CommitId>;
  /** HEAD's text of each file that has a change. */
  readonly files: ReadonlyMap<string, string>;
}

export interface Wording {
  readonly remaining: readonly OutlineItem[];
  readonly dropped: readonly OutlineItem[];
  /** The earlier items that are in one of the lists. */
  readonly carried: readonly WrittenItem[];
  /** The items of unlisted commits that would close a bug, but are in neither list. */
  readonly untied: readonly string[];
}

/** The changes that some words are about, and those of them in which what the words tell is still there. */
interface Link {
  readonly about: readonly OwnChange[];
  readonly remaining: readonly OwnChange[];
}

const wholeText = ({ text, children }: OutlineItem): string => [text, ...children.map(wholeText)].join(' ');
const linkTo = (about: readonly OwnChange[]): Link => ({ about, remaining: about.filter(({ remains }) => remains) });
const PATHS_FIRST = /^[^\s:,]+(?:, [^\s:,]+)*: /;

/** Whether an item is a subject, but for the files before it, and bugs or thanks after it. */
function saysSubject(text: string, subject: string): boolean {
  const bare = (words: string): string =>
    wordsIn(words.replace(/^\[[0-9a-f]+\] /, '').replace(/\(?(?:closes|lp):? ?#?\d.*|Thanks to .*/i, '')).join(' ');
  const wanted = bare(subject);
  return [text, text.replace(PATHS_FIRST, '')]
    .map(bare)
    .some((said) => wanted !== '' && (said === wanted || (wanted.split(' ').length > 2 && said.startsWith(wanted))));
}

/** The words that may be paths, with `d/p/{a,b}` and the like written out. */
function pathsIn(text: string): string[] {
  const expanded = text.replace(
    /([^\s{]{0,255})\{([^{}]*)\}([^\s{,:]{0,255})/g,
    (_, start: string, list: string, end: string) =>
      list
        .split(/,\s*/)
        .map((each) => start + each + end)
        .join(' '),
  );
  return (expanded.match(/[\p{L}\d_.+*/@~-]+/gu) ?? []).map((word) =>
    word
      .replace(/(?<![./])[./]+$/, '')
      .replace(/^d\//, 'debian/')
      .replace(/^debian\/p\//, 'debian/patches/')
      .replace(/^debian\/t\//, 'debian/tests/'),
  );
}

function isNamedBy(word: string, path: string): boolean {
  if (word === path) return true;
  if (word === 'debian' || word === 'debian/patches') return false;
  if (word.includes('/') && word.includes('*')) return matchesGlob(word, path);
  if (word.includes('/') && path.startsWith(`${word}/`)) return true;
  // A plain word such as "rules" names no file.
  return /[-_./]/.test(word) && [path, path.replace(/\.(?:patch|diff)$/, '')].some((each) => each.endsWith(`/${word}`));
}

function namedIn(text: string, changes: readonly OwnChange[]): OwnChange[] {
  const words = pathsIn(text);
  return changes.filter(({ path, formerPath }) => words.some((word) => isNamedBy(word, formerPath ?? path)));
}

function withSubject(text: string, changes: readonly OwnChange[]): OwnChange[] {
  return changes.filter(({ subject, kind }) => subject && kind === 'added' && saysSubject(text, subject));
}

function linkCommit({ lines, differences }: OwnCommit, changes: readonly OwnChange[]): Link {
  // A commit to upstream files has become the patch with its subject.
  const patches = withSubject(lines.join(' '), changes);
  const [about, remaining] = [[...patches], patches.filter(({ remains }) => remains)];
  for (const { path, words } of differences) {
    const change = changes.find((each) => (each.formerPath ?? each.path) === path);
    if (!change || about.includes(change) || (patches.length > 0 && !path.startsWith('debian/'))) continue;
    about.push(change);
    if (change.remains && (words.size === 0 || [...words].some((word) => change.words.has(word))))
      remaining.push(change);
  }
  return { about, remaining };
}

const COMMON = new Set(
  'add and are but can closes debian description don fix for from has new not now set the this use was when with'.split(
    ' ',
  ),
);

function sharedWords(text: string, { lines, subject = '' }: OwnChange): number {
  const parts = (words: string): string[] => wordsIn(words).flatMap((word) => [word, ...word.split(/[-_.+]/)]);
  const known = new Set(parts(`${lines} ${subject}`));
  return new Set(wordsIn(text).filter((word) => word.length > 2 && !COMMON.has(word) && known.has(word))).size;
}

/** Of several changes to one file, the parent may have taken one: what its item names is in the file, but as they have it. */
function isTakenFromFile(text: string, change: OwnChange, { files }: WordingSources): boolean {
  const said = text.replace(PATHS_FIRST, '');
  const inFile = new Set(wordsIn(files.get(change.path) ?? ''));
  const names = wordsIn(said).filter((word) => /\p{L}[-_\d]/u.test(word) && inFile.has(word));
  const differing = new Set(wordsIn(change.lines));
  return !change.patched && names.length > 0 && !names.some((name) => differing.has(name));
}

function linkItem(item: OutlineItem, sources: WordingSources): Link {
  const { changes, commits, items } = sources;
  const links = commits
    .filter(({ lines }) => saysSubject(item.text, lines.join(' ')))
    .map((commit) => linkCommit(commit, changes));
  const about = [...new Set(links.flatMap((link) => link.about))];
  if (about.length > 0) return { about, remaining: [...new Set(links.flatMap((link) => link.remaining))] };
  const text = wholeText(item);
  const named = namedIn(text, changes);
  if (named.length === 0) return linkTo(withSubject(item.text, changes));
  const isToldByAnother = (change: OwnChange): boolean =>
    items.some(({ item: other }) => {
      const said = wholeText(other);
      return other !== item && namedIn(said, [change]).length > 0 && sharedWords(said, change) > 0;
    });
  const isTaken = (change: OwnChange): boolean => isTakenFromFile(text, change, sources) && isToldByAnother(change);
  return { about: named, remaining: named.filter((change) => change.remains && !isTaken(change)) };
}

/** For an item that names no file: the one change whose lines have the most of its words. */
function linkByWords(item: OutlineItem, changes: readonly OwnChange[]): Link {
  const text = wholeText(item);
  if (pathsIn(text).some((word) => word.startsWith('debian/'))) return linkTo([]);
  const scores = changes.map((change) => (change.isImplied ? 0 : sharedWords(text, change)));
  const best = changes.filter((_, index) => scores[index] === Math.max(1, ...scores));
  return linkTo(best.length === 1 ? best : []);
}

/** An item opens with its files, by which a reader and the next merge know what it is about. */
function withPaths(item: OutlineItem, changes: readonly OwnChange[], { about }: Link): OutlineItem {
  const opening = PATHS_FIRST.exec(item.text)?.[0] ?? '';
  const isOwn = (path: string): boolean =>
    about.some((each) => path === (each.formerPath ?? each.path) || each.patched?.includes(path));
  let text = opening.slice(0, -2).split(', ').every(isOwn) ? item.text.slice(opening.length) : item.text;
  const isNamed = namedIn(wholeText({ ...item, text }), changes).length > 0;
  for (const { path, formerPath } of changes)
    if (formerPath) text = text.replaceAll(posix.basename(formerPath), posix.basename(path));
  if (isNamed || (changes.length > 3 && text === item.text)) return { ...item, text };
  return { ...item, text: `${changes.map(({ path }) => path).join(', ')}: ${text}` };
}

/** A patch without a description has its name for a subject. */
function isDescribed({ path, kind, subject }: OwnChange): boolean {
  return kind === 'added' && subject !== undefined && !path.includes(subject);
}

function lineFor(change: OwnChange): string {
  const { path, kind, subject, remains } = change;
  if (subject === undefined) return remains ? `${path}: ${kind}.` : `Our change to ${path}.`;
  if (kind !== 'added') return `${path}: ${kind === 'removed' ? 'removed from the series' : 'changed'}.`;
  return `${path}: ${isDescribed(change) ? subject : 'added.'}`;
}

export function wordChanges(sources: WordingSources): Wording {
  const { changes, items, commits, unlisted } = sources;
  const [remaining, dropped] = [new Map<string, OutlineItem>(), new Map<string, OutlineItem>()];
  const told = new Set<OwnChange>();
  const [carried, untied]: [WrittenItem[], string[]] = [[], []];
  const list = (item: OutlineItem, link: Link, mayCloseBugs: boolean): void => {
    const remains = link.remaining.length > 0;
    const worded = withPaths(item, remains ? link.remaining : link.about, link);
    const note = remains ? undefined : link.about.find((change) => change.note)?.note;
    const safe = closingNoBugs(worded);
    (remains ? remaining : dropped).set(wholeText(safe), { ...(remains && mayCloseBugs ? worded : safe), note });
    for (const change of remains ? link.remaining : link.about.filter((each) => !each.remains)) told.add(change);
  };

  const links = items.map(({ item }) => linkItem(item, sources));
  const untold = changes.filter((change) => !links.some(({ about }) => about.includes(change)));
  for (const [index, { item, isReleased }] of items.entries()) {
    const link = links[index]?.about.length ? links[index] : linkByWords(item, untold);
    if (link.about.length === 0) continue;
    list(item, link, !isReleased);
    carried.push(item);
  }
  const toldByItems = new Set(told);
  for (const commit of commits) {
    const link = linkCommit(commit, changes);
    const text = commit.lines.join(' ');
    if (carried.some((item) => saysSubject(item.text, text))) continue;
    const concerned = link.remaining.length > 0 ? link.remaining : link.about.filter(({ remains }) => !remains);
    const isNeeded = concerned.some((change) => !toldByItems.has(change) && !change.isImplied && !isDescribed(change));
    const item = { text, children: [] };
    const isNew = unlisted.has(commit.id);
    const closesBugs = isNew && closingNoBugs(item).text !== text;
    if (link.about.length === 0) untied.push(...(closesBugs ? [text] : []));
    else if (isNeeded || closesBugs || (isNew && !link.about.every(isDescribed))) list(item, link, isNew);
  }
  for (const change of changes.filter((each) => !told.has(each) && !each.isImplied)) {
    const item = closingNoBugs({ text: lineFor(change), children: [], note: change.note });
    (change.remains ? remaining : dropped).set(item.text, item);
  }
  return { remaining: [...remaining.values()], dropped: [...dropped.values()], carried, untied };
}
