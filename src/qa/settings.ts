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
  /** DEB_BUILD_OPTIONS. */
  readonly buildOptions?: string;
  /** For all the checks of one package together. */
  readonly timeLimitSeconds?: number;
}
