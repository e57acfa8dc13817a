import { fetchedSuites } from '../archive/last-fetched.ts';
import { chooseCleanMode } from '../build/clean-mode.ts';
import { untrackedFiles } from '../build/untracked.ts';
import { findTopEntry, UNRELEASED } from '../debian/changelog.ts';
import { countUncommitted } from '../git/checkout/uncommitted.ts';
import { currentBranch, HEAD, readRef } from '../git/refs.ts';
import { readRevision } from '../packaging/revision.ts';
import { workingSuite } from '../packaging/suite.ts';
import { readWorkTreeChangelog, type Workspace, openWorkspace, findCheckout } from '../packaging/workspace.ts';
import { readState } from '../quilt/editing/state.ts';
import { DgitError } from '../system/error.ts';
import { sideBySide } from '../system/side-by-side.ts';
import { unfinishedPushes } from '../upload/journal.ts';
import { sourceOnlyPolicy } from '../upload/policy.ts';
import { type Invocation, withoutChatter } from './invocation.ts';
import { hostOf } from './requests.ts';
import { howToGetOrigs } from './steps/status/missing-origs.ts';
import { nextStep, type Situation } from './steps/status/next-step.ts';
import { REPORT_VERSION, type StatusReport } from './steps/status/report.ts';
import { surveySource } from './steps/status/source.ts';
import { findStanding } from './steps/status/standing.ts';
import { statusText } from './steps/status/text.ts';
import { unfinishedWork } from './steps/status/unfinished.ts';

/** With the settings that a build would have. A conflict may have left the changelog unreadable. */
async function openOfflineWorkspace(invocation: Invocation): Promise<Workspace> {
  const checkout = await findCheckout(hostOf(invocation));
  if (checkout.location.bare) {
    throw new DgitError(`${checkout.location.top} is a git directory, not a work tree`, {
      hint: "Change to the package's work tree.",
    });
  }
  const suite = findTopEntry(readWorkTreeChangelog(checkout))?.distribution ?? UNRELEASED;
  return openWorkspace({ ...hostOf(invocation), downloads: 'never' }, checkout, suite);
}

async function refusedFiles(
  { options }: Invocation,
  { repository, distro }: Workspace,
  untracked: number,
): Promise<Situation['refusedFiles']> {
  const { refuses, always } = chooseCleanMode(options.cleanMode, distro);
  if (always || refuses === 'none') return undefined;
  const count = refuses === 'all' ? (await untrackedFiles(repository, refuses)).length : untracked;
  return count > 0 ? refuses : undefined;
}

async function survey(invocation: Invocation, workspace: Workspace): Promise<StatusReport> {
  const { repository } = workspace;
  const unfinished = unfinishedWork(repository);
  const busy = unfinished.some(({ kind }) => kind !== 'push');
  // An edit takes HEAD away from the package, which is still on the branch that it began from.
  const editing = readState(repository.location);
  const revision = await readRevision(workspace, editing?.head);
  const { commit: head, format, changelog, entry } = revision;
  const [source, uncommitted, branch, fetched] = await sideBySide([
    surveySource(invocation, workspace, revision, { busy, editedLayout: editing?.layout }),
    countUncommitted(repository),
    currentBranch(repository),
    fetchedSuites(repository, entry.source),
  ]);
  const suite = workingSuite(fetched, changelog, editing?.branch ?? branch);
  const standing = suite && (await findStanding(repository, revision, suite, source));
  const report = {
    version: REPORT_VERSION,
    package: { name: entry.source, version: entry.version, suite: entry.distribution, format },
    branch: branch?.replace('refs/heads/', '') ?? null,
    head: (editing && (await readRef(repository, HEAD))) ?? head.id,
    uncommitted,
    ...source.report,
    archive: standing?.report ?? null,
    unfinished,
  } as const;

  const [, earlier] = changelog.newestFirst();
  const next = nextStep({
    ...source,
    report,
    standing,
    isBeingPushed: unfinishedPushes(repository).some(({ version }) => version === entry.version),
    isFirstRelease: !earlier,
    policy: sourceOnlyPolicy(workspace.distro),
    getOrigs: await howToGetOrigs(workspace, revision, report, invocation.programs.cwd),
    refusedFiles: await refusedFiles(invocation, workspace, uncommitted.untracked),
  });
  return { ...report, next };
}

export async function run(given: Invocation): Promise<void> {
  const invocation = withoutChatter({ ...given, options: { ...given.options, run: 'dry' } });
  const workspace = await openOfflineWorkspace(invocation);
  const report = await survey(invocation, workspace);
  // A newly read orig is remembered by its tree, which is of no use to the next run unless it is stored.
  await workspace.repository.objects.flush();
  invocation.print(
    invocation.ownOptions.has('--json') ? `${JSON.stringify(report, undefined, 2)}\n` : statusText(report),
  );
}
