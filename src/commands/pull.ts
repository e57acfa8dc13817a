import type { Invocation } from './invocation.ts';
import { findSite } from './session.ts';
import { fetchSuites, packageToFetch, suiteToFetch } from './steps/fetch-suites.ts';

export async function run(invocation: Invocation): Promise<void> {
  const { options, reporter } = invocation;
  const site = await findSite(invocation);
  const [source, suites] = [packageToFetch(invocation, site), await suiteToFetch(invocation, site)];
  const { session, canonicalSuite, trackingRef } = await fetchSuites(invocation, site, source, suites);
  if (options.run === 'dry') return reporter.info(`dry run: nothing was changed; ${trackingRef} would be merged`);

  const unrelated = options.allowUnrelatedHistories ? ['--allow-unrelated-histories'] : [];
  await session.repository.gitRelay(['merge', ...unrelated, '-m', `Merge from ${canonicalSuite} [dgit]`, trackingRef], {
    hint:
      'The fetch is done. If there are conflicts, resolve them and commit, or give up with: git merge --abort\n' +
      'If the histories are unrelated, use: dgit pull --allow-unrelated-histories',
  });
  reporter.info(`dgit ok: fetched to ${trackingRef} and merged into HEAD`);
}
