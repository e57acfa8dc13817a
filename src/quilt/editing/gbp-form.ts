// New patches as `gbp pq export` writes them. Whatever in a commit would not survive `gbp pq import` is settled here,
// once, so that importing and exporting such a patch gives back every byte.
import { posix } from 'node:path';
import { trim, trimEnd } from '../../debian/text.ts';
import type { StoredCommit } from '../../git/commit.ts';
import { asValidUtf8, identFormatter, parseIdent } from '../../git/ident.ts';
import { shortId } from '../../git/object.ts';
import { encodeBytes, isAscii } from '../../system/bytes.ts';
import { defuse, inUtf8, isUsableName, parseSignature } from '../fixup/describe-commit.ts';
import { generateGbpDiff } from '../fixup/generate-diffs.ts';
import type { Patcher } from '../patch.ts';
import { formatMailField } from './mail-field.ts';
import type { PatchForm } from './new-patch.ts';
import { readMessage } from './patch-commit.ts';
import { requirePatchable } from './refresh.ts';

/** What gbp.conf says to `gbp pq`. */
export interface GbpPatchSettings {
  /** What goes in front of a patch's name; nothing without `patch-numbers`. */
  readonly prefix: (position: number) => string;
  readonly renumber: boolean;
  readonly abbrev: number;
}

const LONGEST_NAME = 63;
const SUFFIX = '.patch';
const NO_SUBJECT = 'Change without a description';
const MIME_FIELDS = 'MIME-Version: 1.0\nContent-Type: text/plain; charset="utf-8"\nContent-Transfer-Encoding: 8bit\n';
const COMMAND = /^gbp(?:(?:-pq)?:[ \t]+([-\w]+)|-pq-(topic):)(.*)$/i;
/** git mailinfo ends the message at such a line. */
const END_OF_MESSAGE = /^(?:---[ \t]*$|diff -|Index: )/;
/** As a body's first line, git mailinfo takes this for a header field. */
const FIELD_IN_BODY = /^(?:(?:from|subject|date):|>From\s|\[PATCH\]\s)/i;

interface GbpMessage {
  readonly firstLine: string;
  /** The first paragraph, as one line. */
  readonly subject: string;
  readonly body: string;
  /** The values of the `Gbp-Pq:` lines, by their commands in lower case. */
  readonly commands: ReadonlyMap<string, string>;
}

function readGbpMessage(commit: StoredCommit): GbpMessage {
  const { text } = readMessage({ message: asValidUtf8(inUtf8(commit).message).replace(/\r\n?/g, '\n') });
  const [firstLine = '', ...rest] = text.split('\n');
  const commands = new Map<string, string>();
  const lines = [firstLine];
  for (const line of rest) {
    const [, command, oldCommand, value = ''] = COMMAND.exec(line) ?? [];
    const name = command ?? oldCommand;
    if (name === undefined) lines.push(trimEnd(line));
    else commands.set(name.toLowerCase(), trim(value));
  }
  const [title = '', ...paragraphs] = trimEnd(lines.join('\n')).split(/\n{2,}/);
  return { firstLine, subject: oneLine(title) || NO_SUBJECT, body: paragraphs.join('\n\n'), commands };
}

/** git mailinfo fails on `=?` unless an encoded word follows, and gbp does not encode it. */
function oneLine(text: string): string {
  return text
    .replace(/[\s\p{Cc}]+/gu, ' ')
    .replaceAll('=?', '= ?')
    .trim();
}

/** As `git format-patch` names a file. */
function slug(firstLine: string): string {
  return firstLine
    .replace(/[^\w.]+/g, '-')
    .replace(/\.+/g, '.')
    .replace(/(?<![-.])[-.]+$/, '')
    .replace(/^-/, '');
}

/** The name that `renumber` gives to a patch. */
export function renumbered(name: string, position: number, { prefix }: GbpPatchSettings): string {
  const base = posix.basename(name);
  return name.slice(0, -base.length) + prefix(position) + base.replace(/^\d+[-_]*/, '');
}

function nameFor({ reporter }: Patcher, settings: GbpPatchSettings, commit: StoredCommit, position: number): string {
  const { firstLine, commands } = readGbpMessage(commit);
  const [given, topic] = ['name', 'topic'].map((kind) => {
    const value = commands.get(kind);
    if (value === undefined || isUsableName(value)) return value;
    reporter.warn(`commit ${shortId(commit.id)}: ignoring the patch ${kind} "${value}", which is not a safe file name`);
    return undefined;
  });
  if (commands.has('ignore'))
    reporter.warn(`commit ${shortId(commit.id)} says "Gbp-Pq: Ignore", but its change is kept as a patch`);
  const prefix = settings.prefix(position);
  const stem = (prefix === '' ? slug(firstLine).replace(/^[-.]+/, '') : slug(firstLine)) || 'change';
  const name = given ?? `${(prefix + stem).slice(0, LONGEST_NAME - SUFFIX.length)}${SUFFIX}`;
  const path = topic === undefined ? name : `${topic}/${name}`;
  return given !== undefined && settings.renumber ? renumbered(path, position, settings) : path;
}

function quoteBody(body: string): string {
  const isMisread = (line: string, index: number): boolean =>
    END_OF_MESSAGE.test(line) || (index === 0 && FIELD_IN_BODY.test(line));
  return defuse(body)
    .split('\n')
    .map((line, index) => (isMisread(line, index) ? `> ${line}` : line))
    .join('\n');
}

/** gbp shifts a zone such as -0330 by an hour at every export, but keeps a whole hour. The instant stays the same. */
function inStableZone(date: string): string {
  return date.replace(/( -\d\d)\d\d$/, '$100');
}

async function headerFor({ repository }: Patcher, commit: StoredCommit): Promise<string> {
  const { subject, body } = readGbpMessage(commit);
  const written = asValidUtf8(inUtf8(commit).author);
  const author = parseIdent((await identFormatter(repository.programs)(parseIdent(written))) ?? written);
  // git mailinfo takes quotes and backslashes out of a name, and takes one with an @ for the address.
  const plain = author.name === author.email ? '' : author.name.replace(/["\\]/g, '').replaceAll('@', ' at ');
  const name = oneLine(plain) || author.email;
  return [
    formatMailField('From', /[,.@()[\]:;]/.test(name) ? `"${name}"` : name, author.email),
    `Date: ${parseSignature(`<> ${inStableZone(author.date)}`).date}\n`,
    formatMailField('Subject', subject),
    isAscii(body) ? '' : MIME_FIELDS,
    '\n',
    body && `${quoteBody(body)}\n`,
    '---\n',
  ].join('');
}

export function gbpForm(patcher: Patcher, settings: GbpPatchSettings): PatchForm {
  return {
    name: async (commit, position) => nameFor(patcher, settings, commit, position),
    async content(commit, name, change) {
      await requirePatchable(patcher, name, change);
      const [header, diff] = await Promise.all([
        headerFor(patcher, commit),
        generateGbpDiff(patcher.repository, change, settings.abbrev),
      ]);
      return encodeBytes(header + diff);
    },
  };
}
