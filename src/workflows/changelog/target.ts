// Where an upload goes: its release, its suite, and the lines and the urgency that go with them.
import { backportLine, isBackportLine, isUploaderLine, UPLOADER_LINES } from '../../debian/changelog-writer.ts';
import type { ChangelogEntry } from '../../debian/changelog.ts';
import { type ReleaseTables, splitSuite, type DistroRelease, type Vendor } from '../../debian/distro-info.ts';
import { releaseInVersion, type UploadKind } from '../../debian/version-conventions.ts';
import type { Version } from '../../debian/version.ts';
import { DgitError } from '../../system/error.ts';
import { command } from '../../system/shell.ts';

export type SpecialUpload =
  | { readonly kind: 'nmu' | 'team' | 'qa' }
  | { readonly kind: 'local'; readonly suffix: string }
  | { readonly kind: 'backport' | 'stable' | 'security'; readonly suite: string };

export interface Target {
  readonly numbering: UploadKind;
  /** Where the kind of upload decides it. */
  readonly suite?: string;
  readonly urgency?: string;
  readonly firstItem?: string;
  /** The first items of other kinds of upload, which would contradict this one. */
  readonly replaces?: (item: string) => boolean;
}

const POCKETS = {
  backport: ['', 'backports', 'backports-sloppy'],
  stable: ['', 'updates', 'proposed-updates', 'proposed'],
  security: ['', 'security'],
};

function requireRelease(
  tables: ReleaseTables,
  kind: keyof typeof POCKETS,
  suite: string,
  vendor: Vendor,
): DistroRelease {
  if (tables.releases.length === 0) {
    throw new DgitError(`--${kind} needs the release's number, and distro-info's tables are not installed`, {
      hint: 'Install them: sudo apt install distro-info-data',
    });
  }
  const release = tables.find(suite, vendor);
  if (!release?.number) {
    const recent = tables.releases.filter((each) => each.vendor === vendor && tables.isReleased(each)).slice(-3);
    throw new DgitError(
      release ? `${suite} is not a numbered release` : `distro-info does not know the suite ${suite}`,
      {
        hint:
          `Name a release of Debian or Ubuntu, such as ${recent.map(({ series }) => series).join(', ')}. ` +
          "For a newer one, upgrade distro-info-data.\nFor another distro's: dgit changelog --local=SUFFIX --release --suite=SUITE",
      },
    );
  }
  const { pocket } = splitSuite(suite === 'proposed-updates' ? 'stable' : suite);
  const [fitting] = Object.entries(POCKETS).find(([, pockets]) => pockets.includes(pocket)) ?? [];
  if (POCKETS[kind].includes(pocket)) return release;
  throw new DgitError(`${suite} is no suite for --${kind}`, {
    kind: 'usage',
    hint: `For that suite: ${command`dgit changelog --${fitting ?? kind}=${suite}`}`,
  });
}

export function targetOf(upload: SpecialUpload | undefined, tables: ReleaseTables, vendor: Vendor): Target {
  const usual = { kind: 'maintainer', vendor } as const;
  switch (upload?.kind) {
    case undefined:
      return { numbering: usual };
    case 'nmu':
      if (vendor === 'debian')
        return { numbering: { kind: 'nmu' }, firstItem: UPLOADER_LINES.nmu, replaces: isUploaderLine };
      throw new DgitError('Ubuntu has no non-maintainer uploads', {
        hint: 'Leave --nmu out. For an upload to Debian: dgit changelog --nmu --release --suite=unstable',
      });
    case 'team':
    case 'qa':
      return { numbering: usual, firstItem: UPLOADER_LINES[upload.kind], replaces: isUploaderLine };
    case 'local':
      return { numbering: upload };
    case 'backport': {
      const release = requireRelease(tables, upload.kind, upload.suite, vendor);
      const suite = `${release.series}-${splitSuite(upload.suite).pocket || 'backports'}`;
      const replaces = (item: string): boolean => isBackportLine(item) || item === UPLOADER_LINES.security;
      return { numbering: { kind: 'backport', release }, suite, firstItem: backportLine(suite), replaces };
    }
    case 'stable': {
      const release = requireRelease(tables, upload.kind, upload.suite, vendor);
      const replaces = (item: string): boolean => isBackportLine(item) || item === UPLOADER_LINES.security;
      return { numbering: { kind: 'stable', release }, suite: release.series, replaces };
    }
    case 'security': {
      const release = requireRelease(tables, upload.kind, upload.suite, vendor);
      const common = { numbering: { kind: 'stable', release }, suite: `${release.series}-security` } as const;
      if (release.vendor === 'ubuntu') return { ...common, replaces: isBackportLine };
      const replaces = (item: string): boolean => isBackportLine(item) || isUploaderLine(item);
      return { ...common, urgency: 'high', firstItem: UPLOADER_LINES.security, replaces };
    }
  }
}

