// The next command to type: that of the first thing which stands between HEAD and an upload.
import { UNRELEASED } from '../../../debian/changelog.ts';
import { compareVersions } from '../../../debian/version.ts';
import { isSplittingMode } from '../../../quilt/mode.ts';
import { shellQuote } from '../../../system/shell.ts';
import type { SourceOnlyPolicy } from '../../../upload/policy.ts';
import { BUILD_SOURCE } from './missing-origs.ts';
import type { NextStep, StatusReport } from './report.ts';
import type { Standing } from './standing.ts';

export interface Situation {
  readonly report: Omit<StatusReport, 'next'>;
  readonly standing: Standing | undefined;
  readonly split: boolean;
  readonly lags: boolean;
  /** Whether one of the unfinished pushes is of HEAD's version. The others cannot be completed from here. */
  readonly isBeingPushed: boolean;
  readonly isFirstRelease: boolean;
  readonly policy: SourceOnlyPolicy;
  readonly getOrigs: NextStep | undefined;
  /** The kind of untracked files that are there, if the clean mode refuses them. */
  readonly refusedFiles: 'unignored' | 'all' | undefined;
}

function step(command: string, reason: string): NextStep {
  return { command, reason };
}

function finishWork({ report: { uncommitted, unfinished }, isBeingPushed }: Situation): NextStep | undefined {
  if (uncommitted.conflicted > 0)
    return step('git add -u', 'once you have resolved the conflicts that "git status" lists');
  const [first] = unfinished;
  const commit =
    uncommitted.staged + uncommitted.unstaged > 0
      ? step('git commit -a', 'only what is committed is built and pushed')
      : undefined;
  // An edit takes commits, while the others take what is staged.
  if (!first || (first.kind === 'push' && !isBeingPushed) || (first.kind === 'edit' && commit)) return commit;
  return step(first.continueCommand, first.description);
}

/** Stashing loses nothing, whether they are what a build left or work that was never added. */
function clearTheWay({ refusedFiles }: Situation): NextStep | undefined {
  if (!refusedFiles) return undefined;
  const command = `git stash ${refusedFiles === 'all' ? '--all' : '--include-untracked'}`;
  return step(command, 'a build or a push refuses untracked files; first commit those that belong to the package');
}

function getOrigs(situation: Situation): NextStep | undefined {
  return (situation.getOrigs?.command === BUILD_SOURCE ? clearTheWay(situation) : undefined) ?? situation.getOrigs;
}

function mendSource({ report: { problem, layout, quiltMode, patches }, lags }: Situation): NextStep | undefined {
  if (!problem) return undefined;
  if (quiltMode && !isSplittingMode(quiltMode.name)) {
    const setMode = (mode: string): NextStep =>
      step(`git config dgit.default.quilt-mode ${mode}`, `--quilt=${quiltMode.name} does not fit this layout`);
    if (layout.name === 'unapplied' && patches.length > 0) return setMode('gbp');
    if (layout.name === 'bare') return setMode('baredebian+tarball');
    if (lags) return step('dgit patches apply', 'the upstream files have not followed debian/patches');
  }
  return step('dgit quilt-fixup', 'once the problem is mended');
}

function catchUp({ standing, split }: Situation): NextStep | undefined {
  if (!standing || standing.report.behind === 0) return undefined;
  const { suite, version, ahead } = standing.report;
  if (standing.acknowledged && (ahead > 0 || split)) return undefined;
  if (split)
    return step(shellQuote(['dgit', 'diff', version]), `bring over what ${version} changed, with its changelog entry`);
  const unrelated = standing.related ? [] : ['--allow-unrelated-histories'];
  return step(shellQuote(['dgit', 'pull', ...unrelated, suite]), `HEAD lacks the archive's ${version}`);
}

function upload(situation: Situation): NextStep | undefined {
  const { report, standing, isFirstRelease, policy } = situation;
  const own = report.package;
  if (standing?.isUploaded) return undefined;
  if (standing && compareVersions(own.version, standing.report.version) <= 0)
    return step('dch -i', `an upload needs a version above the archive's ${standing.report.version}`);
  if (own.suite === UNRELEASED) return step('dch -r', 'when the work is ready for upload');
  if (!standing && !isFirstRelease)
    return step('dgit fetch', 'it is not known what the archive has; if it lacks the package, push with --new');
  const clearing = clearTheWay(situation);
  if (clearing) return clearing;

  const needsBinaries = policy === 'never' || (policy === 'not-wholly-new' && !standing);
  const push = needsBinaries ? 'dgit build && dgit push-built' : 'dgit push-source';
  const reason = `it uploads ${own.version} to ${own.suite}`;
  if (!standing) return step(`${push} --new`, `${reason} as a new package`);
  if (standing.report.behind === 0) return step(push, reason);
  return step(
    `${push} --trust-changelog`,
    `${reason}; only the changelog shows that HEAD has ${standing.report.version}`,
  );
}

export function nextStep(situation: Situation): NextStep | null {
  return (
    finishWork(situation) ??
    getOrigs(situation) ??
    mendSource(situation) ??
    catchUp(situation) ??
    upload(situation) ??
    null
  );
}
