import { trackingRef } from '../archive/suite-refs.ts';
import { findTopEntry, parseChangelog } from '../debian/changelog.ts';
import { compareVersions, type Version } from '../debian/version.ts';
import { readThroughSymlinks } from '../dsc/build/members.ts';
import { readCommit } from '../git/commit.ts';
import { currentBranch, listRefs } from '../git/refs.ts';
import type { Repository } from '../git/repository.ts';
import { Tree } from '../git/tree.ts';
import { decodeBytes } from '../system/bytes.ts';

/**
 * The version on a suite's tracking branch. Only the archive knows that `unstable` is `sid`, so where no branch has
 * the suite's name, one counts whose last upload went to that suite, or else the one that is checked out.
 */
export async function lastFetchedVersion(
  repository: Repository,
  source: string,
  suite: string,
): Promise<Version | undefined> {
  const { objects } = repository;
  const [refs, branch] = await Promise.all([listRefs(repository, [trackingRef('')]), currentBranch(repository)]);
  const fetched = [];
  for (const [ref, id] of refs) {
    const changelog = await readThroughSymlinks(
      new Tree(objects, (await readCommit(objects, id)).tree),
      'debian/changelog',
    );
    const entry = changelog && findTopEntry(parseChangelog(decodeBytes(changelog)));
    if (entry?.source === source) fetched.push({ ref, entry });
  }
  fetched.sort((a, b) => compareVersions(b.entry.version, a.entry.version));
  const found =
    fetched.find(({ ref }) => ref === trackingRef(suite)) ??
    fetched.find(({ entry }) => entry.distribution === suite) ??
    fetched.find(({ ref }) => ref === branch?.replace('refs/heads/', 'refs/remotes/dgit/'));
  return found?.entry.version;
}
