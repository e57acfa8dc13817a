// `dgit pull`: a fetch, and then git's own merge.
import { pullMergeTitle } from '../../debian/dgit-marks.ts';
import { readCommitTree } from '../../git/commit.ts';
import { runGitStep } from '../../git/operation/operation.ts';
import type { Host } from '../../packaging/host.ts';
import { detectLayout, type LayoutRequest } from '../../packaging/layout/detect.ts';
import { describeModeEvidence, isBeforeFirstPatch, type Layout } from '../../packaging/layout/layout.ts';
import { readRevision } from '../../packaging/revision.ts';
import { type Workspace, openWorkspace, findCheckout } from '../../packaging/workspace.ts';
import { QUILT_FORMAT } from '../../quilt/mode.ts';
import { readSeries } from '../../quilt/series.ts';
import { DgitError, isFailure } from '../../system/error.ts';
import { command } from '../../system/shell.ts';
import { applySuites, describeSuites, type FetchedSuites, planSuites, type SuitesRequest } from './fetch.ts';
import { packageToFetch, splitSuites, suiteToFetch } from './what-to-fetch.ts';

export interface PullRequest extends SuitesRequest {
  readonly layout: LayoutRequest;
  readonly allowUnrelatedHistories: boolean;
}

export interface PullPlan {
  readonly fetched: FetchedSuites;
  readonly allowUnrelatedHistories: boolean;
}

/** Undefined for a branch that is no complete package yet. */
async function layoutToPullInto(
  workspace: Workspace,
  request: LayoutRequest,
  suites: string,
): Promise<Layout | undefined> {
  const reading = readRevision(workspace);
  const detecting = reading.then((revision) => detectLayout(workspace, revision, request));
  const layout = await detecting.catch((error: unknown) => {
    if (isFailure(error) && !request.quiltMode) return undefined;
    throw error;
  });
  const fetch = command`dgit fetch ${suites}`;
  if (layout?.fault && (await readSeries((await reading).tree)).length > 0) {
    throw new DgitError(`cannot tell whether this branch has its patches applied: ${layout.fault.message}`, {
      hint: `"${fetch}" may bring the orig. If the patches are applied here: dgit pull --quilt=linear`,
    });
  }
  return layout;
}

/** The archive's view has the patches applied, and merging it would put dgit's own commits on the branch. */
function splitViewError(layout: Layout, suites: string): DgitError {
  const fetch = command`dgit fetch ${suites}`;
  return new DgitError(
    `pull cannot merge the archive's view into a branch that is in split view (--quilt=${layout.mode}, from ${describeModeEvidence(layout.modeEvidence)})`,
    {
      hint:
        `Run "${fetch}", and see what was uploaded with "git log -p" of the ref that it names.\n` +
        'Bring over the changes that you want, with their changelog entries, and push with --trust-changelog.\n' +
        'If this branch does have its patches applied: dgit pull --quilt=linear --split-view=never',
    },
  );
}

export async function planPull(host: Host, request: PullRequest): Promise<PullPlan> {
  const checkout = await findCheckout(host);
  const source = packageToFetch(checkout, request.source);
  const suites = await suiteToFetch(host, checkout, request.suites);
  const workspace = openWorkspace(host, checkout, splitSuites(host, suites)[0]);
  const layout = await layoutToPullInto(workspace, request.layout, suites);
  const split = layout?.split && layout.format === QUILT_FORMAT ? layout : undefined;
  if (split && !isBeforeFirstPatch(split)) throw splitViewError(split, suites);
  const fetched = await planSuites(host, checkout, { ...request, source, suites });
  const incoming = await readCommitTree(fetched.workspace.repository.objects, fetched.tip.commit);
  if (split && (await readSeries(incoming)).length > 0) throw splitViewError(split, suites);
  return { fetched, allowUnrelatedHistories: request.allowUnrelatedHistories };
}

export async function describePull({ fetched }: PullPlan): Promise<void> {
  await describeSuites(fetched);
  fetched.workspace.reporter.info(`dry run: nothing was changed; ${fetched.trackingRef} would be merged`);
}

/** The fetch stands even if the merge fails. */
export async function applyPull({ fetched, allowUnrelatedHistories }: PullPlan): Promise<void> {
  const { workspace, canonicalSuite, trackingRef, tip } = fetched;
  await applySuites(fetched);
  const closing = `dgit ok: fetched to ${trackingRef} and merged into HEAD`;
  const unrelated = allowUnrelatedHistories ? ['--allow-unrelated-histories'] : [];
  const step = { command: 'merge', commit: tip.commit, reason: 'dgit pull', closing } as const;
  await runGitStep(workspace.repository, step, (locked) =>
    locked.gitRelay(['merge', ...unrelated, '-m', pullMergeTitle(canonicalSuite), trackingRef], {
      hint:
        'The fetch is done. If there are conflicts, resolve them and commit, or give up with: git merge --abort\n' +
        'If the histories are unrelated, use: dgit pull --allow-unrelated-histories',
    }),
  );
  workspace.reporter.info(closing);
}
