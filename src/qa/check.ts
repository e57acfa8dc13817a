import type { Importer } from '../dsc/importer.ts';
import type { Tree } from '../git/tree.ts';
import type { Programs } from '../system/programs.ts';
import type { Reporter } from '../system/reporter.ts';
import type { Binary } from './binaries.ts';
import type { PackageUnderCheck } from './package-under-check.ts';
import type { Verdict } from './results.ts';
import type { ToolLog } from './tool-log.ts';

/** The git repository that a package is kept in. */
export interface Packaging {
  readonly importer: Importer;
  /** The packaging branch's files. */
  readonly tree: Tree;
}

export interface CheckContext {
  readonly programs: Programs;
  readonly reporter: Reporter;
  readonly settings: CheckSettings;
  readonly underCheck: PackageUnderCheck;
  readonly packaging?: Packaging;
  /** Whether every check was asked for, and so not this one in particular. */
  readonly isOneOfAll: boolean;
  /** A chroot's apt takes these in place of any other version. */
  readonly forcedPackages?: readonly Binary[];
  readonly log: ToolLog;
  readonly signal: AbortSignal;
  /** Empty, and removed after the check. */
  readonly scratch: string;
  /** Where built packages are to stay. */
  readonly outputDirectory: string;
}

/** Mostly an adapter over one of Debian's tools. What it throws becomes the status `error`. */
export interface Check {
  /** It is skipped unless these are installed. */
  readonly programs: readonly string[];
  readonly needs: readonly ('source' | 'binaries' | 'archive' | 'chroot')[];
  /** A reason not to run that shows before anything is built. */
  readonly excuse?: (underCheck: PackageUnderCheck, programs: Programs) => Verdict | undefined;
  /** `built` is the .changes of binaries that the later checks are to look at. */
  readonly run: (context: CheckContext) => Promise<Verdict & { readonly built?: string }>;
}

/** Where and how packages are built and tested. Plain data, so that it can be sent to another machine. */
export interface CheckSettings {
  /** The suite to build in, install into and compare with. */
  readonly suite: string;
  /** An apt archive's URL, or `MACHINE_MIRROR`. Without one, the checks that need an archive are skipped. */
  readonly mirror?: string;
  /** `main` by default. */
  readonly components?: readonly string[];
  /** Paths of keys for the mirror and the extra repositories, besides those that this machine's apt trusts. */
  readonly keyrings?: readonly string[];
  /** This machine's by default. */
  readonly architecture?: string;
  /** Lines as in sources.list. */
  readonly extraRepositories?: readonly string[];
  /** Paths of .deb files that apt in the chroots can choose from. */
  readonly extraPackages?: readonly string[];
  /** The most packages that `reverse-builds` is to build. */
  readonly reverseLimit?: number;
  /** DEB_BUILD_OPTIONS. */
  readonly buildOptions?: string;
  /** For all the checks of one package together. */
  readonly timeLimitSeconds?: number;
  readonly archiveBuild?: ArchiveBuild;
}

/** How one source package is built for a local archive. Any other that a check builds is built as usual. */
export interface ArchiveBuild {
  readonly source: string;
  /** The archive's suite, for the .changes. */
  readonly distribution: string;
  /** Whether to build the packages of `Architecture: all`, and the others. */
  readonly archAll: boolean;
  readonly archAny: boolean;
  readonly binNmu?: BinNmu;
}

/** A binary-only rebuild, whose version ends in `+bNUMBER`. The rest is for its changelog entry. */
export interface BinNmu {
  readonly number: number;
  readonly reason: string;
  readonly maintainer: string;
}
