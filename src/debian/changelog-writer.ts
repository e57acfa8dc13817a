// Writes the top entry of a changelog. Lines are added, and the heading and the trailer are edited; every other byte stays.
import { DgitError } from '../system/error.ts';
import { parseChangelog, topEntry, UNRELEASED } from './changelog.ts';
import { hiddenCause } from './identity.ts';
import { hasInOrder, splitForEditing, trim } from './text.ts';
import type { Version } from './version.ts';

export interface AuthoredItem {
  readonly author: string;
  /** Without the bullet and the indentation. */
  readonly lines: readonly string[];
}

/** Under `[ Name ]`, there is one group for each author if `merged`, and one for each run of items if `consecutive`. */
export type Grouping = 'merged' | 'consecutive' | 'none';

/** The first items that say who uploads. An entry has at most one. */
export const UPLOADER_LINES = {
  nmu: 'Non-maintainer upload.',
  team: 'Team upload.',
  qa: 'QA upload.',
  security: 'Non-maintainer upload by the Security Team.',
} as const;

export function backportLine(suite: string): string {
  return `Rebuild for ${suite}.`;
}

export function isBackportLine(item: string): boolean {
  return /^Rebuild for \S+-backports(?:-sloppy)?\.$/.test(item);
}

export function isUploaderLine(item: string): boolean {
  return Object.values<string>(UPLOADER_LINES).includes(item);
}

/** dpkg wants an item in every entry. This one gives way to the first real one. */
const NO_CHANGES = 'No changes to the source.';
/** dch leaves an empty bullet in a new entry, and gbp the word UNRELEASED. */
const PLACEHOLDERS = ['', UNRELEASED, NO_CHANGES];
const BANNER = /^ +\*\* SNAPSHOT build @([0-9a-f]{40}) \*\*/m;

/** The commit up to which a snapshot's entry was written. */
export function snapshotCommit(entryText: string): string | undefined {
  return BANNER.exec(entryText)?.[1];
}

const isBlank = (line: string): boolean => trim(line) === '';
/** Brackets that are indented further are a remark on an item. */
const groupName = (line: string): string | undefined => /^\s{1,3}\[(.*)\]\s*$/.exec(line)?.[1]?.trim();
const itemText = (line: string): string => /^\s+\* (.*)/.exec(line)?.[1]?.trimEnd() ?? '';
const signerOf = (trailer: string): string => trim(/^(?: -- )?([^<]*)</.exec(trailer)?.[1] ?? '');

const endsItems = (line: string): boolean =>
  /^ --|^\s*--\s*$/.test(line) ||
  hasInOrder(line, [/^\S+ \(/, /\)/, /;/]) ||
  hasInOrder(line, [/^\s*--/, /</, /@/, />\s+\w/]);

/** Breaks an item into lines that fit 80 columns after the bullet and any further `indent`. */
export function wrapItem(item: string, indent = 0): string[] {
  const lines: string[] = [];
  for (const word of item.split(' ')) {
    const last = lines.pop();
    lines.push(
      ...(last === undefined ? [word] : indent + last.length + word.length >= 75 ? [last, word] : [`${last} ${word}`]),
    );
  }
  return lines;
}

export class EntryWriter {
  readonly #before: string;
  readonly #after: string;
  readonly #newline: string;
  /** Each of these lines has its own ending. */
  #heading: string;
  #trailer: string;
  /** From the first line of changes to the last. */
  readonly #body: string[];
  readonly #margins: readonly [above: string, below: string];

