// What a pull brings in, and what becomes of each change of ours.
import { splitVersion, type Version } from '../../debian/version.ts';
import type { MergedChange } from '../../packaging/merge/merge.ts';
import type { Side } from '../../packaging/merge/side.ts';
import type { PackageRevision } from '../../packaging/revision.ts';
import { PATCH_DIRECTORY } from '../../quilt/series.ts';
import { abbreviateList } from '../../system/reporter.ts';

const MOST_ENTRIES = 10;

/** Their changelog entries that HEAD lacks, the newest first. */
export function describeEntries(head: PackageRevision, theirs: PackageRevision, base: Version): string[] {
  const known = new Set(head.changelog.entries.map(({ text }) => text.trim()));
  const lines: string[] = [];
  for (const { version, distribution, maintainer, text } of theirs.changelog.newestFirst()) {
    if (version === base || known.has(text.trim())) break;
    lines.push(`incoming    ${version} for ${distribution}${maintainer ? `, by ${maintainer}` : ''}`);
  }
  const more = lines.length - MOST_ENTRIES;
  return more > 1 ? [...lines.slice(0, MOST_ENTRIES), `incoming    ${more} earlier versions`] : lines;
}

export function describeTheirChanges(base: Side, theirs: Side, files: readonly string[]): string[] {
  const [old, now] = [base, theirs].map(({ steps }) => new Map(steps.map(({ name, content }) => [name, content])));
  const names = (from: typeof old, test: (name: string, content: Buffer) => boolean): string[] =>
    [...(from ?? [])].flatMap(([name, content]) => (test(name, content) ? name : []));
  const { upstream, revision } = splitVersion(theirs.version);
  const isNewRelease = revision !== undefined && upstream !== splitVersion(base.version).upstream;
  const lists = {
    'upstream release': isNewRelease ? [upstream] : [],
    'new patches': names(now, (name) => !old?.has(name)),
    'changed patches': names(now, (name, content) => old?.get(name)?.equals(content) === false),
    'removed patches': names(old, (name) => !now?.has(name)),
    'changed files': files.filter((path) => path !== 'debian/changelog'),
  };
  return Object.entries(lists).flatMap(([what, list]) =>
    list.length > 0 ? `incoming    ${what}: ${abbreviateList(list)}` : [],
  );
}

export function pathOfChange({ kind, name }: MergedChange): string {
  return kind === 'file' ? name : `${PATCH_DIRECTORY}/${name}`;
}

export function describeChange(change: MergedChange): string {
  const { status, side, kind, takenBy, renamedTo } = change;
  const path = pathOfChange(change);
  const byUpstream = kind === 'removed' ? "upstream has taken the patch's change" : 'by upstream';
  const notes = [
    side === 'theirs' && 'theirs',
    kind === 'edited' && 'the edit of it',
    kind === 'removed' && 'the removal of it',
    kind === 'removed' && status === 'refreshed' && 'what the other side has added to it stays',
    takenBy && (takenBy === 'upstream' ? byUpstream : `in ${takenBy}`),
    renamedTo && `now ${renamedTo}`,
  ].filter(Boolean);
  return `${status.padEnd(11)} ${path}${notes.length > 0 ? ` (${notes.join('; ')})` : ''}`;
}
