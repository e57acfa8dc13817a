// `dgit archive compare`: how each package of a suite stands to the parent's. It writes only scratch files and caches.
import { availableParallelism } from 'node:os';
import { resolve } from 'node:path';
import { readReleaseTables } from '../../../config/suites.ts';
import type { Version } from '../../../debian/version.ts';
import { NO_REPOSITORY } from '../../../git/plain-git.ts';
import { codename } from '../../../local-archive/include.ts';
import { type LocalArchive, openLocalArchive } from '../../../local-archive/layout.ts';
import { type Host, loadConfig } from '../../../packaging/host.ts';
import { compareBytes } from '../../../system/bytes.ts';
import { DgitError, errorMessage, usageError } from '../../../system/error.ts';
import { abbreviateList, type Reporter, silentProgress } from '../../../system/reporter.ts';
import { command } from '../../../system/shell.ts';
import type { FetchRequest } from '../../fetch/suite.ts';
import { Indexes } from './indexes.ts';
import { findOwnDsc, type OwnPackage, readOwnChangelog, readOwnPackages } from './own-packages.ts';
import { openParent, type Parent } from './parent.ts';
import { type CloneSource, withScratchClone } from './scratch-clone.ts';
import { type Conventions, type State, stateByChangelog, stateByIndexes } from './state.ts';
import { type TrialPull, tryPull } from './trial-pull.ts';

export interface CompareRequest {
  readonly directory: string;
  /** By default the archive's first. */
  readonly suite?: string;
  readonly against: string;
  /** By default all that the suite has. */
  readonly packages: readonly string[];
  readonly fetch: FetchRequest;
}

export interface ComparedPackage {
  readonly package: string;
  readonly version: Version;
  readonly parentVersion: Version | null;
  /** Null if an error came first. */
  readonly state: State | null;
  /** Only for one that is behind, and null if the trial failed. */
  readonly pull: TrialPull | null;
  readonly warnings: readonly string[];
  readonly error: { readonly message: string; readonly hint: string | null } | null;
}

/** What `--json` prints. */
export interface Comparison {
  readonly version: 1;
  readonly suite: string;
  readonly against: { readonly suite: string; readonly mirror: string };
  readonly packages: readonly ComparedPackage[];
}

interface Comparing extends CloneSource {
  readonly parent: Parent;
  readonly conventions: Conventions;
}

/** Each has a checkout and its origs on the disk meanwhile. */
const MOST_AT_ONCE = 4;

function conventionsOf({ suites }: LocalArchive, parent: Parent): Conventions {
  const tables = readReleaseTables();
  // An archive may name a suite as Debian does, and an entry for that says nothing about who made it.
  const isShared = (suite: string): boolean =>
    suite === parent.suite || /^(?:sid|unstable|experimental)$/.test(suite) || tables.find(suite) !== undefined;
  return { ownSuites: parent.isOwnArchive ? [] : suites.filter((suite) => !isShared(suite)), tables };
}

function selected(all: ReadonlyMap<string, OwnPackage>, { directory, packages }: CompareRequest, suite: string) {
  const missing = packages.filter((name) => !all.has(name));
  if (missing.length > 0) {
    throw new DgitError(`the suite ${suite} has no source package ${abbreviateList(missing)}`, {
      kind: 'absent',
      hint: `See what it has: ${command`dgit archive list ${directory}`}`,
    });
  }
  const wanted = [...all.values()].filter(({ name }) => packages.length === 0 || packages.includes(name));
  return wanted.sort((a, b) => compareBytes(a.name, b.name));
}

/** Packages are compared side by side, so what is said about one is kept with it. */
function collecting(reporter: Reporter, warnings: string[]): Reporter {
  const debug = (message: string): void => reporter.debug(message);
  return { info: debug, debug, warn: (message) => void warnings.push(message), progress: () => silentProgress };
}

async function comparePackage(comparing: Comparing, own: OwnPackage): Promise<ComparedPackage> {
  const { parent, conventions, fetch } = comparing;
  const { name, version } = own;
  const warnings: string[] = [];
  const from = { ...comparing, host: { ...comparing.host, reporter: collecting(comparing.host.reporter, warnings) } };
  let found: ComparedPackage = {
    package: name,
    version,
    parentVersion: null,
    state: null,
    pull: null,
    warnings,
    error: null,
  };
  try {
    const theirs = await parent.find(name);
    found = { ...found, parentVersion: theirs?.version ?? null, state: stateByIndexes(own, theirs) ?? null };
    if (found.state || !theirs) return found;
    const { entries } = await readOwnChangelog(from, own);
    found = { ...found, state: stateByChangelog(version, theirs.version, entries, conventions) };
    if (found.state !== 'behind') return found;
    comparing.host.reporter.info(`trying a pull of ${name} ${theirs.version}`);
    const request = { ...fetch, source: name, suites: parent.suite };
    const findDsc = (base: Version): string | undefined => findOwnDsc(comparing.archive, name, base);
    const pull = await withScratchClone(from, name, (clone) => tryPull(clone, request, theirs.version, findDsc));
    return { ...found, pull };
  } catch (error) {
    // Not even a bug that one package meets may cost the answers about the others.
    if (error instanceof Error && error.stack) comparing.host.reporter.debug(error.stack);
    const hint = error instanceof DgitError ? error.hint : undefined;
    return { ...found, error: { message: errorMessage(error), hint: hint ?? null } };
  }
}

async function compareAll(comparing: Comparing, packages: readonly OwnPackage[]): Promise<ComparedPackage[]> {
  const results: ComparedPackage[] = [];
  const waiting = packages.entries();
  const work = async (): Promise<void> => {
    for (const [index, own] of waiting) results[index] = await comparePackage(comparing, own);
  };
  await Promise.all(Array.from({ length: Math.min(availableParallelism(), MOST_AT_ONCE) }, work));
  return results;
}

export async function compareSuite(outer: Host, request: CompareRequest): Promise<Comparison> {
  const programs = outer.programs.with({ env: { ...outer.programs.env, ...NO_REPOSITORY } });
  const host = { ...outer, programs };
  const archive = openLocalArchive(resolve(programs.cwd, request.directory));
  const suite = codename(archive, request.suite ?? archive.suites[0]);
  const packages = selected(await readOwnPackages(programs, archive, suite), request, suite);
  const config = await loadConfig(host, 'global');
  const indexes = new Indexes(
    host,
    packages.map(({ name }) => name),
  );
  const parent = await openParent(host, config, archive, indexes, request.against);
  if (parent.isOwnArchive && parent.suite === suite) {
    throw usageError(
      host,
      `--against names ${suite} itself. For another archive's suite of that name, add -d DISTRO or --mirror=URL`,
    );
  }
  const toParent = { ...host, overrides: parent.overrides };
  const conventions = conventionsOf(archive, parent);
  const comparing = { host: toParent, config, archive, suite, indexes, fetch: request.fetch, parent, conventions };
  const against = { suite: parent.suite, mirror: parent.mirror };
  return { version: 1, suite, against, packages: await compareAll(comparing, packages) };
}
