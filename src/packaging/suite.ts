// Which suite a branch is for, as far as can be told without asking the archive.
import { findFetchedSuite, type FetchedSuite } from '../archive/last-fetched.ts';
import { suiteBranch } from '../archive/suite-refs.ts';
import { UNRELEASED, type Changelog } from '../debian/changelog.ts';
import type { RefName } from '../git/refs.ts';

/** The suite of the newest entry that has been released. */
export function releasedSuite(changelog: Changelog): string | undefined {
  for (const { distribution } of changelog.newestFirst())
    if (distribution !== UNRELEASED) return distribution.split(' ')[0];
  return undefined;
}

/**
 * The suite of a `dgit/SUITE` branch, as for a fetch; else the changelog's; else the only one that was ever fetched.
 */
export function workingSuite(
  fetched: readonly FetchedSuite[],
  changelog: Changelog,
  branch: RefName | undefined,
): FetchedSuite | undefined {
  return (
    fetched.find(({ suite }) => suiteBranch(suite) === branch) ??
    findFetchedSuite(fetched, releasedSuite(changelog) ?? UNRELEASED, branch) ??
    (fetched.length === 1 ? fetched[0] : undefined)
  );
}
