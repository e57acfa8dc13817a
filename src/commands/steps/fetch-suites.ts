import { combinedName, combineSuites, expandSubsuite } from '../../archive/combined-suites.ts';
import type { FetchPlan } from '../../archive/fetch.ts';
import { unobtainablePackage } from '../../archive/published-dsc.ts';
import { trackingRef } from '../../archive/suite-refs.ts';
import { hasLiveAttributes } from '../../archive/tree-setup.ts';
import { shortId } from '../../git/object.ts';
import { lastUpdates, readRef } from '../../git/refs.ts';
import { openArchive } from '../../packaging/archive-access.ts';
import { type Workspace, type Checkout, openWorkspace } from '../../packaging/workspace.ts';
import { DgitError } from '../../system/error.ts';
import { planFetch, applyFetch } from '../../workflows/fetch/suite.ts';
import type { Invocation } from '../invocation.ts';
import { fetchRequest, hostOf } from '../requests.ts';
import { splitSuites } from './what-to-fetch.ts';

/** A suite, or a combination of suites, that has the package. */
export interface FetchedSuites extends Pick<
  FetchPlan,
  'canonicalSuite' | 'trackingRef' | 'previous' | 'dsc' | 'updates'
> {
  readonly tip: NonNullable<FetchPlan['tip']>;
  /** The canonical name of each suite, by the name that it was asked for. */
  readonly names: ReadonlyMap<string, string>;
  /** The first suite's. */
  readonly workspace: Workspace;
}

export function absentPackage(source: string, suite: string): DgitError {
  return new DgitError(`source package ${source} does not exist in suite ${suite}`, {
    kind: 'absent',
    hint: `Check the suite and the name, which must be that of a source package: apt-cache show ${source} | grep ^Source:`,
  });
}

function reportLeftOut({ reporter }: Invocation, source: string, { canonicalSuite, listedVersion }: FetchPlan): void {
  if (!listedVersion) return reporter.info(`${source} is not in ${canonicalSuite}`);
  const { message } = unobtainablePackage(source, listedVersion, canonicalSuite);
  reporter.warn(`${message}; the result lacks that version. Try again later.`);
}

/** Plans the fetch of a suite, or of a list such as `stable,-security`, whose suites may be of different distros. */
export async function planSuites(
  invocation: Invocation,
  checkout: Checkout,
  source: string,
  suites: string,
): Promise<FetchedSuites> {
  const [first, ...others] = splitSuites(invocation, suites);
  const planIn = (workspace: Workspace): Promise<FetchPlan> =>
    planFetch(workspace, openArchive(workspace, source), fetchRequest(invocation));
  const workspace = openWorkspace(hostOf(invocation), checkout, first);
  const main = await planIn(workspace);
  if (main.canonicalSuite !== first)
    invocation.reporter.info(`canonical suite name for ${first} is ${main.canonicalSuite}`);
  if (!main.tip) {
    throw main.listedVersion ? unobtainablePackage(source, main.listedVersion, first) : absentPackage(source, first);
  }
  const names = new Map([[first, main.canonicalSuite]]);
  if (others.length === 0) return { ...main, tip: main.tip, names, workspace };

  // One after another, as they tend to share origs.
  const plans = new Map([[main.canonicalSuite, main]]);
  for (const element of others) {
    const suite = expandSubsuite(main.canonicalSuite, element);
    const plan = await planIn(openWorkspace(hostOf(invocation), checkout, suite));
    names.set(suite, plan.canonicalSuite);
    if (!plan.tip) reportLeftOut(invocation, source, plan);
    plans.set(plan.canonicalSuite, plan);
  }
  const canonicalSuite = combinedName([...plans.keys()]);
  const ref = trackingRef(canonicalSuite);
  const previous = await readRef(workspace.repository, ref);
  const tips = [...plans].flatMap(([label, { tip }]) => (tip ? [{ label, commit: tip.commit }] : []));
  const tip = await combineSuites(workspace.repository, canonicalSuite, previous, tips);
  const all = [...[...plans.values()].flatMap((plan) => plan.updates), { ref, from: previous, to: tip.commit }];
  const updates = lastUpdates(all);
  return { canonicalSuite, trackingRef: ref, previous, dsc: main.dsc, tip, updates, names, workspace };
}

/** Fetches, moves the refs unless this is a dry run, and says what came of it. */
export async function fetchSuites(
  invocation: Invocation,
  checkout: Checkout,
  source: string,
  suites: string,
): Promise<FetchedSuites> {
  const { options, reporter } = invocation;
  const fetched = await planSuites(invocation, checkout, source, suites);
  const { workspace, tip, previous, trackingRef: ref } = fetched;
  if (options.run !== 'dry') await applyFetch(workspace, fetched);
  const verb = previous === tip.commit ? 'is still' : options.run === 'dry' ? 'would become' : 'is now';
  reporter.info(`${ref.replace('refs/remotes/', '')} ${verb} ${shortId(tip.commit)}, ${source} ${tip.version}`);
  if (previous !== tip.commit && (await hasLiveAttributes(workspace.repository, tip.commit))) {
    reporter.warn(
      `${source} has a .gitattributes file, which can make checked-out files differ from the source package.\n` +
        'To prevent that: dgit setup-gitattributes',
    );
  }
  return fetched;
}
