import { findTopEntry, parseChangelog, type ChangelogEntry } from '../debian/changelog.ts';
import { compareVersions, type Version } from '../debian/version.ts';
import { readCommitTree } from '../git/commit.ts';
import type { CommitId } from '../git/object.ts';
import { currentBranch, listTips, type RefName } from '../git/refs.ts';
import type { Repository } from '../git/repository.ts';
import { readThroughSymlinks } from '../git/symlinks.ts';
import { decodeBytes } from '../system/bytes.ts';
import { suiteBranch, trackingRef } from './suite-refs.ts';

/** A suite as last fetched. */
export interface FetchedSuite {
  readonly suite: string;
  readonly ref: RefName;
  readonly commit: CommitId;
  /** The top of its changelog. */
  readonly entry: ChangelogEntry;
}

/** The suites that have a tracking branch for the package, the highest version first. */
export async function fetchedSuites(repository: Repository, source: string): Promise<FetchedSuite[]> {
  const { objects } = repository;
  const fetched: FetchedSuite[] = [];
  for (const [ref, commit] of await listTips(repository, [trackingRef('')])) {
    const changelog = await readThroughSymlinks(await readCommitTree(objects, commit), 'debian/changelog');
    const entry = changelog && findTopEntry(parseChangelog(decodeBytes(changelog)));
    if (entry?.source === source) fetched.push({ suite: ref.slice(trackingRef('').length), ref, commit, entry });
  }
  return fetched.sort((a, b) => compareVersions(b.entry.version, a.entry.version));
}

/**
 * Only the archive knows that `unstable` is `sid`, so where no tracking branch has the suite's name, one counts whose
 * last upload went to that suite, or else the one that is checked out.
 */
export function findFetchedSuite(
  fetched: readonly FetchedSuite[],
  suite: string,
  branch: RefName | undefined,
): FetchedSuite | undefined {
  return (
    fetched.find((each) => each.suite === suite) ??
    fetched.find(({ entry }) => entry.distribution === suite) ??
    fetched.find((each) => suiteBranch(each.suite) === branch)
  );
}

/** The version on a suite's tracking branch. */
export async function lastFetchedVersion(
  repository: Repository,
  source: string,
  suite: string,
): Promise<Version | undefined> {
  const [fetched, branch] = await Promise.all([fetchedSuites(repository, source), currentBranch(repository)]);
  return findFetchedSuite(fetched, suite, branch)?.entry.version;
}
