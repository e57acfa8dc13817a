import { pullMergeTitle } from '../debian/dgit-marks.ts';
import { HEAD } from '../git/refs.ts';
import { watchRefs } from '../git/undo-recorder.ts';
import { detectLayout } from '../packaging/layout/detect.ts';
import { describeModeEvidence } from '../packaging/layout/layout.ts';
import { readRevision } from '../packaging/revision.ts';
import { type Workspace, openWorkspace, findCheckout } from '../packaging/workspace.ts';
import { QUILT_FORMAT } from '../quilt/mode.ts';
import { readSeries } from '../quilt/series.ts';
import { DgitError, isFailure } from '../system/error.ts';
import type { Invocation } from './invocation.ts';
import { layoutRequest, hostOf } from './requests.ts';
import { fetchSuites } from './steps/fetch-suites.ts';
import { packageToFetch, splitSuites, suiteToFetch } from './steps/what-to-fetch.ts';

/** The archive's view has the patches applied, and merging it would put dgit's own commits on the branch. */
async function refuseSplitView(invocation: Invocation, workspace: Workspace, suites: string): Promise<void> {
  const reading = readRevision(workspace);
  const detecting = reading.then((revision) => detectLayout(workspace, revision, layoutRequest(invocation)));
  const choice = await detecting.catch((error: unknown) => {
    // A branch that is no complete package yet has no view to split.
    if (isFailure(error) && !invocation.options.quiltMode) return undefined;
    throw error;
  });
  if (choice?.fault && (await readSeries((await reading).tree)).length > 0) {
    throw new DgitError(`cannot tell whether this branch has its patches applied: ${choice.fault.message}`, {
      hint: `"dgit fetch ${suites}" may bring the orig. If the patches are applied here: dgit pull --quilt=linear`,
    });
  }
  if (!choice?.split || choice.format !== QUILT_FORMAT) return;
  throw new DgitError(
    `pull cannot merge the archive's view into a branch that is in split view (--quilt=${choice.mode}, from ${describeModeEvidence(choice.modeEvidence)})`,
    {
      hint:
        `Run "dgit fetch ${suites}", and see what was uploaded with "git log -p" of the ref that it names.\n` +
        'Bring over the changes that you want, with their changelog entries, and push with --trust-changelog.\n' +
        'If this branch does have its patches applied: dgit pull --quilt=linear --split-view=never',
    },
  );
}

export async function run(invocation: Invocation): Promise<void> {
  const { options, reporter } = invocation;
  const checkout = await findCheckout(hostOf(invocation));
  const [source, suites] = [packageToFetch(invocation, checkout), await suiteToFetch(invocation, checkout)];
  await refuseSplitView(
    invocation,
    openWorkspace(hostOf(invocation), checkout, splitSuites(invocation, suites)[0]),
    suites,
  );
  const { workspace, canonicalSuite, trackingRef } = await fetchSuites(invocation, checkout, source, suites);
  if (options.run === 'dry') return reporter.info(`dry run: nothing was changed; ${trackingRef} would be merged`);

  const unrelated = options.allowUnrelatedHistories ? ['--allow-unrelated-histories'] : [];
  const { repository } = workspace;
  await watchRefs(repository, [HEAD], () =>
    repository.gitRelay(['merge', ...unrelated, '-m', pullMergeTitle(canonicalSuite), trackingRef], {
      hint:
        'The fetch is done. If there are conflicts, resolve them and commit, or give up with: git merge --abort\n' +
        'If the histories are unrelated, use: dgit pull --allow-unrelated-histories',
    }),
  );
  reporter.info(`dgit ok: fetched to ${trackingRef} and merged into HEAD`);
}
