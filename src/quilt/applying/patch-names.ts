// The file names in a patch. Text here has one character for each byte; paths are as everywhere else.
import { isDotGit } from '../../git/reserved-names.ts';
import { decodeBytes } from '../../system/bytes.ts';
import { overFixedLimit } from '../../system/limits.ts';
import type { PatchKind } from '../patch.ts';
import { nextLine } from './hunk-text.ts';

export const NO_FILE = '/dev/null';

/** What a `---` or `+++` line says. */
export interface FileLabel {
  /** As written. */
  readonly name: string;
  /** The path in the tree; undefined for /dev/null, and for a name with no directory to strip. */
  readonly path: string | undefined;
  /** Whether something, usually a time, follows the name. */
  readonly stamped: boolean;
}

export function fromByteText(text: string): string {
  return /[\x80-\xff]/.test(text) ? decodeBytes(Buffer.from(text, 'latin1')) : text;
}

/** The path that a name stands for under `patch -p1`. */
export function strippedPath(name: string): string | undefined {
  const [, ...names] = fromByteText(name).split('/');
  if (name === NO_FILE || names.length === 0) return undefined;
  return names.filter((part) => part !== '' && part !== '.').join('/');
}

/** A name ends at the first tab or, where there is none, at the first blank. */
export function parseLabel(text: string): FileLabel {
  const label = text.replace(/^[ \t\r\f\v]+/, '');
  const end = label.includes('\t') ? label.indexOf('\t') : label.search(/[ \r\f\v]|$/);
  const name = label.slice(0, end);
  return { name: fromByteText(name), path: strippedPath(name), stamped: /[^ \t]/.test(label.slice(end)) };
}

/** dpkg-source would write such a path, but it is never part of the git tree. */
export function isLeftOutOfGit(path: string, kind: PatchKind): boolean {
  const names = path.split('/');
  return names.some(isDotGit) || (kind === 'quilt' && names[0] === '.pc');
}

const NAMING_LINE = /(?:^|\n)[ \tX]*(?:(?:- )*--- |\+\+\+ |\*\*\* |Index:|diff --git )([^\n]*)/g;
const C_ESCAPES: Readonly<Record<string, string>> = { a: '\x07', b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v' };

/** What stands between the quotes of a name that is written as a C string. */
export function unquote(quoted: string): string {
  return quoted.replace(/\\([0-3][0-7]{2}|.)/gs, (_, code: string) =>
    code.length === 3 ? String.fromCharCode(parseInt(code, 8)) : (C_ESCAPES[code] ?? code),
  );
}

/** Room for two paths that are quoted throughout. */
const LONGEST_NAMING = 1 << 15;
const MOST_MENTIONED = 1_000_000;
const WINDOW = 1 << 20;

/** What follows the marker on each line that can name a file. The patch is made into text a part at a time. */
function* namings(content: Buffer): Generator<string> {
  for (let at = 0; at < content.length;) {
    const end = nextLine(content, Math.min(at + WINDOW, content.length - 1));
    for (const [, rest = ''] of content.toString('latin1', at, end).matchAll(NAMING_LINE))
      yield rest.slice(0, LONGEST_NAMING);
    at = end;
  }
}

/** Every path that GNU patch could take from the patch, however it reads it, and usually some more. */
export function mentionedPaths(content: Buffer): Set<string> {
  const paths = new Set<string>();
  for (const rest of namings(content)) {
    if (paths.size > MOST_MENTIONED) throw overFixedLimit('a patch', MOST_MENTIONED, 'file names');
    const [label = ''] = rest.replace(/^[ \t\r\f\v]+/, '').split(/[\t\0]/);
    const words = rest.split(/[ \t\r\f\v\0]+/);
    const quoted = Array.from(rest.matchAll(/"((?:[^"\\]|\\.)*)"?/gs), ([, inner = '']) => unquote(inner));
    for (const name of [label.replace(/(?<![ \r\f\v])[ \r\f\v]+$/, ''), ...words, ...quoted]) {
      const path = strippedPath(name);
      if (path) paths.add(path);
    }
  }
  return paths;
}
