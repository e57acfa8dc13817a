// Which suite a branch is for, as far as can be told without asking the archive.
import { findFetchedSuite, type FetchedSuite } from '../archive/last-fetched.ts';
import { suiteBranch } from '../archive/suite-refs.ts';
import { readReleaseTables } from '../config/suites.ts';
import { UNRELEASED, type Changelog, type ChangelogEntry } from '../debian/changelog.ts';
import { releaseInVersion } from '../debian/version-conventions.ts';
import type { RefName } from '../git/refs.ts';
import type { Repository } from '../git/repository.ts';

function lastRelease(changelog: Changelog): ChangelogEntry | undefined {
  for (const entry of changelog.newestFirst()) if (entry.distribution !== UNRELEASED) return entry;
  return undefined;
}

/** The suite of the newest entry that has been released. */
export function releasedSuite(changelog: Changelog): string | undefined {
  return lastRelease(changelog)?.distribution.split(' ')[0];
}

/** The suite that an unfinished first entry for a stable update or a backport is numbered for. */
function numberedSuite(changelog: Changelog): string | undefined {
  const [top] = changelog.newestFirst();
  const numbered = top?.distribution === UNRELEASED ? releaseInVersion(top.version) : undefined;
  const release = numbered && readReleaseTables().releases.find(({ number }) => number === numbered.number);
  return release && (numbered.kind === 'stable' ? release.series : `${release.series}-backports`);
}

export interface WorkingSuite {
  /** Undefined if the changelog has never named one. */
  readonly name: string | undefined;
  readonly fetched: FetchedSuite | undefined;
}

/**
 * The changelog's suite. But an entry names the suite that it was uploaded to, so one that came with a clone of
 * another suite, such as `unstable` in a clone of bookworm, says nothing about the user's work.
 */
export function workingSuite(
  repository: Repository,
  fetched: readonly FetchedSuite[],
  changelog: Changelog,
  branch: RefName | undefined,
): WorkingSuite {
  const [numbered, last] = [numberedSuite(changelog), lastRelease(changelog)];
  const name = numbered ?? releasedSuite(changelog);
  const cloned = fetched.find(({ suite }) => suiteBranch(suite) === branch);
  const hasLastRelease = (suite: FetchedSuite): boolean =>
    numbered === undefined &&
    (!last ||
      suite.changelog.entries.some(
        ({ version, distribution }) => version === last.version && distribution === last.distribution,
      ));
  const found =
    (cloned && (cloned.suite.includes(',') || hasLastRelease(cloned)) ? cloned : undefined) ??
    (name === undefined ? undefined : findFetchedSuite(repository, fetched, name)) ??
    fetched.find(({ entry }) => numbered === undefined && entry.version === last?.version && fetched.length === 1);
  return { name: found?.suite ?? name, fetched: found };
}
