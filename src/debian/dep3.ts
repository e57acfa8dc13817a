// The DEP-3 header of a patch, read as git-buildpackage reads it, because dgit's commit ids depend on that.
import { eachLine } from './text.ts';

export interface Dep3Field {
  /** In lower case. */
  readonly name: string;
  /** As written. A repeated field's lines join those of its first occurrence. */
  readonly lines: readonly string[];
}

export interface Dep3Header {
  /** Indented lines before the first field, read as a field's continuation lines are. */
  readonly leadingText: string;
  readonly fields: readonly Dep3Field[];
}

const DIFF_START = /^(?:---|diff -)|(?:---|\*\*\*|Index:)[ \t][^ \t]/;
/** What Python calls white space. */
const SPACE = '[\\t-\\r\\x1c- \\x85\\xa0\\u1680\\u2000-\\u200a\\u2028\\u2029\\u202f\\u205f\\u3000]';
const LEADING_SPACE = new RegExp(`^${SPACE}+`);
const TRAILING_SPACE = new RegExp(`(?<!${SPACE})${SPACE}+$`);

export function trimValueStart(text: string): string {
  return text.replace(LEADING_SPACE, '');
}

export function trimValue(text: string): string {
  return trimValueStart(text).replace(TRAILING_SPACE, '');
}

/** Reads up to the first line that is neither a field nor indented. Any line with a colon is a field. */
export function parseDep3(patch: Buffer): Dep3Header {
  const blank = patch.indexOf('\n\n');
  const text = patch.toString('utf8', 0, blank < 0 ? patch.length : blank + 1).replace(/\r\n?/g, '\n');
  const leading: string[] = [];
  const fields = new Map<string, string[]>();
  let current = leading;
  for (const line of eachLine(text)) {
    if (DIFF_START.test(line)) break;
    if (!line.startsWith(' ')) {
      if (!line.includes(':')) break;
      const name = line.slice(0, line.indexOf(':')).toLowerCase();
      current = fields.get(name) ?? [];
      fields.set(name, current);
    }
    current.push(line);
  }
  return {
    leadingText: fieldValue({ name: '', lines: leading }),
    fields: Array.from(fields, ([name, lines]) => ({ name, lines })),
  };
}

/** The text after the colon and the continuation lines, each with its newline; ` .` is an empty line. */
export function fieldValue({ lines }: Dep3Field): string {
  return lines
    .map((line) => {
      if (!line.startsWith(' ')) return trimValueStart(line.slice(line.indexOf(':') + 1));
      return line === ' .\n' ? '\n' : line.slice(1);
    })
    .join('');
}
