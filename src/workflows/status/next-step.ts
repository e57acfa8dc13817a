// The next command to type: that of the first thing which stands between HEAD and a release, in the archive and
// on the forge.
import { UNRELEASED } from '../../debian/changelog.ts';
import { nextVersion } from '../../debian/version-conventions.ts';
import { compareVersions } from '../../debian/version.ts';
import { countCommits } from '../../packaging/forge/standing.ts';
import { shortId } from '../../git/object.ts';
import { isSplittingMode, type QuiltMode } from '../../quilt/mode.ts';
import { abbreviateList } from '../../system/reporter.ts';
import { command as suggest } from '../../system/shell.ts';
import type { SourceOnlyPolicy } from '../../upload/policy.ts';
import type { ArchiveComparison } from './archive.ts';
import type { ForgeComparison } from './forge.ts';
import { BUILD_SOURCE } from './missing-origs.ts';
import type { NextStep, StatusReport } from './report.ts';
import { finishTagUpload } from './upload-tag.ts';

export interface Situation {
  readonly report: Omit<StatusReport, 'next'>;
  readonly comparison: ArchiveComparison | undefined;
  readonly forge: ForgeComparison | undefined;
  readonly split: boolean;
  readonly hasUnappliedSeriesChange: boolean;
  readonly fittingMode: QuiltMode | undefined;
  /** Whether one of the unfinished pushes is of HEAD's version. The others cannot be completed from here. */
  readonly isBeingPushed: boolean;
  /** Whether the last upload was made through the tag2upload service. */
  readonly uploadsByTag: boolean;
  /** How many items `dgit changelog` would add. It is 0 where that makes no difference to the advice. */
  readonly unlistedCommits: number;
  /** Whether HEAD is gbp's patch queue, where nothing is to be built or committed to debian/. */
  readonly isPatchQueue?: boolean;
  /** Mends the series, if that is what is wrong. */
  readonly mendCommand?: string;
  /** Writes an entry of ours, if the top one came with a merged upload. */
  readonly ownEntryCommand?: string;
  /** Whether the changelog has one entry, or the suite was seen to lack the package. */
  readonly isFirstRelease: boolean;
  /** The changelog's suite, if a plain `dgit fetch` would take another. */
  readonly suiteToName: string | undefined;
  readonly policy: SourceOnlyPolicy;
  readonly getOrigs: NextStep | undefined;
  /** The kind of untracked files that are there, if the clean mode makes a build refuse them. */
  readonly refusedFiles: 'unignored' | 'all' | undefined;
}

function step(command: string, reason: string): NextStep {
  return { command, reason };
}

function fetchCommand({ suiteToName }: Situation): string {
  return suggest`dgit fetch ${suiteToName ?? []}`;
}

function finishWork({ report: { uncommitted, unfinished }, isBeingPushed }: Situation): NextStep | undefined {
  if (uncommitted.conflicted > 0)
    return step('git add -u', 'once you have resolved the conflicts that "git status" lists');
  const [first] = unfinished;
  const commit =
    uncommitted.staged + uncommitted.unstaged > 0
      ? step('git commit -a', 'only what is committed is built and pushed')
      : undefined;
  // `patches finish` takes commits, while the commands that continue other work take what is staged.
  if (!first || (first.kind === 'push' && !isBeingPushed) || (first.kind === 'edit' && commit)) return commit;
  return step(first.continueCommand, first.description);
}

function leavePatchQueue({ isPatchQueue }: Situation): NextStep | undefined {
  return isPatchQueue ? step('gbp pq export', 'when the commits of this patch queue are ready') : undefined;
}

/** Stashing loses nothing, whether the files are what a build left or work that was never added. */
function clearTheWay({ refusedFiles }: Situation): NextStep | undefined {
  if (!refusedFiles) return undefined;
  const command = `git stash ${refusedFiles === 'all' ? '--all' : '--include-untracked'}`;
  return step(command, 'a build refuses untracked files; first commit those that belong to the package');
}

function getOrigs(situation: Situation): NextStep | undefined {
  return (situation.getOrigs?.command === BUILD_SOURCE ? clearTheWay(situation) : undefined) ?? situation.getOrigs;
}

function mendSource({ report, fittingMode, hasUnappliedSeriesChange, mendCommand }: Situation): NextStep | undefined {
  const { problem, quiltMode } = report;
  if (!problem) return undefined;
  if (mendCommand) return step(mendCommand, 'the series does not apply');
  if (quiltMode && fittingMode)
    return step(
      `git config dgit.default.quilt-mode ${fittingMode}`,
      `--quilt=${quiltMode.name} does not fit this layout`,
    );
  const stray = report.layout.name === 'unapplied' ? (report.commitsNotYetPatches ?? []) : [];
  if (stray.length > 0)
    return step(
      suggest`dgit patches add ${stray.map(({ commit }) => shortId(commit))}`,
      'on this branch, changes to upstream files belong in debian/patches',
    );
  if (quiltMode && !isSplittingMode(quiltMode.name) && hasUnappliedSeriesChange)
    return step('dgit patches apply', 'the upstream files have not followed debian/patches');
  return step('dgit quilt-fixup', 'once the problem is mended');
}

