import { combinedName, expandSubsuite } from '../archive/combined-suites.ts';
import { suiteBranch, trackingRef } from '../archive/suite-refs.ts';
import { HEAD, listRefs } from '../git/refs.ts';
import { watchRefs } from '../git/undo-recorder.ts';
import { openArchive } from '../packaging/archive-access.ts';
import { selectDistro } from '../packaging/host.ts';
import { type Checkout, findCheckout, openWorkspace } from '../packaging/workspace.ts';
import type { Invocation } from './invocation.ts';
import { hostOf } from './requests.ts';
import { fetchSuites } from './steps/fetch-suites.ts';
import { packageToFetch, splitSuites } from './steps/what-to-fetch.ts';

async function canonicalName(invocation: Invocation, checkout: Checkout, suites: string): Promise<string> {
  const source = packageToFetch(invocation, checkout);
  const ask = (suite: string): Promise<string> =>
    openArchive(
      { host: hostOf(invocation), distro: selectDistro(hostOf(invocation), checkout.config, suite) },
      source,
    ).query.canonicalSuite();
  const [typed, ...others] = splitSuites(invocation, suites);
  const first = await ask(typed);
  const rest = await Promise.all(others.map((element) => ask(expandSubsuite(first, element))));
  return combinedName([...new Set([first, ...rest])]);
}

export async function run(invocation: Invocation): Promise<void> {
  const { operands, options, reporter } = invocation;
  const [typed = ''] = operands;
  const checkout = await findCheckout(hostOf(invocation));
  const { repository } = openWorkspace(hostOf(invocation), checkout, splitSuites(invocation, typed)[0]);
  const refs = await listRefs(repository, ['refs/heads/dgit', 'refs/remotes/dgit/dgit']);
  const isKnown = (suite: string): boolean => refs.has(suiteBranch(suite)) || refs.has(trackingRef(suite));

  const suite = isKnown(typed) ? typed : await canonicalName(invocation, checkout, typed);
  const fetched = isKnown(suite)
    ? undefined
    : await fetchSuites(invocation, checkout, packageToFetch(invocation, checkout), typed);
  const branch = `dgit/${suite}`;
  if (options.run === 'dry') return reporter.info(`dry run: nothing was changed; ${branch} would be checked out`);

  const start = refs.has(suiteBranch(suite)) ? undefined : (fetched?.tip.commit ?? refs.get(trackingRef(suite)));
  await watchRefs(repository, [HEAD, suiteBranch(suite)], () =>
    repository.gitRelay(['checkout', ...(start ? ['-b', branch, start] : [branch]), '--'], {
      env: { GIT_REFLOG_ACTION: `dgit checkout ${typed}` },
      hint: 'Commit or stash your changes, and run the command again.',
    }),
  );
}
