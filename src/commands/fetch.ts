import type { Invocation } from './invocation.ts';
import { findSite } from './session.ts';
import { fetchSuites } from './steps/fetch-suites.ts';
import { packageToFetch, suiteToFetch } from './steps/what-to-fetch.ts';

export async function run(invocation: Invocation): Promise<void> {
  const { options, reporter } = invocation;
  const site = await findSite(invocation);
  const source = packageToFetch(invocation, site);
  const { trackingRef } = await fetchSuites(invocation, site, source, await suiteToFetch(invocation, site));
  reporter.info(options.run === 'dry' ? 'dry run: nothing was changed' : `dgit ok: fetched into ${trackingRef}`);
}
