// `dgit fetch`: one suite, or several that are combined into one tracking ref.
import { combinedName, combineSuites, expandSubsuite } from '../../archive/combined-suites.ts';
import type { FetchPlan } from '../../archive/fetch.ts';
import { unobtainablePackage } from '../../archive/published-dsc.ts';
import { trackingRef } from '../../archive/suite-refs.ts';
import { warnOfLiveAttributes } from '../../archive/tree-setup.ts';
import { shortId } from '../../git/object.ts';
import { runOperation } from '../../git/operation/operation.ts';
import { namingFullDisk } from '../../git/operation/recover.ts';
import { lastUpdates, readTip } from '../../git/refs.ts';
import { openArchive } from '../../packaging/archive-access.ts';
import type { Host } from '../../packaging/host.ts';
import { type Workspace, type Checkout, openWorkspace } from '../../packaging/workspace.ts';
import { DgitError } from '../../system/error.ts';
import { command } from '../../system/shell.ts';
import { type FetchRequest, planFetch, skipRemoteInUpdates } from './suite.ts';
import { packageToFetch, splitSuites, suiteToFetch } from './what-to-fetch.ts';

export interface SuitesRequest extends FetchRequest {
  /** The source package. By default it is that of debian/control. */
  readonly source?: string;
  /** A suite, or a list such as `stable,-security`. By default `suiteToFetch` chooses. */
  readonly suites?: string;
}

/** A suite, or a combination of suites, that has the package. */
export interface FetchedSuites extends Pick<
  FetchPlan,
  'canonicalSuite' | 'trackingRef' | 'previous' | 'dsc' | 'updates'
> {
  readonly source: string;
  readonly tip: NonNullable<FetchPlan['tip']>;
  /** The canonical name of each suite, by the name that it was asked for. */
  readonly names: ReadonlyMap<string, string>;
  /** The first suite's. */
  readonly workspace: Workspace;
}

export function absentPackage(source: string, suite: string): DgitError {
  return new DgitError(`source package ${source} does not exist in suite ${suite}`, {
    kind: 'absent',
    hint: `Check the suite and the name, which must be that of a source package: ${command`apt-cache show ${source}`} | grep ^Source:`,
  });
}

function reportLeftOut({ reporter }: Host, source: string, { canonicalSuite, listedVersion }: FetchPlan): void {
  if (!listedVersion) return reporter.info(`${source} is not in ${canonicalSuite}`);
  const { message } = unobtainablePackage(source, listedVersion, canonicalSuite);
  reporter.warn(`${message}; the result lacks that version. Try again later.`);
}

/** Fetches objects and origs, but moves no ref. The suites of a list may be of different distros. */
export async function planSuites(host: Host, checkout: Checkout, request: SuitesRequest): Promise<FetchedSuites> {
  const source = packageToFetch(checkout, request.source);
  const suites = await suiteToFetch(host, checkout, request.suites);
  const [first, ...others] = splitSuites(host, suites);
  const planIn = (workspace: Workspace): Promise<FetchPlan> =>
    planFetch(workspace, openArchive(workspace, source), request).catch((error: unknown) => {
      throw namingFullDisk(checkout.location, error, workspace.buildProductsDirectory);
    });
  const workspace = openWorkspace(host, checkout, first);
  const main = await planIn(workspace);
  if (main.canonicalSuite !== first) host.reporter.info(`canonical suite name for ${first} is ${main.canonicalSuite}`);
  if (!main.tip) {
    throw main.listedVersion ? unobtainablePackage(source, main.listedVersion, first) : absentPackage(source, first);
  }
  const names = new Map([[first, main.canonicalSuite]]);
  if (others.length === 0) return { ...main, tip: main.tip, source, names, workspace };

  // One after another, as they tend to share origs.
  const plans = new Map([[main.canonicalSuite, main]]);
  for (const element of others) {
    const suite = expandSubsuite(main.canonicalSuite, element);
    const plan = await planIn(openWorkspace(host, checkout, suite));
    names.set(suite, plan.canonicalSuite);
    if (!plan.tip) reportLeftOut(host, source, plan);
    plans.set(plan.canonicalSuite, plan);
  }
  const canonicalSuite = combinedName([...plans.keys()]);
  const ref = trackingRef(canonicalSuite);
  const previous = await readTip(workspace.repository, ref);
  const tips = [...plans].flatMap(([label, { tip }]) => (tip ? [{ label, commit: tip.commit }] : []));
  const tip = await combineSuites(workspace.repository, canonicalSuite, previous, tips);
  const all = [...[...plans.values()].flatMap((plan) => plan.updates), { ref, from: previous, to: tip.commit }];
  const updates = lastUpdates(all);
  return { canonicalSuite, trackingRef: ref, previous, dsc: main.dsc, tip, updates, source, names, workspace };
}

async function report(fetched: FetchedSuites, verb: string): Promise<void> {
  const { workspace, source, tip, previous } = fetched;
  const { repository, reporter } = workspace;
  const name = fetched.trackingRef.replace('refs/remotes/', '');
  const moves = previous !== tip.commit;
  reporter.info(`${name} ${moves ? verb : 'is still'} ${shortId(tip.commit)}, ${source} ${tip.version}`);
  if (moves) await warnOfLiveAttributes(repository, reporter, source, tip.commit);
}

export async function describeSuites(fetched: FetchedSuites): Promise<void> {
  await report(fetched, 'would become');
}

/** One operation, after which a pull or a checkout goes on. */
export async function applySuites(fetched: FetchedSuites): Promise<void> {
  const { workspace, updates } = fetched;
  const { repository, distro } = workspace;
  await skipRemoteInUpdates(workspace);
  await runOperation(repository, { reason: `dgit fetch ${distro.choice.suite}`, refs: updates, goesOn: true });
  await report(fetched, 'is now');
}
