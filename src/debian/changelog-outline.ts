// An entry's items with their sub-items, to carry them into another entry.
import { wrapItem } from './changelog-writer.ts';
import { formatChangelog, parseChangelog, UNRELEASED } from './changelog.ts';
import { endOfLine, splitLines, trim, trimEnd } from './text.ts';
import type { Version } from './version.ts';

export interface OutlineItem {
  /** On one line, without the bullet. */
  readonly text: string;
  readonly children: readonly OutlineItem[];
  /** For a line of its own, in brackets. */
  readonly note?: string;
}

export interface WrittenItem extends OutlineItem {
  /** Its lines and those of its children, as written. */
  source: string;
  text: string;
  readonly children: WrittenItem[];
}

const GROUP = /^ {1,2}\[.*\]\s*$/;

/** `entry` is an entry's text, with its heading. */
export function readOutline(entry: string): WrittenItem[] {
  const items: WrittenItem[] = [];
  let open: { indent: number; item: WrittenItem }[] = [];
  for (const line of splitLines(entry).slice(1)) {
    if (line.startsWith(' --')) break;
    const [, indent, text = ''] = /^(\s+)[-*+]\s+(\S.*)/.exec(line) ?? [];
    const last = open.at(-1)?.item;
    if (GROUP.test(line)) open = [];
    else if (indent !== undefined) {
      const item = { text: trim(text), children: [], source: '' };
      open = open.filter((outer) => outer.indent < indent.length);
      (open.at(-1)?.item.children ?? items).push(item);
      open.push({ indent: indent.length, item });
    } else if (last) last.text += trim(line) && ` ${trim(line)}`;
    for (const { item } of open) item.source += line;
  }
  for (const item of items) item.source = item.source.slice(0, endOfLine(item.source, item.source.trimEnd().length));
  return items;
}

/** The lines of an item, without its own bullet and indentation. */
export function outlineLines({ text, children, note }: OutlineItem, depth = 0): string[] {
  const nested = children.flatMap((child) =>
    outlineLines(child, depth + 1).map((line, index) => `${index > 0 ? ' ' : depth % 2 ? '+' : '-'} ${line}`),
  );
  return [text, ...(note ? [`[${note}]`] : [])].flatMap((part) => wrapItem(part, 2 * depth)).concat(nested);
}

/** Without its colon, a reference closes no bug. */
export function closingNoBugs(item: OutlineItem): OutlineItem {
  const text = item.text.replace(/(closes|lp):\s*(?=(?:bug)?#?\s?\d)/gi, '$1 ');
  return { ...item, text, children: item.children.map(closingNoBugs) };
}

function bodyOf(entry: string): { heading: string; body: string; trailer: string } {
  const [start, end] = [endOfLine(entry, 0), entry.indexOf('\n --') + 1];
  if (end === 0) return { heading: '', body: '', trailer: '' };
  return { heading: entry.slice(0, start), body: entry.slice(start, end), trailer: entry.slice(end) };
}

/** Without the names that have no items left, and with one blank line at each end. */
function tidied(body: string, newline: string): string {
  const lines = splitLines(body).filter((line, index, all) => {
    if (!GROUP.test(line)) return true;
    let next = index + 1;
    while (next < all.length && trim(all[next] ?? '') === '') next++;
    return next < all.length && !GROUP.test(all[next] ?? '');
  });
  const text = trimEnd(lines.join('').replace(/^(?:[ \t\r]*\n)+/, '')).replace(/(\r?\n){3,}/g, '$1$1');
  return text === '' ? newline : newline + text + newline + newline;
}

/**
 * A merge leaves an unfinished entry below the higher versions that it brought in. This takes the entry for `version` to
 * the top, or into an unfinished entry that is there already, less the items that are `omitted`.
 */
export function withEntryOnTop(text: string, version: Version, omitted: readonly WrittenItem[] = []): string {
  const { preamble, entries, tail } = parseChangelog(text);
  const [top] = entries;
  const entry = entries.find((each) => each.version === version && each.distribution === UNRELEASED);
  if (!top || !entry || !bodyOf(entry.text).trailer) return text;
  const joined = top !== entry && top.distribution === UNRELEASED && bodyOf(top.text).trailer ? top : undefined;
  const { heading, trailer } = bodyOf((joined ?? entry).text);
  const newline = heading.endsWith('\r\n') ? '\r\n' : '\n';
  const kept = omitted.reduce((body, { source }) => body.replace(`\n${source}`, '\n'), `\n${bodyOf(entry.text).body}`);
  const body = tidied(joined ? trimEnd(kept) + bodyOf(joined.text).body : kept, newline);
  const lifted = { ...entry, text: heading + body + trimEnd(trailer) + newline + newline };
  const others = entries.filter((each) => each !== entry && each !== joined);
  return formatChangelog({ preamble, entries: [lifted, ...others], tail });
}