export interface VendorEvidence {
  /** The one that is asked for. */
  readonly suite: string | undefined;
  /** The distro that the settings or the command line give. */
  readonly distro: string;
  readonly branchSuite: string | undefined;
  /** That of our last upload. */
  readonly last: string | undefined;
}

export function vendorOf(tables: ReleaseTables, { suite, distro, branchSuite, last }: VendorEvidence): Vendor {
  const named = suite === undefined ? undefined : tables.find(suite, distro === 'ubuntu' ? 'ubuntu' : 'debian');
  if (named) return named.vendor;
  if (distro === 'ubuntu') return 'ubuntu';
  return tables.find(branchSuite ?? last ?? '')?.vendor ?? 'debian';
}

export interface SuiteEvidence {
  readonly version: Version;
  readonly previous: ChangelogEntry | undefined;
  /** That of our own last release, if `previous` is a parent distro's. */
  readonly ownSuite: string | undefined;
  /** Of a `dgit/SUITE` branch. */
  readonly branchSuite: string | undefined;
  /** The suite in the entry of the upload that was last fetched from that one. */
  readonly branchUploadSuite: string | undefined;
  readonly defaultSuite: string;
  /** Whether the entry's first item says so. */
  readonly isSecurity: boolean;
}

/** The suite for `--release` where none is named: the one that the version is numbered for, the branch's, or the last. */
export function usualSuite(tables: ReleaseTables, vendor: Vendor, evidence: SuiteEvidence): string {
  const { version, previous, ownSuite, branchSuite, defaultSuite } = evidence;
  const last = ownSuite ?? previous?.distribution.split(' ')[0];
  const numbered = releaseInVersion(version);
  const release = numbered && tables.releases.find(({ number }) => number === numbered.number);
  if (release && numbered.kind === 'stable') return release.series + (evidence.isSecurity ? '-security' : '');
  if (release) return last === `${release.series}-backports-sloppy` ? last : `${release.series}-backports`;

  // A derivative's branch may have begun as a clone of the parent's suite.
  const [ownVendor, branchVendor] = [ownSuite, branchSuite].map((suite) => tables.find(suite ?? '')?.vendor);
  const isOwnBranch = branchVendor
    ? branchVendor === 'ubuntu' && ownVendor === 'ubuntu'
    : evidence.branchUploadSuite === ownSuite;
  const isParentsBranch = ownSuite && !isOwnBranch;
  if (branchSuite && !branchSuite.includes(',') && !isParentsBranch) {
    const cloned = tables.find(branchSuite);
    if (cloned && last && tables.find(last) === cloned && splitSuite(last).pocket === splitSuite(branchSuite).pocket)
      return last;
    // Testing takes its packages from unstable.
    const isFedByUnstable = cloned?.vendor === 'debian' && !tables.isReleased(cloned) && branchSuite !== 'experimental';
    return isFedByUnstable || branchSuite === 'sid' ? 'unstable' : branchSuite;
  }
  const suite = last ?? defaultSuite;
  if (vendor === 'debian' || tables.find(suite)?.vendor !== 'debian') return suite;
  const development = tables.find('devel', 'ubuntu');
  if (development) return development.series;
  throw new DgitError("distro-info does not know Ubuntu's development series", {
    hint: 'Upgrade distro-info-data, or name the series: dgit changelog --release --suite=SERIES',
  });
}
