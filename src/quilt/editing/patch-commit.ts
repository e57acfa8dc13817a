// How a patch's header becomes a commit's author and message for `patches edit`, and comes back.
import { splitLines, trim, trimEnd } from '../../debian/text.ts';
import type { Commit, StoredCommit } from '../../git/commit.ts';
import { asValidUtf8, identFormatter, normaliseDate, parseIdent } from '../../git/ident.ts';
import { defuse, parseSignature } from '../fixup/describe-commit.ts';
import { describePatch } from '../patch-description.ts';
import type { Patch, Patcher } from '../patch.ts';
import { getField, headerBody, headerTail, setField, unsetField } from './header.ts';
import { splitPatch } from './patch-text.ts';

const NAME_LINE = /^Patch-Name:[ \t]*(?![ \t])(.*\S|)\s*$/;

/** What the header does not say comes from `fallback`, a git author line. */
export async function commitFor(
  patcher: Patcher,
  patch: Patch,
  fallback: string,
): Promise<Pick<Commit, 'author' | 'message'>> {
  const { subject, author, email, date } = await describePatch(patcher, patch);
  const known = parseIdent(fallback);
  const when = (date && (await normaliseDate(patcher.repository.programs, date))) || known.date;
  const person = author || email ? { name: author || email || '', email: email ?? '' } : known;
  // git-dpm writes such a line into the header, and it would hide ours.
  const body = headerBody(unsetField(splitPatch(patch).header, 'Patch-Name'), subject).replaceAll('\0', '');
  const paragraphs = [trim(subject) || patch.name, body, `Patch-Name: ${patch.name}\n`].filter(Boolean);
  return {
    author: asValidUtf8((await identFormatter(patcher.repository.programs)({ ...person, date: when })) ?? fallback),
    message: asValidUtf8(paragraphs.join('\n\n')),
  };
}

export interface Message {
  readonly subject: string;
  readonly body: string;
  /** The first patch that the message names: after a squash there are several. */
  readonly name: string | undefined;
  /** The message without the lines that name patches. */
  readonly text: string;
}

export function readMessage({ message }: Pick<Commit, 'message'>): Message {
  const lines = splitLines(message);
  const [name] = lines.flatMap((line) => NAME_LINE.exec(line)?.[1] ?? []);
  const text = `${trim(lines.filter((line) => !NAME_LINE.test(line)).join(''))}\n`;
  const [subject = '', ...rest] = text.split('\n');
  const body = trimEnd(rest.join('\n'))
    .replace(/^\s*\n/, '')
    .replace(/\n{3,}/g, '\n\n');
  return { subject, body, name, text };
}

/** git drops comment lines and spare white space from any message that passes through an editor. */
function asGitTidiesIt(text: string): string {
  return text
    .split('\n')
    .map(trimEnd)
    .filter((line) => line !== '' && !line.startsWith('#'))
    .join('\n');
}

/** A header for a commit's patch. */
export function newHeader(commit: StoredCommit): string {
  const { subject, body } = readMessage(commit);
  const { person, date } = parseSignature(commit.author);
  return `From: ${person}\nDate: ${date}\nSubject: ${subject}\n\n${body && `${defuse(body)}\n`}---\n`;
}

/** `header` was presented as the commit `before`. Only what the user changed in `after` changes in it. */
export function followCommit(header: string, before: StoredCommit, after: StoredCommit): string {
  const [old, now] = [readMessage(before), readMessage(after)];
  const [oldPerson, person] = [before, after].map(({ author }) => parseSignature(author).person);
  let result = header;
  if (asGitTidiesIt(old.body) !== asGitTidiesIt(now.body)) result = withBody(header, now);
  else if (asGitTidiesIt(old.subject) !== asGitTidiesIt(now.subject) && !old.subject.startsWith('#'))
    result = setField(header, getField(header, 'Subject') === undefined ? 'Description' : 'Subject', now.subject);
  const ownName = getField(header, 'Patch-Name');
  if (ownName !== undefined && now.name && now.name !== old.name) result = setField(result, 'Patch-Name', now.name);
  return person === undefined || person === oldPerson ? result : setField(result, 'Author', person);
}

/** Keeps what the message does not hold: the author, the date, git-dpm's name, and all that follows `---`. */
function withBody(header: string, { subject, body }: Message): string {
  const fields = { From: getField(header, 'From'), Date: getField(header, 'Date'), Subject: subject };
  const head = Object.entries(fields).reduce((text, [name, value]) => (value ? setField(text, name, value) : text), '');
  const name = getField(header, 'Patch-Name');
  const paragraphs = [head, body && `${defuse(body)}\n`, name && `Patch-Name: ${name}\n`].filter(Boolean);
  return `${paragraphs.join('\n')}${paragraphs.length === 1 ? '\n' : ''}${headerTail(header) || '---\n'}`;
}
