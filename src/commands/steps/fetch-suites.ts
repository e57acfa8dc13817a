import { join } from 'node:path';
import { combinedName, combineSuites, expandSubsuite } from '../../archive/combined-suites.ts';
import type { FetchPlan } from '../../archive/fetch.ts';
import { trackingRef } from '../../archive/suite-refs.ts';
import { hasLiveAttributes } from '../../archive/tree-setup.ts';
import type { GitConfig } from '../../config/git-config.ts';
import { CLONED_SUITE } from '../../config/mirror-distro.ts';
import { findTopEntry, parseChangelog } from '../../debian/changelog.ts';
import { type Paragraph, parseFirstParagraph } from '../../debian/deb822.ts';
import { shortId } from '../../git/object.ts';
import { currentBranch, readRef } from '../../git/refs.ts';
import { Repository } from '../../git/repository.ts';
import { decodeBytes } from '../../system/bytes.ts';
import { DgitError } from '../../system/error.ts';
import { readFileIfExists } from '../../system/files.ts';
import { type Invocation, usageError } from '../invocation.ts';
import { type Session, type Site, startSession } from '../session.ts';
import { applyFetch, openArchive, planFetch } from './archive.ts';

/** A suite, or a combination of suites, that has the package. */
export interface FetchedSuites extends Pick<
  FetchPlan,
  'canonicalSuite' | 'trackingRef' | 'previous' | 'dsc' | 'updates'
> {
  readonly tip: NonNullable<FetchPlan['tip']>;
  /** The canonical name of each suite, by the name that it was asked for. */
  readonly names: ReadonlyMap<string, string>;
  /** The first suite's. */
  readonly session: Session;
}

/** The source stanza of the work tree's debian/control. */
export function readSourceStanza({ location }: Site): Paragraph {
  const control = readFileIfExists(join(location.top, 'debian/control'));
  if (control) return parseFirstParagraph(decodeBytes(control), 'debian/control');
  throw new DgitError(`${location.top} has no debian/control to name the package`, {
    hint: 'Name it with -p PACKAGE.',
  });
}

export function packageToFetch({ options }: Invocation, site: Site): string {
  return options.package ?? readSourceStanza(site).require('Source', 'debian/control');
}

export function defaultSuite({ options }: Invocation, config: GitConfig): string {
  const ofDistro = options.distro && config.get(`dgit-distro.${options.distro}.default-suite`);
  return ofDistro || (config.get('dgit.default.default-suite') ?? 'unstable');
}

/** The operand; else the suite of a `dgit/SUITE` branch; else the one cloned with `--mirror`; else the changelog's; else the default. */
export async function suiteToFetch(invocation: Invocation, site: Site): Promise<string> {
  const [operand] = invocation.operands;
  if (operand !== undefined) return operand;
  const repository = new Repository(invocation.programs, site.location);
  const suite = /^refs\/heads\/dgit\/([^/]+)$/.exec((await currentBranch(repository)) ?? '')?.[1];
  // dgit/sid.old is someone's copy of a branch, but dgit/2.0 may be a suite that has been fetched.
  if (suite && (!suite.includes('.') || (await readRef(repository, trackingRef(suite))))) return suite;
  // A changelog names the suite that a version was uploaded to, which is seldom the one that a mirror has it in.
  const cloned = invocation.options.distro === undefined && site.config.get(CLONED_SUITE);
  if (cloned) return cloned;
  const changelog = readFileIfExists(join(site.location.top, 'debian/changelog'));
  const target = changelog && findTopEntry(parseChangelog(decodeBytes(changelog)))?.distribution.split(' ')[0];
  return target && target !== 'UNRELEASED' ? target : defaultSuite(invocation, site.config);
}

export function splitSuites(invocation: Invocation, suites: string): [string, ...string[]] {
  const [first = '', ...others] = suites.split(',');
  if (first === '' || others.includes('')) throw usageError(invocation, `"${suites}" has an empty suite name`);
  return [first, ...others];
}

export function absentPackage(source: string, suite: string): DgitError {
  return new DgitError(`source package ${source} does not exist in suite ${suite}`, {
    kind: 'absent',
    hint: `Check the suite and the name, which must be that of a source package: apt-cache show ${source} | grep ^Source:`,
  });
}

/** Plans the fetch of a suite, or of a list such as `stable,-security`, whose suites may be of different distros. */
export async function planSuites(
  invocation: Invocation,
  site: Site,
  source: string,
  suites: string,
): Promise<FetchedSuites> {
  const [first, ...others] = splitSuites(invocation, suites);
  const planIn = (session: Session): Promise<FetchPlan> =>
    planFetch(invocation, session, openArchive(invocation, session, source));
  const session = startSession(invocation, site, first);
  const main = await planIn(session);
  if (main.canonicalSuite !== first)
    invocation.reporter.info(`canonical suite name for ${first} is ${main.canonicalSuite}`);
  if (!main.tip) throw absentPackage(source, first);
  const names = new Map([[first, main.canonicalSuite]]);
  if (others.length === 0) return { ...main, tip: main.tip, names, session };

  // One after another, as they tend to share origs.
  const plans = new Map([[main.canonicalSuite, main]]);
  for (const element of others) {
    const suite = expandSubsuite(main.canonicalSuite, element);
    const plan = await planIn(startSession(invocation, site, suite));
    names.set(suite, plan.canonicalSuite);
    if (!plan.tip) invocation.reporter.info(`${source} is not in ${plan.canonicalSuite}`);
    plans.set(plan.canonicalSuite, plan);
  }
  const canonicalSuite = combinedName([...plans.keys()]);
  const ref = trackingRef(canonicalSuite);
  const previous = await readRef(session.repository, ref);
  const tips = [...plans].flatMap(([label, { tip }]) => (tip ? [{ label, commit: tip.commit }] : []));
  const tip = await combineSuites(session.repository, canonicalSuite, previous, tips);
  const all = [...[...plans.values()].flatMap((plan) => plan.updates), { ref, from: previous, to: tip.commit }];
  const updates = [...new Map(all.map((update) => [update.ref, update])).values()];
  return { canonicalSuite, trackingRef: ref, previous, dsc: main.dsc, tip, updates, names, session };
}

/** Fetches, moves the refs unless this is a dry run, and says what came of it. */
export async function fetchSuites(
  invocation: Invocation,
  site: Site,
  source: string,
  suites: string,
): Promise<FetchedSuites> {
  const { options, reporter } = invocation;
  const fetched = await planSuites(invocation, site, source, suites);
  const { session, tip, previous, trackingRef: ref } = fetched;
  if (options.run !== 'dry') await applyFetch(session, fetched);
  const verb = previous === tip.commit ? 'is still' : options.run === 'dry' ? 'would become' : 'is now';
  reporter.info(`${ref.replace('refs/remotes/', '')} ${verb} ${shortId(tip.commit)}, ${source} ${tip.version}`);
  if (previous !== tip.commit && (await hasLiveAttributes(session.repository, tip.commit))) {
    reporter.warn(
      `${source} has a .gitattributes file, which can make checked-out files differ from the source package.\n` +
        'To prevent that: dgit setup-gitattributes',
    );
  }
  return fetched;
}
