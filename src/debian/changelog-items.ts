// From a commit's message to a changelog item, as gbp-dch(1) describes it; and whether an entry has that item already.
import { isMarkLine } from './dgit-marks.ts';
import { trim, trimEnd } from './text.ts';

export interface ItemStyle {
  /** Whether `Closes:` and `Thanks:` lines are read. */
  readonly meta: boolean;
  /** The names of bug references, as a pattern. */
  readonly bugKinds: string;
  /** One bug, as a pattern. Undefined for the usual numbers. */
  readonly bugNumber: string | undefined;
  /** Whether the body is included where the commit does not say. */
  readonly full: boolean;
  readonly idLength: number;
  /** Body lines to leave out. */
  readonly ignoredLines: RegExp | undefined;
}

export const DEFAULT_ITEM_STYLE: ItemStyle = {
  meta: true,
  bugKinds: 'Closes|LP',
  bugNumber: undefined,
  full: false,
  idLength: 0,
  ignoredLines: undefined,
};

const BUG_NUMBER = '(?:bug|issue)?#?\\s?\\d+';
const DCH_TAG = /^(?:Gbp|Git)-Dch:\s*(.*)/;
const PUNCTUATION = /[.,!?:;]/;

/** As in git, the subject is the whole first paragraph. */
export function splitMessage(message: string): { subject: string; body: string[] } {
  const lines = trim(message)
    .split(/\r\n?|\n/)
    .map(trimEnd);
  const end = lines.includes('') ? lines.indexOf('') : lines.length;
  return { subject: lines.slice(0, end).join(' '), body: lines.slice(end).filter(Boolean) };
}

function readBugs(line: string, { bugKinds, bugNumber }: ItemStyle): { kind: string; bugs: string[] } | undefined {
  const number = bugNumber ?? BUG_NUMBER;
  const start = new RegExp(`^(?:${bugKinds}):(?=\\s*(?:${number}))`, 'i').exec(line)?.[0];
  if (start === undefined) return undefined;
  let list = line.slice(start.length);
  // The numbers in a remark such as "(CVE-2024-1234)" must not close those bugs.
  if (bugNumber === undefined) list = new RegExp(`^(?:(?:[\\s,;]|and)*${number})+`, 'i').exec(list)?.[0] ?? '';
  return { kind: start.slice(0, -1), bugs: Array.from(list.matchAll(new RegExp(number, 'gi')), ([bug]) => trim(bug)) };
}

/** The lines of a commit's item, without the bullet; undefined if the commit asks to be left out. */
export function itemLines(id: string, message: string, style: ItemStyle): string[] | undefined {
  const { subject, body } = splitMessage(message);
  const tags = body.flatMap(
    (line) =>
      DCH_TAG.exec(line)?.[1]
        ?.toLowerCase()
        .split(/[\s,]+/) ?? [],
  );
  if (tags.includes('ignore') || subject === '') return undefined;

  const references = new Map<string, string[]>();
  const text: string[] = [];
  let thanks: string | undefined;
  for (const line of body.filter((each) => !DCH_TAG.test(each) && !isMarkLine(each))) {
    const reference = style.meta ? readBugs(line, style) : undefined;
    const thanked = style.meta ? /^Thanks:\s+(.+)/i.exec(line)?.[1] : undefined;
    if (reference) {
      const bugs = references.get(reference.kind) ?? [];
      for (const bug of reference.bugs) bugs.push(bug);
      references.set(reference.kind, bugs);
    } else if (thanked) thanks = thanked;
    else if (!style.ignoredLines?.test(line)) text.push(line);
  }

  let lines = [style.idLength > 0 ? `[${id.slice(0, style.idLength)}] ${subject}` : subject];
  if (tags.includes('full') || (style.full && !tags.includes('short'))) lines = lines.concat(text);
  if (thanks) lines.push(`Thanks to ${thanks}`);
  for (const [kind, bugs] of references) {
    const [last = '', reference] = [lines.pop(), `(${kind}: ${bugs.join(', ')})`];
    lines.push(...(last.length + reference.length < 76 ? [`${last} ${reference}`] : [last, reference]));
  }
  const [first = '', second] = lines;
  const goesOn = second === undefined || /^[\p{Ll}!-/:-@[-`{-~]/u.test(second);
  return goesOn || PUNCTUATION.test(first.slice(-1)) ? lines : lines.with(0, `${first}.`);
}

/** An entry's items and sub-items, each as its lines without the bullet. */
export function readItems(changes: string): string[][] {
  const items: string[][] = [];
  for (const line of changes.split('\n').slice(1)) {
    const bulleted = /^\s+[-*+]\s+(\S.*)/.exec(line)?.[1];
    if (bulleted !== undefined) items.push([bulleted]);
    else if (/^\s+[^\s*]/.test(line) && !/^\s+\[.*\]$/.test(line)) items.at(-1)?.push(trim(line));
  }
  return items;
}

const CLOSES = /\b(closes|lp):\s*((?:bug)?#?\s?\d+(?:,\s*(?:bug)?#?\s?\d+)*)/gi;

/** Such as `closes 123` and `lp 4`. */
function closedBugs(text: string): string[] {
  return [...text.matchAll(CLOSES)].flatMap(([, kind = '', list = '']) =>
    (list.match(/\d+/g) ?? []).map((bug) => `${kind.toLowerCase()} ${bug}`),
  );
}

/** Without a commit id, bug references, case, or the punctuation around words. */
function wordsOf(text: string): string[] {
  const bare = text.replace(/^\[[0-9a-f]+\] /, '').replace(CLOSES, '');
  return (bare.toLowerCase().match(/\S+/g) ?? [])
    .map((word) => word.replace(/^[-("'`*]+|(?<![.,:;!?)"'`])[.,:;!?)"'`]+$/g, ''))
    .filter(Boolean);
}

/** A commit's subject, when wrapped, takes no more. */
const MOST_SUBJECT_LINES = 20;

/** Items that have been written, to tell whether a commit is among them. */
export class ListedItems {
  readonly #openings = new Set<string>();
  readonly #words: Set<string>[] = [];
  readonly #bugs = new Set<string>();

  add(lines: readonly string[]): void {
    for (let count = 1; count <= Math.min(lines.length, MOST_SUBJECT_LINES); count++)
      this.#openings.add(wordsOf(lines.slice(0, count).join(' ')).join(' '));
    this.#words.push(new Set(wordsOf(lines.join(' '))));
    for (const bug of closedBugs(lines.join(' '))) this.#bugs.add(bug);
  }

  /** Whether an item opens with this one's subject. One that would close a further bug is not listed yet. */
  has(lines: readonly string[]): boolean {
    return this.#openings.has(wordsOf(lines[0] ?? '').join(' ')) && this.#closesAll(lines);
  }

  /** Whether these items say the same in other words: they close its bugs, or one has every word of its subject. */
  resembles(lines: readonly string[]): boolean {
    if (closedBugs(lines.join(' ')).length > 0) return this.#closesAll(lines);
    const words = wordsOf(lines[0] ?? '');
    const reverts = (item: Set<string>): boolean => item.has('revert') && !words.includes('revert');
    return words.length >= 3 && this.#words.some((item) => words.every((word) => item.has(word)) && !reverts(item));
  }

  #closesAll(lines: readonly string[]): boolean {
    return closedBugs(lines.join(' ')).every((bug) => this.#bugs.has(bug));
  }
}
