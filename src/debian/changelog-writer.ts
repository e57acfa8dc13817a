// The changelog entry for a new upstream release.
import { formatChangelog, parseChangelog, topEntry, UNRELEASED } from './changelog.ts';
import { trimEnd } from './text.ts';
import type { Version } from './version.ts';

/** A top entry that is still UNRELEASED takes the new version and the items; otherwise there is a new one. */
export function withReleaseEntry(text: string, version: Version, items: readonly string[], trailer: string): string {
  const changelog = parseChangelog(text);
  const top = topEntry(changelog);
  const lines = items.map((item) => `${wrap(item)}\n`).join('');
  const end = top.text.indexOf('\n -- ');
  if (top.distribution !== UNRELEASED || end < 0) {
    const entry = `${top.source} (${version}) UNRELEASED; urgency=medium\n\n${lines}\n -- ${trailer}\n\n`;
    return changelog.preamble + entry + text.slice(changelog.preamble.length);
  }
  const heading = top.text.slice(0, top.text.indexOf('\n'));
  const body = trimEnd(top.text.slice(heading.length, end)).replace(/^\s*\n/, '');
  const older = body && `${gap(body)}${body}\n`;
  const continued = `${heading.replace(/\([^)]*\)/, `(${version})`)}\n\n${lines}${older}${top.text.slice(end)}`;
  const { preamble, entries, tail } = changelog;
  return formatChangelog({ preamble, entries: entries.with(0, { ...top, text: continued }), tail });
}

/** A section of one person's changes stands apart. */
function gap(body: string): string {
  return /^ +\[/.test(body) ? '\n' : '';
}

function wrap(item: string): string {
  const lines = ['  *'];
  for (const word of item.split(' ')) {
    const last = lines.pop() ?? '';
    lines.push(...(last.length > 3 && last.length + word.length >= 79 ? [last, `    ${word}`] : [`${last} ${word}`]));
  }
  return lines.join('\n');
}
