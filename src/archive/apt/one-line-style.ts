// The syntax of a line in sources.list. sources.list(5) leaves out the quoting, which is as apt is seen to read it.
import { unescape } from 'node:querystring';

export interface SourceLine {
  readonly options: Readonly<Record<string, string>>;
  /** The URI, the suite and the components. */
  readonly words: readonly string[];
}

/** Blanks do not end a word inside double quotes or square brackets. */
const WORD = /^\s*((?:"[^"]*"|\[[^\]]*\]|[^\s"[])+)(?=\s|$)/;

/** A hash sign in square brackets starts no comment, but one in quotes does. */
function withoutComment(line: string): string {
  return /^(?:\[[^\]]*\]?|[^#[])*/.exec(line)?.[0] ?? '';
}

/** The first word, unquoted and percent-decoded, and the rest of the text. */
function takeWord(text: string): [word: string, rest: string] | undefined {
  const [taken, word] = WORD.exec(text) ?? [];
  return taken && word ? [unescape(word.replaceAll('"', '')), text.slice(taken.length)] : undefined;
}

/** Undefined for a blank line or a comment, and a string that says what is wrong for a line that apt refuses. */
export function parseSourceLine(line: string): SourceLine | string | undefined {
  const [, type = '', tail = ''] = /^\s*(\S*)\s*(.*)$/s.exec(withoutComment(line)) ?? [];
  if (type === '') return undefined;
  if (type !== 'deb' && type !== 'deb-src') return `its type is ${JSON.stringify(type)}, and not deb or deb-src`;

  const options = new Map<string, string>();
  let rest = tail;
  if (rest.startsWith('[')) {
    for (rest = rest.slice(1); !rest.trimStart().startsWith(']');) {
      const [word = '', after = ''] = takeWord(rest) ?? [];
      const [, name, value, bracket] = /^([^=]+)=(.*?)(\]?)$/s.exec(word) ?? [];
      if (!name || !value) return 'its options are not of the form [NAME=VALUE ...], with a blank after the bracket';
      options.set(name, value);
      rest = bracket + after;
    }
    rest = rest.trimStart().slice(1);
  }
  const words: string[] = [];
  for (let next; (next = takeWord(rest)); [, rest] = next) words.push(next[0]);
  return { options: Object.fromEntries(options), words };
}