function catchUp({ comparison, split }: Situation): NextStep | undefined {
  if (!comparison || comparison.report.behind === 0) return undefined;
  const { suite, version, ahead } = comparison.report;
  if (comparison.acknowledged && (ahead > 0 || split)) return undefined;
  const { differingPaths: paths } = comparison;
  const reason = paths
    ? `the archive's ${version} differs from its tag in ${abbreviateList(paths)}`
    : `HEAD lacks the archive's ${version}`;
  return step(suggest`dgit pull ${suite}`, reason);
}

/** A release's tags do not wait for the next release. */
function pushTags({ forge }: Situation): NextStep | undefined {
  const [tag] = forge?.report.unpushedTags ?? [];
  return tag === undefined ? undefined : step('dgit vcs push', `the forge has not been sent the tag ${tag}`);
}

function pushBranches({ forge }: Situation): NextStep | undefined {
  if (!forge?.unpushedBranches.length) return undefined;
  return step('dgit vcs push', `the forge lacks commits of ${forge.unpushedBranches.join(' and ')}`);
}

/** A version that is tagged on the forge has most likely been uploaded, and then its origs are the archive's. */
function fetchRelease(situation: Situation): NextStep | undefined {
  const { report, forge, comparison } = situation;
  const { version } = report.package;
  if (!forge?.isReleasedThere || (comparison && compareVersions(version, comparison.report.version) <= 0))
    return undefined;
  const push = `dgit push-source${comparison ? '' : ' --new'}`;
  return step(fetchCommand(situation), `${version} is tagged on the forge; if it was never uploaded, use "${push}"`);
}

function writeChangelog({ report, comparison, unlistedCommits, ownEntryCommand }: Situation): NextStep | undefined {
  const { version, suite } = report.package;
  if (ownEntryCommand)
    return step(ownEntryCommand, `the entry for ${version} came with a merge, and yours needs a version of its own`);
  const theirs = comparison?.report.version;
  if (theirs && compareVersions(version, theirs) <= 0) {
    const reason = `an upload needs a version above the archive's ${theirs}`;
    if (suite !== UNRELEASED && compareVersions(version, theirs) === 0)
      return step(unlistedCommits > 0 ? 'dgit changelog' : 'dgit changelog --increment', reason);
    // An unfinished entry keeps its version unless it is given another.
    const next = nextVersion(theirs, { kind: 'maintainer', vendor: theirs.includes('ubuntu') ? 'ubuntu' : 'debian' });
    return step(suggest`dgit changelog --new-version=${next}`, reason);
  }
  if (suite !== UNRELEASED) return undefined;
  if (unlistedCommits === 0) return step('dgit changelog --release', 'when the work is ready for upload');
  return step('dgit changelog', `the entry lacks ${countCommits(unlistedCommits)}`);
}

function upload(situation: Situation): NextStep | undefined {
  const { report, comparison, isFirstRelease, policy } = situation;
  const own = report.package;
  if (comparison?.isUploaded) return undefined;
  const writing = writeChangelog(situation);
  if (writing) return writing;
  if (!comparison && !isFirstRelease)
    return step(
      fetchCommand(situation),
      'it is not known what the archive has; if it lacks the package, push with --new',
    );

  const needsBinaries = policy === 'never' || (policy === 'not-wholly-new' && !comparison);
  // push-source takes only what is committed, so untracked files do not stop it.
  const clearing = needsBinaries ? clearTheWay(situation) : undefined;
  if (clearing) return clearing;
  const push = needsBinaries ? 'dgit build && dgit push-built' : 'dgit push-source';
  const leftOut = report.uncommitted.untracked > 0 ? ', without the untracked files,' : '';
  const reason = `it uploads ${own.version}${leftOut} to ${own.suite}`;
  if (situation.uploadsByTag && situation.forge && !needsBinaries) return step('dgit push-tag', reason);
  if (!comparison) return step(`${push} --new`, `${reason} as a new package`);
  if (comparison.report.behind === 0) return step(push, reason);
  return step(
    `${push} --trust-changelog`,
    `${reason}; only the changelog shows that HEAD has ${comparison.report.version}`,
  );
}

export function nextStep(situation: Situation): NextStep | null {
  return (
    finishWork(situation) ??
    leavePatchQueue(situation) ??
    situation.forge?.catchUp ??
    finishTagUpload(situation.report, fetchCommand(situation)) ??
    pushTags(situation) ??
    fetchRelease(situation) ??
    getOrigs(situation) ??
    mendSource(situation) ??
    catchUp(situation) ??
    upload(situation) ??
    pushBranches(situation) ??
    null
  );
}
