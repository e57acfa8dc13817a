import type { Distro } from '../config/distro.ts';
import type { Patience } from '../config/patience.ts';
import type { ListedFile } from '../debian/file-list.ts';
import type { Version } from '../debian/version.ts';
import type { Programs } from '../system/programs.ts';
import type { Reporter } from '../system/reporter.ts';
import type { Downloader } from './download.ts';

/** A version of the package, as the archive's index lists it. */
export interface PublishedSource {
  readonly version: Version;
  readonly dscUrl: string;
  /** Of the .dsc, where the query method gives one. */
  readonly sha256: string | undefined;
  /** The package's files, where the index lists them. */
  readonly files?: readonly ListedFile[];
  /** Reaches the mirror that has it. */
  readonly downloader: Downloader;
}

/** Questions about one source package in one suite. An archive that cannot be reached is an error, never "absent". */
export interface ArchiveQuery {
  /** The suite's codename: `sid` for `unstable`. */
  canonicalSuite(): Promise<string>;
  /** Highest first; none if the suite lacks the package. */
  versions(): Promise<readonly PublishedSource[]>;
  /** The SHA-256 of each file of this name in the archive: none if it is absent, undefined if we cannot tell. */
  checksumsOfFile(name: string): Promise<readonly string[] | undefined>;
  /** Whether the package is in no suite at all; undefined if we cannot tell. */
  isWhollyNew(): Promise<boolean | undefined>;
}

/** What it takes to reach a distro's servers. */
export interface Access {
  /** Its `choice.suite` is the suite, as typed. */
  readonly distro: Distro;
  readonly programs: Programs;
  readonly reporter: Reporter;
  readonly patience: Patience;
}

export interface QueryContext extends Access {
  readonly source: string;
  /** The user's own, shared by all repositories. */
  readonly cacheDirectory: string;
  /** A package that the suite has, for methods that learn the suite's name from one. */
  readonly existingPackage: string;
}
