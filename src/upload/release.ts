import { UNRELEASED, type ChangelogEntry } from '../debian/changelog.ts';
import { changelogIdentity } from '../debian/identity.ts';
import { isPackageName, isSuiteName } from '../debian/names.ts';
import type { Version } from '../debian/version.ts';
import { DgitError } from '../system/error.ts';

/** What the top changelog entry says is being uploaded. */
export interface Release {
  readonly source: string;
  readonly version: Version;
  /** As the changelog names it, which may be an alias. */
  readonly suite: string;
  readonly maintainer: string;
  readonly date: string;
  /** The maintainer and date as a git identity, for tags and pseudomerges. */
  readonly identity: string;
}

export function releaseOf(entry: ChangelogEntry): Release {
  const { source, version, distribution: suite, maintainer = '', date = '' } = entry;
  if (!isPackageName(source)) {
    throw new DgitError(`debian/changelog: "${source}" is not a source package name`, {
      hint: 'Use lower-case letters, digits and + - . only.',
    });
  }
  if (!isSuiteName(suite)) {
    throw new DgitError(`debian/changelog: the entry for ${version} is for "${suite}", which is not one suite`, {
      hint: `Finish the entry: dgit changelog --release${suite === UNRELEASED ? '' : ' --suite=SUITE'}`,
    });
  }
  return { source, version, suite, maintainer, date, identity: changelogIdentity(entry) };
}

/** What the user is willing to sign; undefined accepts anything. */
export interface Expectations {
  readonly package?: string;
  readonly expectSuite?: string;
  readonly expectVersion?: string;
}

export function unmetExpectations(release: Release, expected: Expectations): DgitError[] {
  const comparisons = [
    ['--package', expected.package, release.source],
    ['--expect-suite', expected.expectSuite, release.suite],
    ['--expect-version', expected.expectVersion, release.version],
  ] as const;
  return comparisons
    .filter(([, wanted, actual]) => wanted !== undefined && wanted !== actual)
    .map(
      ([option, wanted, actual]) =>
        new DgitError(`${option} specified ${wanted}, but debian/changelog has ${actual}`, {
          hint: 'Check out the commit that you mean to upload, or correct the option.',
        }),
    );
}
