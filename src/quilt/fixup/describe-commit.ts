// The name and header of the patch that a commit becomes.
import { trim } from '../../debian/text.ts';
import type { StoredCommit } from '../../git/commit.ts';
import { shortId } from '../../git/object.ts';
import type { Repository } from '../../git/repository.ts';
import { encodeBytes, isAscii } from '../../system/bytes.ts';
import type { Patcher } from '../patch.ts';

export interface PatchDescription {
  /** Under debian/patches. A number is added if it is taken. */
  readonly name: string;
  readonly header: string;
}

export async function describeCommit(
  { repository, reporter }: Patcher,
  commit: StoredCommit,
  version: string,
): Promise<PatchDescription> {
  const { message, author } = inUtf8(commit);
  const title = message.split('\n', 1)[0] ?? '';
  let body = message.slice(title.length);
  const takeDirective = (kind: string): string | undefined => {
    const line = new RegExp(
      `(?<=\\n)gbp(?:(?:-pq)?: ${kind}|-pq-${kind}:)[ \\t]+([^\\n]*)(?:\\n|$)(?:[ \\t]*\\n)*`,
      'i',
    );
    const value = line.exec(body)?.[1];
    body = body.replace(line, '');
    if (value === undefined || isUsableName(trim(value))) return value && trim(value);
    reporter.warn(`commit ${shortId(commit.id)}: ignoring the patch ${kind} "${value}", which is not a safe file name`);
    return undefined;
  };
  const name = takeDirective('name') ?? (await nameFromTitle(repository, title));
  const topic = takeDirective('topic');
  body = body.replace(/^\n+/, '').replace(/(?<!\n)\n*$/, '');

  const { person, date } = parseSignature(author);
  return {
    name: topic === undefined ? name : `${topic}/${name}`,
    header:
      `From: ${person}\nDate: ${date}\nX-Dgit-Generated: ${version} ${commit.id}\nSubject: ${title}\n\n` +
      `${body && `${defuse(body)}\n`}\n---\n\n`,
  };
}

/** Quotes prose in which dpkg-source or GNU patch would see the start of a diff. */
export function defuse(text: string): string {
  const looksLikeDiff = /(?:^|\n)(?:--- |\+\+\+ |[ \tX]*(?:@@ -|diff --git |Prereq:|\*{8}))/.test(text);
  return looksLikeDiff ? text.replace(/(?<=^|\n)(?=[^\n])/g, '> ') : text;
}

export function isUsableName(name: string): boolean {
  return name.length <= 200 && /^\w[-\w.+=~]*(?:\/\w[-\w.+=~]*)*$/.test(name) && !/(?:^|\.)series$/.test(name);
}

async function nameFromTitle({ programs }: Repository, title: string): Promise<string> {
  const plain = isAscii(title)
    ? title
    : await programs.text('iconv', ['-c', '-f', 'UTF-8', '-t', 'ASCII//TRANSLIT'], {
        input: title,
        env: { LC_ALL: 'C.UTF-8' },
        allow: [1],
      });
  const name = (/[.:]$/.test(title) ? plain.slice(0, -1) : plain)
    .replaceAll(' ', '-')
    .toLowerCase()
    .replace(/[^-a-z0-9_.+=~]/g, '');
  return `${(/^\w/.test(name) ? name : `x-${name}`).slice(0, 40)}.patch`;
}

/** The commit with its author and message converted from the encoding that it declares. */
export function inUtf8(commit: StoredCommit): StoredCommit {
  const { author, message, encoding } = commit;
  return { ...commit, author: toUtf8(author, encoding), message: toUtf8(message, encoding), encoding: undefined };
}

function toUtf8(text: string, encoding: string | undefined): string {
  if (encoding === undefined) return text;
  try {
    return new TextDecoder(encoding).decode(encodeBytes(text));
  } catch {
    return text;
  }
}

/** Splits a git author line. The date is in git's RFC 2822 form, in the author's own zone. */
export function parseSignature(line: string): { person: string; seconds: string; date: string } {
  const [, person = line, seconds = '0', sign = '+', hours = '00', minutes = '00'] =
    /^(.*>) +(\d{1,12}) ([-+])(\d\d)(\d\d)$/s.exec(line) ?? [];
  const offset = Number(`${sign}1`) * (Number(hours) * 3600 + Number(minutes) * 60);
  const local = new Date((Number(seconds) + offset) * 1000).toUTCString().replace(', 0', ', ');
  return { person, seconds, date: local.replace('GMT', offset === 0 ? '+0000' : sign + hours + minutes) };
}
