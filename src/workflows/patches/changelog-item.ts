// What a patch command's commit says. `dgit changelog` and `gbp dch` make an item of it, so it is worded as one.
import { getField } from '../../quilt/editing/header.ts';
import { splitPatch } from '../../quilt/editing/patch-text.ts';
import type { Rewritten, Stack } from '../../quilt/editing/stack.ts';
import { describePatch } from '../../quilt/patch-description.ts';
import type { Patch, Patcher } from '../../quilt/patch.ts';
import { readPatch } from '../../quilt/applying/series-patches.ts';

export interface ChangelogItem {
  readonly subject: string;
  /** Lines such as `Closes: #123`. */
  readonly bugs?: readonly string[];
}

const MOST_NAMES = 3;

function listNames(names: readonly string[]): string {
  const others = names.slice(Math.min(names.length, MOST_NAMES) - 1);
  const last = others.length > 1 ? `${others.length} more patches` : others.join();
  return [names.slice(0, -others.length).join(', '), last].filter(Boolean).join(' and ');
}

const NUMBERS = String.raw`(?:bug)?#?\s?\d+\b(?:,\s*(?:bug)?#?\s?\d+\b)*`;
const TRACKERS = [
  {
    tag: 'Closes',
    field: 'Bug-Debian',
    url: /\bbugs\.debian\.org\/(?:cgi-bin\/bugreport\.cgi\?(?:\S*[;&])?bug=)?(\d+)/gi,
  },
  { tag: 'LP', field: 'Bug-Ubuntu', url: /\b(?:launchpad\.net\/(?:\S*\/)?\+?bugs?|pad\.lv)\/(\d+)/gi },
] as const;

function numbersAfter(tag: string, text: string): string[] {
  const lists = text.match(new RegExp(String.raw`\b${tag}:[ \t]*${NUMBERS}`, 'gi')) ?? [];
  return lists.flatMap((list) => list.match(/\d+/g) ?? []);
}

/** The bugs that a patch fixes, less those that `subject` closes already. Upstream's `Closes` means its own tracker. */
function bugLines(text: string, subject: string, isUpstreams: boolean): string[] {
  return TRACKERS.flatMap(({ tag, field, url }) => {
    const fields =
      text.match(new RegExp(`^(?:${field}|Bug${isUpstreams ? '' : `|${tag}`}):.*`, 'gim'))?.join('\n') ?? '';
    const numbers = new Set([
      ...(isUpstreams ? [] : numbersAfter(tag, text)),
      ...numbersAfter(field, fields),
      ...Array.from(fields.matchAll(url), ([, number = '']) => number),
    ]);
    for (const number of numbersAfter(tag, subject)) numbers.delete(number);
    return numbers.size === 0 ? [] : `${tag}: ${Array.from(numbers, (number) => `#${number}`).join(', ')}`;
  });
}

/** `lead` takes the place of "Add patch". */
export async function addedItem(patcher: Patcher, patch: Patch, lead?: string): Promise<ChangelogItem> {
  const { header } = splitPatch(patch);
  const origin = /^(?:upstream|backport)\b/i.exec(getField(header, 'Origin') ?? '')?.[0].toLowerCase();
  // Without a name, a patch that has no subject is not given one.
  const described = await describePatch(patcher, { ...patch, name: '' });
  const title = described.subject
    .replace(/^(?:\[[^\]]*\bPATCH\b[^\]]*\]\s*)+/i, '')
    .replace(/[\s\p{Cc}]+/gu, ' ')
    .trim();
  // In a changelog, upstream's "closes: #12" would close Debian's bug of that number.
  const safeTitle = origin ? title.replace(/\b(closes|lp):/gi, '$1') : title;
  const usualLead =
    { upstream: 'Add upstream patch', backport: 'Backport upstream patch' }[origin ?? ''] ?? 'Add patch';
  const subject = title ? `${lead ?? usualLead}: ${safeTitle}` : `Add ${patch.name}`;
  return { subject, bugs: bugLines(header, subject, origin !== undefined) };
}

