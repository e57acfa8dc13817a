import type { Distro } from '../config/distro.ts';
import type { RetryPolicy } from '../config/retry-policy.ts';
import type { ListedFile } from '../debian/file-list.ts';
import type { UpstreamVersion, Version } from '../debian/version.ts';
import { DgitError } from '../system/error.ts';
import type { Programs } from '../system/programs.ts';
import type { Reporter } from '../system/reporter.ts';
import type { Downloader } from './download.ts';

export interface FileLocation {
  readonly url: string;
  readonly downloader: Downloader;
}

/** A file that the archive lists. Not every index gives sizes. */
export interface PublishedFile extends Omit<ListedFile, 'size'> {
  readonly size?: number;
  /** In the order to try them. */
  readonly locations: readonly FileLocation[];
}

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
  /** Where else the .dsc, and the files beside it, may be. */
  readonly fallbacks?: readonly FileLocation[];
}

/** The archive has answered, and has no such suite. */
export class UnknownSuiteError extends DgitError {}

/** Questions about one source package in one suite. An archive that cannot be reached is an error, never "absent". */
export interface ArchiveQuery {
  /** The suite's codename: `sid` for `unstable`. */
  canonicalSuite(): Promise<string>;
  /** Highest first; none if the suite lacks the package. */
  versions(): Promise<readonly PublishedSource[]>;
  /** The SHA-256 of each file of this name in the archive: none if it is absent, undefined if we cannot tell. */
  checksumsOfFile(name: string): Promise<readonly string[] | undefined>;
  /** Every orig of an upstream version, with its signatures, whichever suite has it; undefined if we cannot tell. */
  origsInAllSuites(upstreamVersion: UpstreamVersion): Promise<readonly PublishedFile[] | undefined>;
  /** Whether the package is in no suite at all; undefined if we cannot tell. */
  isWhollyNew(): Promise<boolean | undefined>;
}

/** What it takes to reach a distro's servers. */
export interface Access {
  /** Its `choice.suite` is the suite, as typed. */
  readonly distro: Distro;
  readonly programs: Programs;
  readonly reporter: Reporter;
  readonly retryPolicy: RetryPolicy;
}

export interface QueryContext extends Access {
  readonly source: string;
  /** The user's own, shared by all repositories. */
  readonly cacheDirectory: string;
  /** A package that the suite has, for methods that learn the suite's name from one. */
  readonly existingPackage: string;
  /** The URLs of the archives to try for a file that the mirror lacks. */
  readonly fallbackMirrors?: readonly string[];
}
