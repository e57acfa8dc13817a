// `dgit status`. It only looks, so it has no plan: it uses no network, and changes no ref, no file and not the index.
import { fetchedSuites } from '../../archive/last-fetched.ts';
import { seenSuites } from '../../archive/seen-suites.ts';
import { knownCanonicalSuite } from '../../archive/suite-names.ts';
import { chooseCleanMode, untrackedFiles } from '../../build/clean-mode.ts';
import { findTopEntry, UNRELEASED } from '../../debian/changelog.ts';
import { countUncommitted } from '../../git/checkout/porcelain.ts';
import { currentBranch, HEAD, readTip } from '../../git/refs.ts';
import type { Host } from '../../packaging/host.ts';
import { isOnPatchQueue } from '../../packaging/layout/gbp-signs.ts';
import { readState } from '../../packaging/rebase/state.ts';
import { type PackageRevision, readRevision } from '../../packaging/revision.ts';
import { workingSuite } from '../../packaging/suite.ts';
import {
  type Checkout,
  findCheckout,
  openWorkspace,
  readWorkTreeChangelog,
  type Workspace,
} from '../../packaging/workspace.ts';
import { DgitError, isFailure } from '../../system/error.ts';
import { sideBySide } from '../../system/promises.ts';
import { unfinishedPushes } from '../../upload/journal.ts';
import { sourceOnlyPolicy } from '../../upload/policy.ts';
import type { CleanRequest } from '../build/clean.ts';
import { countUnlistedCommits } from '../changelog/unlisted.ts';
import { suiteToFetch } from '../fetch/what-to-fetch.ts';
import { type ArchiveComparison, compareWithArchive } from './archive.ts';
import { compareWithForgeAsFetched } from './forge.ts';
import { commandForOwnEntry } from './merged-entry.ts';
import { howToGetOrigs } from './missing-origs.ts';
import { nextStep, type Situation } from './next-step.ts';
import { type BriefReport, REPORT_VERSION, type StatusReport } from './report.ts';
import { type SourceSurveyRequest, surveySource } from './source.ts';
import { type RecordedOperation, recordedOperation, unfinishedWork } from './unfinished.ts';
import { surveyTagUploads } from './upload-tag.ts';

/** As a build of HEAD would be asked for. */
export interface StatusRequest extends SourceSurveyRequest, Pick<CleanRequest, 'cleanMode'> {}

async function filesThatBuildsRefuse(
  { repository, distro }: Workspace,
  { cleanMode }: StatusRequest,
  untracked: number,
): Promise<Situation['refusedFiles']> {
  const { refuses, always } = chooseCleanMode(cleanMode, distro);
  if (always || refuses === 'none') return undefined;
  const count = refuses === 'all' ? (await untrackedFiles(repository, refuses)).length : untracked;
  return count > 0 ? refuses : undefined;
}

async function unlistedCommits(
  workspace: Workspace,
  revision: PackageRevision,
  comparison: ArchiveComparison | undefined,
): Promise<number> {
  const { version, distribution } = revision.entry;
  if (comparison?.isUploaded || (distribution !== UNRELEASED && version !== comparison?.report.version)) return 0;
  return countUnlistedCommits(workspace, revision).catch((error: unknown) => {
    // A bad value in gbp.conf is for `dgit changelog` to report.
    if (isFailure(error)) return 0;
    throw error;
  });
}

async function survey(
  host: Host,
  checkout: Checkout,
  request: StatusRequest,
  operation: RecordedOperation | undefined,
): Promise<StatusReport> {
  // A conflict may have left the work tree's changelog with no readable entry.
  const target = findTopEntry(readWorkTreeChangelog(checkout))?.distribution ?? UNRELEASED;
  const workspace = openWorkspace({ ...host, downloads: 'never' }, checkout, target);
  const { repository } = workspace;
  const pushes = unfinishedPushes(repository);
  const unfinished = [...(operation ? [operation.unfinished] : []), ...unfinishedWork(repository, pushes)];
  const isMidway = unfinished.some(({ kind }) => kind !== 'push');
  // An edit takes HEAD away from the package, which is still on the branch that the edit began from.
  const editing = readState(repository.location);
  const revision = await readRevision(workspace, editing?.head);
  const { commit: head, format, changelog, entry } = revision;
  const seen = await seenSuites(repository);
  const findingBranch = currentBranch(repository);
  const [source, uncommitted, branch, fetched, forge] = await sideBySide([
    surveySource(workspace, revision, request, { isMidway, editedLayout: editing?.layout }),
    countUncommitted(repository),
    findingBranch,
    fetchedSuites(repository, entry.source, seen),
    findingBranch.then((current) => compareWithForgeAsFetched(workspace, revision, editing ? editing.branch : current)),
  ]);
  const { name: suiteName, fetched: suite } = workingSuite(repository, fetched, changelog, editing?.branch ?? branch);
  const comparison = suite && (await compareWithArchive(workspace, revision, suite, source, pushes));
  const byTag = await surveyTagUploads(workspace, revision, comparison?.report);
  const report = {
    version: REPORT_VERSION,
    package: { name: entry.source, version: entry.version, suite: entry.distribution, format },
    branch: branch?.replace('refs/heads/', '') ?? null,
    head: (editing && (await readTip(repository, HEAD))) ?? head.id,
    uncommitted,
    ...source.report,
    archive: comparison
      ? { ...comparison.report, ...(seen.get(comparison.report.suite) && { seenByPush: true }) }
      : null,
    forge: forge?.report ?? null,
    uploadTag: byTag.waiting,
    unfinished,
  } as const;

  const [, earlier] = changelog.newestFirst();
  const next =
    operation?.next ??
    nextStep({
      ...source,
      report,
      comparison,
      forge,
      isPatchQueue: await isOnPatchQueue(repository),
      uploadsByTag: byTag.isUsual,
      isBeingPushed: pushes.some(({ version }) => version === entry.version),
      unlistedCommits: await unlistedCommits(workspace, revision, comparison),
      ownEntryCommand: isMidway || comparison?.isUploaded ? undefined : await commandForOwnEntry(workspace, revision),
      isFirstRelease:
        !earlier || (suiteName !== undefined && seen.has(knownCanonicalSuite(repository, suiteName) ?? suiteName)),
      suiteToName: suiteName === (await suiteToFetch(host, checkout)) ? undefined : suiteName,
      policy: sourceOnlyPolicy(workspace.distro),
      getOrigs: await howToGetOrigs(workspace, revision, report),
      refusedFiles: await filesThatBuildsRefuse(workspace, request, uncommitted.untracked),
    });
  // The cache remembers a newly read orig by its tree, which the next run can use only if it is stored.
  await repository.objects.flush();
  return { ...report, next };
}

export async function readStatus(host: Host, request: StatusRequest): Promise<StatusReport | BriefReport> {
  const checkout = await findCheckout(host);
  if (checkout.location.bare) {
    throw new DgitError(`${checkout.location.top} is a git directory, not a work tree`, {
      hint: "Change to the package's work tree.",
    });
  }
  const operation = await recordedOperation(host.programs, checkout.location);
  try {
    return await survey(host, checkout, request, operation);
  } catch (error) {
    // Half way through an operation there may be no changelog, or no commit. The way out must still be shown.
    if (!operation || !(error instanceof DgitError) || error.kind !== 'failure') throw error;
    return { version: REPORT_VERSION, unfinished: [operation.unfinished], next: operation.next };
  }
}
