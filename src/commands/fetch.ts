import { findCheckout } from '../packaging/workspace.ts';
import type { Invocation } from './invocation.ts';
import { hostOf } from './requests.ts';
import { fetchSuites } from './steps/fetch-suites.ts';
import { packageToFetch, suiteToFetch } from './steps/what-to-fetch.ts';

export async function run(invocation: Invocation): Promise<void> {
  const { options, reporter } = invocation;
  const checkout = await findCheckout(hostOf(invocation));
  const source = packageToFetch(invocation, checkout);
  const { trackingRef } = await fetchSuites(invocation, checkout, source, await suiteToFetch(invocation, checkout));
  reporter.info(options.run === 'dry' ? 'dry run: nothing was changed' : `dgit ok: fetched into ${trackingRef}`);
}
