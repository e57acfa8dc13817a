// Starts the entry after a pull. The usual rules then go on with it, as with any unfinished entry.
import { type OutlineItem, outlineLines } from '../../../debian/changelog-outline.ts';
import { EntryWriter, backportLine } from '../../../debian/changelog-writer.ts';
import { parseChangelog, topEntry, UNRELEASED } from '../../../debian/changelog.ts';
import { followsConvention, nextVersion, raiseLastNumber } from '../../../debian/version-conventions.ts';
import { compareVersions, type Version, withoutRevision } from '../../../debian/version.ts';
import type { EntryFacts, EntryRequest } from '../entry.ts';
import { lastRelease } from '../history.ts';
import { firstUnused } from '../numbering.ts';
import { type SpecialUpload, vendorOf } from '../target.ts';
import { isLaterUpstream } from '../merged-upstream.ts';
import type { AfterPulls, ParentMerge } from './merge.ts';

/** The parent's version with our suffix, unless we have had a higher one. */
function versionAfter({ parent, ownRelease, numbering }: ParentMerge, planned: Version | undefined): Version {
  const merged = nextVersion(parent.version, numbering);
  const isAhead = ownRelease && compareVersions(ownRelease.version, merged) >= 0;
  const version = isAhead ? nextVersion(ownRelease.version, numbering) : merged;
  // An unfinished entry may be for an upstream release that neither side has uploaded.
  if (!planned || !isLaterUpstream(planned, version) || withoutRevision(planned) === planned) return version;
  return followsConvention(planned, numbering) ? planned : nextVersion(planned, numbering);
}

function itemsOf({ numbering, parentName, remaining, dropped }: ParentMerge): OutlineItem[] {
  const list = (text: string, children: readonly OutlineItem[]): OutlineItem[] =>
    children.length > 0 ? [{ text, children }] : [];
  const merge = `Merge from ${parentName}.`;
  const opening = remaining.length > 0 ? `${merge} Remaining changes:` : merge;
  const rebuild = numbering.kind === 'stable' ? [{ text: backportLine(numbering.release.series), children: [] }] : [];
  return [
    ...('release' in numbering
      ? [...rebuild, ...list('Remaining changes:', remaining)]
      : [{ text: opening, children: remaining }]),
    ...list('Dropped changes:', dropped),
  ];
}

/** A backport or a stable update goes on as one, without its option. */
function impliedUpload({ numbering, ownRelease }: ParentMerge, request: EntryRequest): SpecialUpload | undefined {
  if (numbering.kind !== 'backport' && numbering.kind !== 'stable') return undefined;
  const { series } = numbering.release;
  const last = request.suite ?? ownRelease?.distribution;
  return {
    kind: numbering.kind,
    suite: numbering.kind === 'backport' && last === `${series}-backports-sloppy` ? last : series,
  };
}

/** Whether there is no call for an upload of our own. A backport needs one in any case. */
export function needsNoEntry({ isParents, numbering }: ParentMerge, request: EntryRequest): boolean {
  const isAskedFor = request.upload || request.newVersion || request.increment || request.finish === 'snapshot';
  return isParents && !isAskedFor && !('release' in numbering);
}

export function startEntry(
  { text, outdated, merge }: AfterPulls,
  request: EntryRequest,
  facts: EntryFacts,
): { request: EntryRequest; facts: EntryFacts } {
  if (!merge && !outdated) return { request, facts };
  const { trailer, settings, tables, unlisted } = facts;
  const top = topEntry(parseChangelog(text));
  const isNew =
    top.distribution !== UNRELEASED && facts.revision.changelog.entries.some(({ version }) => version === top.version);
  const entry = isNew ? EntryWriter.newEntry(text, top.version, trailer, settings.urgency) : new EntryWriter(text);
  const known = { ...facts, previous: lastRelease(facts.changelog) };
  const finished = (more: Partial<EntryFacts>): EntryFacts => ({
    ...facts,
    ...more,
    text: entry.text,
    changelog: parseChangelog(entry.text),
  });
  const isStale = isNew || top.version === outdated;
  if (isStale) entry.sign(trailer, settings.grouping);
  if (!merge) {
    const last = known.previous?.version ?? top.version;
    const vendor = vendorOf(tables, { ...facts, suite: request.suite, last: known.previous?.distribution });
    const next = last.includes('ubuntu') ? raiseLastNumber(last) : nextVersion(last, { kind: 'maintainer', vendor });
    if (isStale) entry.setVersion(firstUnused(next, known));
    return { request, facts: finished({}) };
  }

  if (isStale || !followsConvention(top.version, merge.numbering))
    entry.setVersion(firstUnused(versionAfter(merge, isNew ? undefined : top.version), known));
  entry.prependLines(itemsOf(merge).map((item) => outlineLines(item)));
  const implied = impliedUpload(merge, request);
  const isUbuntu = merge.numbering.kind === 'maintainer';
  return {
    request: { ...request, upload: request.upload ?? implied },
    facts: finished({
      distro: isUbuntu ? 'ubuntu' : facts.distro,
      ownSuite: merge.ownRelease?.distribution.split(' ')[0] ?? facts.ownSuite,
      unlisted: { ...unlisted, items: merge.newItems },
    }),
  };
}
