// What `git mailinfo -k` makes of a mail. Plain shapes are read here; anything else is left to git itself.
import { isUtf8 } from 'node:buffer';
import { join } from 'node:path';
import { readFileIfExists } from '../system/files.ts';
import { withScratchDirectory } from '../system/scratch.ts';
import type { Repository } from './repository.ts';

/** Text has one character for each byte. */
export interface MailInfo {
  readonly author?: string;
  readonly email?: string;
  readonly subject?: string;
  readonly date?: string;
  /** From after the headers to the start of the diff. */
  readonly body: string;
}

type Headers = Map<string, string>;

const HEADER = /^(?:>?From |[!-9;-~]*:)/;
const REPORTED_HEADER = /^(from|subject|date):/i;
const DIFF_START = /^(?:diff -|Index: |--- [^ \t\r\n]|---[ \t\r]*\n)/;
const PLAIN_CONTENT = /^text\/(?:plain|x-patch|x-diff)(?:; *charset=("?)(?:utf-8|us-ascii)\1)?$/i;
const ENCODED_WORD = /=\?(utf-8|iso-8859-1)\?(?:q\?((?:[!-<>@-~ ]|=[0-9a-f]{2})*)|b\?([a-z0-9+/]*={0,2}))\?=/gi;
const LONGEST_NAME = 60;
const NEUTRAL_SETTINGS = ['-c', 'i18n.commitEncoding=UTF-8', '-c', 'mailinfo.quotedCr=nowarn'];

// git's idea of white space has no form feed or vertical tab.
const trimEnd = (text: string): string => text.replace(/(?<![ \t\r\n])[ \t\r\n]+$/, '');
const trim = (text: string): string => trimEnd(text).replace(/^[ \t\r\n]+/, '');
const squeeze = (text: string): string => text.replace(/[ \t\r\n]+/g, ' ');

/** Undefined if only git can tell. `mail` must not be blank. */
export function parseMail(mail: string): MailInfo | undefined {
  const lines = new Lines(mail.replace(/^[ \t\r\n]+/, ''));
  const outer = readHeaders(lines);
  const inner = readHeadersInBody(lines);
  const body: string[] = [];
  while (lines.current && !DIFF_START.test(lines.current)) body.push(lines.take());
  if (!outer || !inner || lines.consumed.includes('\0') || !isPlainText(outer, body.join(''))) return undefined;

  // Headers repeated in the body count only if a diff follows.
  const headers = lines.current ? new Map([...outer, ...inner]) : outer;
  const values = ['from', 'subject', 'date'].map((name) => headers.get(name));
  const [from, subject, date] = values.map((value) => value && decodeWords(value));
  const sender = from === undefined ? {} : parseSender(squeeze(from));
  return sender && { ...sender, subject, date: date && squeeze(date), body: body.join('') };
}

/** A cursor, since only the first few lines of a long patch matter. */
class Lines {
  /** Empty at the end. */
  current = '';
  readonly #text: string;
  #end = 0;

  constructor(text: string) {
    this.#text = text;
    this.take();
  }

  get consumed(): string {
    return this.#text.slice(0, this.#end);
  }

  take(): string {
    const taken = this.current;
    this.current = this.#text.slice(this.#end, this.#text.indexOf('\n', this.#end) + 1 || undefined);
    this.#end += this.current.length;
    return taken;
  }

  get isFolded(): boolean {
    return /^[ \t]/.test(this.current);
  }
}

function splitHeader(line: string): [string, string] {
  const colon = line.indexOf(':');
  return [line.slice(0, Math.max(colon, 0)).toLowerCase(), trim(line.slice(colon + 1))];
}

function readHeaders(lines: Lines): Headers | undefined {
  const headers: Headers = new Map();
  let last = '';
  while (HEADER.test(trimEnd(lines.current))) {
    let line = trimEnd(lines.take());
    while (lines.isFolded) line += trimEnd(` ${lines.take().slice(1)}`);
    const [name, value] = splitHeader(line);
    if (REPORTED_HEADER.test(line) && decodeWords(value) === undefined) return undefined;
    last = line;
    // Content headers add up, where any other replaces its namesake.
    const earlier = name.startsWith('content-') ? headers.get(name) : undefined;
    headers.set(name, earlier === undefined || earlier === value ? value : `${earlier}\n${value}`);
  }
  // git starts the body with the line that it last tried as a header: at the end of the mail, the last header itself.
  lines.current = lines.current ? `${trimEnd(lines.current)}\n` : last;
  return headers;
}

function readHeadersInBody(lines: Lines): Headers | undefined {
  const headers: Headers = new Map();
  while (lines.current === '\n') lines.take();
  for (;;) {
    if (/^(?:>From|\[PATCH\])\s/.test(lines.current)) return undefined;
    const name = REPORTED_HEADER.exec(lines.current)?.[1]?.toLowerCase();
    if (name === undefined || headers.has(name)) break;
    const folded = [lines.take()];
    while (lines.isFolded) folded.push(lines.take());
    const line = folded.map((each, index) => (index < folded.length - 1 ? each.slice(0, -1) : each)).join('');
    if (line.includes('=?')) return undefined;
    // git prints a subject's newline as a second, empty subject, and that is the one that counts.
    headers.set(name, name === 'subject' && line.endsWith('\n') ? '' : splitHeader(line)[1]);
  }
  if (headers.size > 0 && lines.current === '\n') lines.take();
  return headers;
}

function isPlainText(headers: Headers, body: string): boolean {
  const type = headers.get('content-type') ?? 'text/plain';
  const encoding = headers.get('content-transfer-encoding') ?? '8bit';
  const needsConversion = /ascii/i.test(type) && /[\x80-\xff]/.test(body);
  return PLAIN_CONTENT.test(type) && /^(?:[78]bit|binary)$/i.test(encoding) && !needsConversion;
}

/** Decodes RFC 2047 words into UTF-8. Undefined for other character sets, and for malformed words. */
function decodeWords(value: string): string | undefined {
  if (!value.includes('=?')) return value;
  if (value.replace(ENCODED_WORD, ' ').includes('=?')) return undefined;
  const decoded = value
    .replace(new RegExp(`(${ENCODED_WORD.source})[ \\t]+(?==\\?)`, 'gi'), '$1')
    .replace(ENCODED_WORD, (_, charset: string, quoted: string | undefined, base64: string) => {
      const bytes = quoted === undefined ? Buffer.from(base64, 'base64').toString('latin1') : decodeQuoted(quoted);
      return charset.toLowerCase() === 'utf-8' ? bytes : Buffer.from(bytes).toString('latin1');
    });
  return /[\0\n]/.test(decoded) || !isUtf8(Buffer.from(decoded, 'latin1')) ? undefined : decoded;
}

function decodeQuoted(text: string): string {
  return text.replaceAll('_', ' ').replace(/=(..)/g, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
}

function parseSender(from: string): { author: string; email: string } | undefined {
  // Escapes, and quotes within a comment, have rules of their own.
  if (/[\\\f\v]/.test(from) || /^[^(]*\(.*"/.test(from.replace(/^"[^"]*"/, ''))) return undefined;
  const named = (name: string, email: string): { author: string; email: string } => ({
    author: name === '' || name.length > LONGEST_NAME || /[@<>]/.test(name) ? email : name,
    email,
  });
  if (!from.includes('@')) {
    const [, name = '', email = ''] = /^([^<]*)<([^>]*)>/.exec(from) ?? [];
    return named(trim(name), email);
  }
  const text = from.replaceAll('"', '');
  const at = text.indexOf('@');
  const start = Math.max(text.lastIndexOf(' ', at), text.lastIndexOf('<', at)) + 1;
  const end = start + text.slice(start).search(/[ >]|$/);
  const name = trim(squeeze(text.slice(0, start).replace(/<$/, ' ') + text.slice(end + 1)));
  return named(name.replace(/^\((.*)\)$/s, '$1'), text.slice(start, end));
}

/** Asks git, whatever the user's settings. Undefined if git cannot read the mail. */
export async function runMailinfo(repository: Repository, mail: string): Promise<MailInfo | undefined> {
  return withScratchDirectory(repository.scratchParent, async (directory) => {
    const bodyFile = join(directory, 'body');
    const { status, stdout } = await repository.programs.run(
      'git',
      [...NEUTRAL_SETTINGS, 'mailinfo', '-k', '--no-scissors', bodyFile, '/dev/null'],
      { input: Buffer.from(mail, 'latin1'), allow: [1, 128] },
    );
    if (status !== 0) return undefined;
    const fields = new Map(stdout.toString('latin1').split('\n').map(splitHeader));
    const [author, email, subject, date] = ['author', 'email', 'subject', 'date'].map((name) => fields.get(name));
    return { author, email, subject, date, body: readFileIfExists(bodyFile)?.toString('latin1') ?? '' };
  });
}
