import { HEAD } from '../git/refs.ts';
import { watchRefs } from '../git/undo-recorder.ts';
import { QUILT_FORMAT } from '../quilt/mode.ts';
import { DgitError, isFailure } from '../system/error.ts';
import type { Invocation } from './invocation.ts';
import { findSite, startSession, type Session } from './session.ts';
import { fetchSuites } from './steps/fetch-suites.ts';
import { chooseQuiltMode } from './steps/quilt-mode.ts';
import { packageToFetch, splitSuites, suiteToFetch } from './steps/what-to-fetch.ts';

/** The archive's view has the patches applied, and merging it would put dgit's own commits on the branch. */
async function refuseSplitView(invocation: Invocation, session: Session, suites: string): Promise<void> {
  const choice = await chooseQuiltMode(invocation, session).catch((error: unknown) => {
    // A branch that is no complete package yet has no view to split.
    if (isFailure(error) && !invocation.options.quiltMode) return undefined;
    throw error;
  });
  if (!choice?.split || choice.format !== QUILT_FORMAT) return;
  throw new DgitError(
    `pull cannot merge the archive's view into a branch that is in split view (--quilt=${choice.mode}, from ${choice.evidence})`,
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
  const site = await findSite(invocation);
  const [source, suites] = [packageToFetch(invocation, site), await suiteToFetch(invocation, site)];
  await refuseSplitView(invocation, startSession(invocation, site, splitSuites(invocation, suites)[0]), suites);
  const { session, canonicalSuite, trackingRef } = await fetchSuites(invocation, site, source, suites);
  if (options.run === 'dry') return reporter.info(`dry run: nothing was changed; ${trackingRef} would be merged`);

  const unrelated = options.allowUnrelatedHistories ? ['--allow-unrelated-histories'] : [];
  const { repository } = session;
  await watchRefs(repository, [HEAD], () =>
    repository.gitRelay(['merge', ...unrelated, '-m', `Merge from ${canonicalSuite} [dgit]`, trackingRef], {
      hint:
        'The fetch is done. If there are conflicts, resolve them and commit, or give up with: git merge --abort\n' +
        'If the histories are unrelated, use: dgit pull --allow-unrelated-histories',
    }),
  );
  reporter.info(`dgit ok: fetched to ${trackingRef} and merged into HEAD`);
}