export function droppedItem(names: readonly string[]): ChangelogItem {
  return { subject: `Drop ${listNames(names)}` };
}

export function describedItem(name: string, before: string, after: string): ChangelogItem {
  const named = Array.from(`${before}\n${after}`.matchAll(/^([A-Z][-\w]*):\s/gm), ([, field = '']) => field);
  const fields = [...new Set(named)].filter((field) => getField(before, field) !== getField(after, field));
  const forwarded = fields.includes('Forwarded') ? getField(after, 'Forwarded') : undefined;
  if (forwarded && fields.every((field) => /^(?:Forwarded|Bug|Last-Update)$/.test(field))) {
    if (/^not[- ]needed\b/i.test(forwarded)) return { subject: `Mark ${name} as not needing to be forwarded` };
    if (!/^not?\b/i.test(forwarded)) return { subject: `Mark ${name} as forwarded upstream` };
  }
  if (fields.length === 0 || fields.some((field) => /^(?:Subject|Description)$/.test(field)))
    return { subject: `Update the description of ${name}` };
  if (fields.length > MOST_NAMES) return { subject: `Update the header of ${name}` };
  return { subject: `Update the ${listNames(fields)} ${fields.length === 1 ? 'field' : 'fields'} of ${name}` };
}

/** The lines that a patch adds and removes, which stay the same when it is merely refreshed. */
function changedLines(patch: Patch): string {
  const hunks = splitPatch(patch).sections.map(({ diff }) => /\n@@ -.*/s.exec(diff)?.[0] ?? diff);
  return (hunks.join('').match(/\n[-+][^\n]*/g) ?? []).toSorted().join('');
}

/** All that an edit did to the series. `oldNames` has the former name of each patch that was renamed. */
export async function editedItem(
  { patcher, steps }: Stack,
  { tree, outcomes }: Rewritten,
  oldNames: ReadonlyMap<string, string>,
): Promise<ChangelogItem> {
  const added: ChangelogItem[] = [];
  const names: Record<'updated' | 'described' | 'refreshed', string[]> = { updated: [], described: [], refreshed: [] };
  const order: string[] = [];
  for (const { name, status } of outcomes) {
    if (status === 'dropped') continue;
    const patch = await readPatch(patcher, tree, name);
    const old = steps.find((step) => step.name === (oldNames.get(name) ?? name));
    if (old) order.push(old.name);
    if (!old) added.push(await addedItem(patcher, patch));
    else if (changedLines(old) !== changedLines(patch)) names.updated.push(name);
    else if (splitPatch(old).header !== splitPatch(patch).header) names.described.push(name);
    else if (!old.content.equals(patch.content)) names.refreshed.push(name);
  }
  const listed = steps.map(({ name }) => name);
  const clause = (verb: string, list: readonly string[]): string[] =>
    list.length > 0 ? [`${verb} ${listNames(list)}`] : [];
  const clauses = [
    ...added.map(({ subject }) => subject.replace(/\.$/, '')),
    ...clause(
      'Drop',
      listed.filter((name) => !order.includes(name)),
    ),
    ...clause('Update', names.updated),
    ...clause(
      'Rename',
      Array.from(oldNames, ([name, old]) => `${old} to ${name}`),
    ),
    ...clause('Update the description of', names.described),
    ...(listed.filter((name) => order.includes(name)).join() === order.join() ? [] : ['Reorder the patches']),
  ];
  const [first = 'Refresh the patches', ...rest] = clauses.length > 0 ? clauses : clause('Refresh', names.refreshed);
  return {
    subject: [first, ...rest.map((text) => text.replace(/^./, (letter) => letter.toLowerCase()))].join('; '),
    bugs: added.flatMap(({ bugs = [] }) => bugs),
  };
}
