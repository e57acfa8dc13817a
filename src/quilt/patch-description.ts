// Who wrote a patch and why, as dgit finds it out through `gbp pq import`: the patch is read as a mail, and then
// again for DEP-3 fields. The oddities are kept on purpose, since commit ids depend on every byte.
import { fieldValue, parseDep3, trimValue, trimValueStart, type Dep3Header } from '../debian/dep3.ts';
import { parseMail, runMailinfo, type MailInfo } from '../git/mailinfo.ts';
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

export async function describePatch(patcher: Patcher, patch: Patch): Promise<PatchDescription> {
  const found = addDep3Fields(await readAsMail(patcher, patch), parseDep3(patch.content));
  return { ...found, subject: found.subject ?? subjectFromName(patch.name) };
}

/** The part of a patch that is read as a mail, with one character for each byte. */
function mailPart(content: Buffer): string {
  const text = content.toString('latin1');
  return text.startsWith('---\n') ? '' : text.slice(0, text.indexOf('\n---\n') + 1 || undefined);
}

async function readAsMail({ repository, reporter }: Patcher, { name, content }: Patch): Promise<MailInfo> {
  const mail = mailPart(content);
  if (!/[^ \t-\r]/.test(mail)) return { body: '' };
  let info = parseMail(mail);
  if (!info) {
    reporter.debug(`falling back to git mailinfo: ${name}`);
    info = await runMailinfo(repository, mail);
  }
  // dgit gives up here, so there is no id to match. The usual cause is an encoding that is declared but not used.
  if (!info || info.body.includes('\0')) info = parseMail(mail.replace(CONTENT_HEADER, '')) ?? info;
  if (!info) reporter.warn(`patch ${name}: git cannot read its mail headers; its commit may lack the description`);
  const [author, email, subject, date] = [info?.author, info?.email, info?.subject, info?.date].map((value) =>
    value === undefined ? undefined : trimValue(Buffer.from(value, 'latin1').toString()),
  );
  const body = fromByteText(info?.body ?? '').replace(
    /[\0\udc80-\udcff]/gu,
    (byte) => `\\x${(byte.charCodeAt(0) & 0xff).toString(16).padStart(2, '0')}`,
  );
  return { author, email, subject, date, body };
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