  /** Continues the top entry of a changelog. */
  constructor(text: string) {
    const changelog = parseChangelog(text);
    const top = topEntry(changelog);
    const [heading = '', ...lines] = splitForEditing(top.text, 'the top entry of debian/changelog');
    // A damaged trailer or heading ends the search too, or the items would go into the entry below.
    const end = lines.findIndex(endsItems);
    if (!lines[end]?.startsWith(' --')) {
      throw new DgitError(
        `debian/changelog: the entry for ${top.version} has no " -- Name <email>  date" line${hiddenCause(top.text)}`,
        {
          hint: 'End the entry with such a line, which starts with exactly one space.',
        },
      );
    }
    this.#newline = heading.endsWith('\r\n') ? '\r\n' : '\n';
    [this.#before, this.#heading, this.#trailer] = [changelog.preamble, heading, lines[end]];
    this.#after = text.slice([this.#before, heading, ...lines.slice(0, end + 1)].join('').length);
    const body = lines.slice(0, end);
    const [first, last] = [body.findIndex((line) => !isBlank(line)), body.findLastIndex((line) => !isBlank(line))];
    this.#body = body.slice(Math.max(first, 0), last + 1);
    const margins = first < 0 ? [] : [body.slice(0, first).join(''), body.slice(last + 1).join('')];
    this.#margins = [margins[0] ?? this.#newline, margins[1] ?? this.#newline];
  }

  /** Starts an UNRELEASED entry above the others. `trailer` is the text after ` -- `. */
  static newEntry(text: string, version: Version, trailer: string, urgency = 'medium'): EntryWriter {
    const changelog = parseChangelog(text);
    const top = topEntry(changelog);
    const lines = [`${top.source} (${version}) ${UNRELEASED}; urgency=${urgency}`, '', ` -- ${trailer}`, '', ''];
    const entry = lines.join(/^[^\n]*\r\n/.test(top.text) ? '\r\n' : '\n');
    return new EntryWriter(changelog.preamble + entry + text.slice(changelog.preamble.length));
  }

  /** The whole changelog. */
  get text(): string {
    const [above, below] = this.#margins;
    return [this.#before, this.#heading, above, ...this.#body, below, this.#trailer, this.#after].join('');
  }

  setVersion(version: Version): void {
    this.#heading = this.#heading.replace(/\([^)]*\)/, `(${version})`);
  }

  setSuite(suite: string): void {
    this.#heading = this.#heading.replace(/(\)\s+)[^;]*;/, (_, before: string) => `${before}${suite};`);
  }

  setUrgency(urgency: string): void {
    const field = /^([^;]*;.*?\burgency=\s*)\w+/i;
    this.#heading = field.test(this.#heading)
      ? this.#heading.replace(field, `$1${urgency}`)
      : this.#heading.replace(/;[ \t]*(\S?)/, (_, next: string) => `; urgency=${urgency}${next && `, ${next}`}`);
  }

  /** Whoever signed before keeps the credit for the items so far, unless `grouping` is `none`. */
  sign(trailer: string, grouping: Grouping): void {
    const earlier = signerOf(this.#trailer);
    if (grouping !== 'none' && earlier !== '' && earlier !== signerOf(trailer)) this.#nameFirstGroup(earlier);
    this.#trailer = ` -- ${trailer}${this.#newline}`;
  }

  /** Items by the signer need no name above them while there are no others. */
  append({ author, lines }: AuthoredItem, grouping: Grouping): void {
    this.#dropPlaceholders();
    const body = this.#body;
    const signer = signerOf(this.#trailer);
    const groups = (): (string | undefined)[] => body.map(groupName);
    if (grouping === 'none' || (author === signer && !groups().some(Boolean)))
      return this.#insert(body.length, this.#bulleted(lines));

    this.#nameFirstGroup(signer);
    const names = groups();
    const start = names.lastIndexOf(author);
    const next = names.findIndex((name, index) => index > start && name !== undefined);
    if (start < 0 || (next >= 0 && grouping === 'consecutive')) {
      const gap = body.length > 0 ? [this.#newline] : [];
      body.push(...gap, `  [ ${author} ]${this.#newline}`, ...this.#bulleted(lines));
    } else {
      const end = body.findLastIndex((line, index) => (next < 0 || index < next) && !isBlank(line));
      body.splice(end + 1, 0, ...this.#bulleted(lines));
    }
  }

  /** Puts items first, after only the lines that say what kind of upload this is. */
  prepend(items: readonly string[]): void {
    this.prependLines(items.map((item) => wrapItem(item)));
  }

  /** The same, for items that have been broken into lines. */
  prependLines(items: readonly (readonly string[])[]): void {
    if (items.length === 0) return;
    this.#dropPlaceholders();
    this.#insert(
      this.#openingEnd(),
      items.flatMap((lines) => this.#bulleted(lines)),
    );
  }

  /** Makes `item` the first, unless the entry has it already. It takes the place of the one-line items that it `replaces`. */
  setFirstItem(item: string | undefined, replaces: (other: string) => boolean): void {
    this.#removeItems((other) => other !== item && replaces(other));
    const stem = item?.slice(0, -1).toLowerCase();
    const says = (line: string): boolean =>
      itemText(line)
        .toLowerCase()
        .split(/[.,:;](?: |$)| \(/)[0] === stem;
    if (item === undefined || this.#body.some(says)) return;
    this.#dropPlaceholders();
    this.#insert(this.#body.findIndex((line) => BANNER.test(line)) + 1, this.#bulleted([item]));
  }

  /** Writes gbp's banner for a snapshot of `commit`, or with undefined removes it. */
  setSnapshot(commit: string | undefined): void {
    const at = this.#body.findIndex((line) => BANNER.test(line));
    if (at >= 0) this.#remove(at);
    const gap = this.#body.length > 0 ? [this.#newline] : [];
    if (commit) this.#body.unshift(`  ** SNAPSHOT build @${commit} **${this.#newline}`, ...gap);
  }

  /** Gives an entry without any item one that says so. */
  fillIfEmpty(item = NO_CHANGES): void {
    this.#dropPlaceholders();
    if (this.#body.some((line) => !BANNER.test(line) && /[^\s*]/.test(line))) return;
    this.prepend([item]);
  }

  #bulleted(lines: readonly string[]): string[] {
    return lines.map((line, index) => `${index === 0 ? '  * ' : '    '}${line}${this.#newline}`);
  }

  /** A banner and a group each stand apart from other lines. */
  #insert(wanted: number, lines: readonly string[]): void {
    const body = this.#body;
    let at = wanted;
    if (BANNER.test(body[at - 1] ?? '')) {
      if (!isBlank(body[at] ?? '.')) body.splice(at, 0, this.#newline);
      at++;
    }
    body.splice(at, 0, ...lines, ...(groupName(body[at] ?? '') === undefined ? [] : [this.#newline]));
  }

  #remove(at: number): void {
    const body = this.#body;
    body.splice(at, 1);
    if (isBlank(body[at - 1] ?? '') && isBlank(body[at] ?? '')) body.splice(at < body.length ? at : at - 1, 1);
  }

  #isOneLineItem(at: number): boolean {
    return /^\s+\*(?: |\s*$)/.test(this.#body[at] ?? '') && !/^(?: {3,}|\t)\S/.test(this.#body[at + 1] ?? '');
  }

  #removeItems(matches: (item: string) => boolean): void {
    for (let at = this.#body.length - 1; at >= 0; at--)
      if (this.#isOneLineItem(at) && matches(itemText(this.#body[at] ?? ''))) this.#remove(at);
  }

  #isPlaceholder(at: number): boolean {
    return this.#isOneLineItem(at) && PLACEHOLDERS.includes(itemText(this.#body[at] ?? ''));
  }

  #dropPlaceholders(): void {
    this.#removeItems((item) => PLACEHOLDERS.includes(item));
  }

  /** Where the banner and the first items that belong to no author end. */
  #openingEnd(): number {
    let end = 0;
    for (const [at, line] of this.#body.entries()) {
      const item = this.#isOneLineItem(at) ? itemText(line) : '';
      if (BANNER.test(line) || isUploaderLine(item) || isBackportLine(item)) end = at + 1;
      else if (!isBlank(line)) break;
    }
    return end;
  }

  #nameFirstGroup(name: string): void {
    const body = this.#body;
    if (body.some((line) => groupName(line) !== undefined)) return;
    const end = this.#openingEnd();
    const at = body.findIndex((line, index) => index >= end && !isBlank(line));
    if (at < 0 || body.every((line, index) => index < at || isBlank(line) || this.#isPlaceholder(index))) return;
    body.splice(at, 0, ...(isBlank(body[at - 1] ?? '') ? [] : [this.#newline]), `  [ ${name} ]${this.#newline}`);
  }
}

/** A top entry that is still UNRELEASED takes the new version and the items; otherwise there is a new one. */
export function withReleaseEntry(text: string, version: Version, items: readonly string[], trailer: string): string {
  const top = topEntry(parseChangelog(text));
  const continues = top.distribution === UNRELEASED && top.text.includes('\n -- ');
  const entry = continues ? new EntryWriter(text) : EntryWriter.newEntry(text, version, trailer);
  entry.setVersion(version);
  entry.setSnapshot(undefined);
  entry.prepend(items);
  return entry.text;
}
