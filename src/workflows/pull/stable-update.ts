// A stable update as the base of a pull, in the place of the version that it updates, which no archive has any more.
import type { ThreeSides } from '../../debian/changelog-merge.ts';
import { type ChangelogEntry, UNRELEASED } from '../../debian/changelog.ts';
import { releaseInVersion } from '../../debian/version-conventions.ts';
import type { Version } from '../../debian/version.ts';
import { mergeTrees } from '../../git/merge.ts';
import { findVersionAtHand } from '../../packaging/merge/base.ts';
import type { Side } from '../../packaging/merge/side.ts';
import { splitPatch } from '../../quilt/editing/patch-text.ts';
import { patched } from '../../quilt/editing/refresh.ts';
import { readText } from '../../quilt/package-tree.ts';
import { type SeriesStep, unlessFaulty } from '../../quilt/patched-tree.ts';
import { DgitError } from '../../system/error.ts';
import { abbreviateList } from '../../system/reporter.ts';
import { command } from '../../system/shell.ts';
import type { BaseQuestion, ChosenBase } from './choose-base.ts';
import { unavailable } from './no-base.ts';

/** The last of the stable updates that directly follow `common` in our changelog, if theirs is a later upstream release. */
export async function findStableUpdate(
  question: BaseQuestion,
  common: ChangelogEntry,
): Promise<ChosenBase | undefined> {
  const { entries } = question.head.changelog;
  const later = entries.slice(
    0,
    entries.findIndex(({ version }) => version === common.version),
  );
  const isUpdate = ({ version, distribution }: ChangelogEntry): boolean =>
    distribution !== UNRELEASED &&
    releaseInVersion(version)?.kind === 'stable' &&
    /deb\d+u\d+$|ubuntu[\d.]+$/.test(version);
  for (const entry of later.slice(later.findLastIndex((each) => !isUpdate(each)) + 1)) {
    const found = await findVersionAtHand(question, entry);
    if (found) return { ...found, updateOf: common };
  }
  return undefined;
}

export function stableUpdateError(
  question: BaseQuestion,
  common: ChangelogEntry,
  update: Version,
  reason: string,
): DgitError {
  return unavailable(question, common, 'the newest version that both changelogs have', [
    `To carry only what came after the stable update ${update}: ${command`--base=${update}`}`,
    `That leaves out the update's own changes; ${reason}.`,
  ]);
}

/** Whether its header shows that a patch is older than an upload, and so no part of a later one. */
function predates(patch: SeriesStep, { date = '' }: ChangelogEntry): boolean {
  const dates = [...splitPatch(patch).header.matchAll(/^(?:Date|Last-Update): *(\S.*)/gim)];
  return dates.length > 0 && dates.every(([, each = '']) => Date.parse(each) < Date.parse(date));
}

/** A patch of the update's own that they lack, and that would still apply, may be a fix that never reached them. */
export async function checkStableUpdate(
  question: BaseQuestion,
  common: ChangelogEntry,
  { base: update, theirs }: ThreeSides<Side>,
): Promise<void> {
  const { repository, importer, reporter } = question.workspace;
  const changelog = await readText(question.incoming.revision.tree, 'debian/changelog');
  const isFixedThere = ({ name }: SeriesStep): boolean => {
    const id = /CVE-\d+-\d+/.exec(name)?.[0];
    return id !== undefined && changelog.includes(id);
  };
  const lacking: string[] = [];
  for (const step of update.steps) {
    if (theirs.steps.some(({ name }) => name === step.name) || predates(step, common) || isFixedThere(step)) continue;
    if (!(await unlessFaulty(patched(importer, theirs.patched, step)))) continue;
    const { tree, conflicts } = await mergeTrees(repository, theirs.patched, step);
    if (conflicts.length === 0 && tree !== theirs.patched) lacking.push(step.name);
  }
  if (lacking.length > 0)
    throw stableUpdateError(question, common, update.version, `${theirs.version} lacks ${abbreviateList(lacking)}`);
  reporter.warn(
    `both changelogs have ${common.version}, but that cannot be had. Merging from its stable update ${update.version}, ` +
      `whose own changes give way to ${theirs.version}.`,
  );
}
