// Who wrote a patch and why, as dgit finds it out through `gbp pq import`: the patch is read as a mail, and then
// again for DEP-3 fields. The oddities are kept on purpose, since commit ids depend on every byte.
import { fieldValue, parseDep3, trimValue, trimValueStart, type Dep3Header } from '../debian/dep3.ts';
import { parseMail, runMailinfo, type MailInfo } from '../git/mailinfo.ts';
import { overFixedLimit } from '../system/limits.ts';
import { TextBuilder } from '../system/text-builder.ts';
import { countLines, nextLine } from './applying/hunk-text.ts';
import { patchOverLimit } from './applying/patch-limits.ts';
import { fromByteText } from './applying/patch-names.ts';
import type { Patch, Patcher } from './patch.ts';

export interface PatchDescription {
  readonly subject: string;
  readonly body: string;
  readonly author?: string;
  readonly email?: string;
  /** As written. */
  readonly date?: string;
}

type Findings = { -readonly [Key in keyof MailInfo]: MailInfo[Key] };

const CONTENT_HEADER = /^content-(?:type|transfer-encoding):.*\r?\n/gim;
const MIME_FIELDS = new Set(['mime-version', 'content-type', 'content-transfer-encoding']);

/** A line at which both readings have surely ended, whatever the headers before it. */
const DIFF_START = /(?:^|\n)(?:diff -|--- [^ \t\r\n]|---[ \t\r]*\n)[^\n]*\n?/;
const USUAL_HEAD = 64 << 10;
const MOST_DESCRIPTION_LINES = 500_000;

export async function describePatch(patcher: Patcher, patch: Patch): Promise<PatchDescription> {
  const head = headOf(patcher, patch);
  const found = addDep3Fields(await readAsMail(patcher, patch, head), parseDep3(head));
  return { ...found, subject: found.subject ?? subjectFromName(patch.name) };
}

/** The description and the first line of the diff. The rest may be large, so it is not made into a string. */
function headOf({ limits }: Patcher, { name, content }: Patch): Buffer {
  const most = limits['description-size'];
  for (const size of [Math.min(USUAL_HEAD, most), most]) {
    const match = DIFF_START.exec(content.toString('latin1', 0, size));
    if (!match && content.length > size) continue;
    const head = match ? content.subarray(0, nextLine(content, match.index + match[0].length - 1)) : content;
    if (head.length > USUAL_HEAD && countLines(head) > MOST_DESCRIPTION_LINES)
      throw overFixedLimit(`the description of the patch ${name}`, MOST_DESCRIPTION_LINES, 'lines');
    return head;
  }
  throw patchOverLimit(limits, name, 'description-size', 'has a description');
}

/** The part of a patch that is read as a mail, with one character for each byte. */
function mailPart(content: Buffer): string {
  if (content.toString('latin1', 0, 4) === '---\n') return '';
  return content.toString('latin1', 0, content.indexOf('\n---\n') + 1 || undefined);
}

async function readAsMail(patcher: Patcher, { name, content }: Patch, head: Buffer): Promise<MailInfo> {
  const { repository, reporter, limits } = patcher;
  const mail = mailPart(head);
  if (!/[^ \t-\r]/.test(mail)) return { body: '' };
  let info = parseMail(mail);
  if (!info) {
    reporter.debug(`falling back to git mailinfo: ${name}`);
    // In an encoded mail, the description can end anywhere.
    info = await runMailinfo(repository, mailPart(content));
    if ((info?.body.length ?? 0) > limits['description-size'])
      throw patchOverLimit(limits, name, 'description-size', 'has a description');
  }
  // dgit gives up here, so there is no id to match. The usual cause is an encoding that is declared but not used.
  if (!info || info.body.includes('\0')) info = parseMail(mail.replace(CONTENT_HEADER, '')) ?? info;
  if (!info) reporter.warn(`patch ${name}: git cannot read its mail headers; its commit may lack the description`);
  const [author, email, subject, date] = [info?.author, info?.email, info?.subject, info?.date].map((value) =>
    value === undefined ? undefined : trimValue(Buffer.from(value, 'latin1').toString()),
  );
  return { author, email, subject, date, body: withBytesSpelledOut(fromByteText(info?.body ?? '')) };
}

function withBytesSpelledOut(text: string): string {
  const spelled = new TextBuilder();
  let from = 0;
  for (const { 0: byte, index } of text.matchAll(/[\0\udc80-\udcff]/gu)) {
    spelled.add(`${text.slice(from, index)}\\x${(byte.charCodeAt(0) & 0xff).toString(16).padStart(2, '0')}`);
    from = index + 1;
  }
  return spelled.toString() + text.slice(from);
}

function addDep3Fields(mail: MailInfo, { leadingText, fields }: Dep3Header): MailInfo {
  const found: Findings = { ...mail };
  let longText = leadingText;
  let otherFields = '';
  let changed = false;
  for (const field of fields) {
    const value = fieldValue(field);
    if (field.name === 'author' || field.name === 'from') {
      if (found.author !== undefined && found.email !== undefined) continue;
      const [, name = value, email = found.email] = /^([^\n]*)<([^<>]+)>/.exec(trimValue(value)) ?? [];
      found.author = trimValue(name);
      found.email = email;
      changed = true;
    } else if (field.name === 'subject' || field.name === 'description') {
      changed = found.subject === undefined;
      if (!changed) continue;
      const [subject, ...rest] = trimValueStart(value).split('\n');
      found.subject = subject;
      longText = rest.join('\n') + longText;
    } else if (field.name === 'date') {
      if (found.date !== undefined) continue;
      found.date = trimValue(value);
      changed = true;
    } else if (!MIME_FIELDS.has(field.name)) {
      otherFields += field.lines.join('');
      changed = true;
    }
  }
  if (changed) found.body = `${otherFields}${otherFields && '\n'}${longText}${mail.body}`;
  return found;
}

function subjectFromName(name: string): string {
  const stem = name.slice(name.lastIndexOf('/') + 1).replace(/\.(?:patch|diff)$/, '');
  return stem.replace(/^[-0-9]+/, '') || stem;
}
