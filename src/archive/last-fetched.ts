import { readReleaseTables } from '../config/suites.ts';
import { findTopEntry, parseChangelog, type Changelog, type ChangelogEntry } from '../debian/changelog.ts';
import { compareVersions, type Version } from '../debian/version.ts';
import { readCommitTree } from '../git/commit.ts';
import type { CommitId } from '../git/object.ts';
import { currentBranch, listTips, type RefName } from '../git/refs.ts';
import type { Repository } from '../git/repository.ts';
import { readThroughSymlinks } from '../git/symlinks.ts';
import { decodeBytes } from '../system/bytes.ts';
import { knownCanonicalSuite } from './suite-names.ts';
import { suiteBranch, trackingRef } from './suite-refs.ts';

/** A suite as last fetched. */
export interface FetchedSuite {
  readonly suite: string;
  readonly ref: RefName;
  readonly commit: CommitId;
  readonly changelog: Changelog;
  /** The top of its changelog. */
  readonly entry: ChangelogEntry;
}

/** The suites that have a tracking branch for the package, the highest version first. `seen` has later commits. */
export async function fetchedSuites(
  repository: Repository,
  source: string,
  seen: ReadonlyMap<string, CommitId | undefined> = new Map(),
): Promise<FetchedSuite[]> {
  const { objects } = repository;
  const fetched: FetchedSuite[] = [];
  const tips = new Map(await listTips(repository, [trackingRef('')]));
  for (const [suite, commit] of seen) if (commit) tips.set(trackingRef(suite), commit);
  for (const [ref, commit] of tips) {
    const content = await readThroughSymlinks(await readCommitTree(objects, commit), 'debian/changelog');
    const changelog = parseChangelog(decodeBytes(content ?? Buffer.of()));
    const entry = findTopEntry(changelog);
    if (entry?.source === source)
      fetched.push({ suite: ref.slice(trackingRef('').length), ref, commit, changelog, entry });
  }
  return fetched.sort((a, b) => compareVersions(b.entry.version, a.entry.version));
}

/**
 * The tracking branch of a suite, under whichever name. Where the archive's names for its suites are its own, and no
 * fetch has noted them, one counts whose last upload went to that suite.
 */
export function findFetchedSuite(
  repository: Repository,
  fetched: readonly FetchedSuite[],
  suite: string,
): FetchedSuite | undefined {
  const named = (name: string | undefined): FetchedSuite | undefined => fetched.find((each) => each.suite === name);
  const isOwnName = (name: string): boolean => readReleaseTables().find(name.split(',')[0] ?? '') === undefined;
  return (
    named(suite) ??
    named(knownCanonicalSuite(repository, suite)) ??
    fetched.find((each) => each.entry.distribution === suite && isOwnName(each.suite))
  );
}

/** The version on a suite's tracking branch. */
export async function lastFetchedVersion(
  repository: Repository,
  source: string,
  suite: string,
): Promise<Version | undefined> {
  const [fetched, branch] = await Promise.all([fetchedSuites(repository, source), currentBranch(repository)]);
  const cloned = fetched.find((each) => suiteBranch(each.suite) === branch);
  return (findFetchedSuite(repository, fetched, suite) ?? cloned)?.entry.version;
}
