import type { ProgramEdit } from '../config/program-commands.ts';

export type Force =
  | 'changes-origs-exactly'
  | 'dsc-changes-mismatch'
  | 'import-dsc-with-dgit-field'
  | 'import-gitapply-absurd'
  | 'import-gitapply-no-absurd'
  | 'push-tainted'
  | 'reusing-version'
  | 'unrepresentable'
  | 'unsupported-source-format'
  | 'uploading-again'
  | 'uploading-binaries'
  | 'uploading-old-version'
  | 'uploading-source-only';

/** What the options that all commands share were set to. One that is undefined falls back on the settings. */
export interface Options {
  help: boolean;
  version: boolean;
  debugLevel: number;
  /** `-c NAME=VALUE`. */
  gitSettings: string[];
  explodingKey?: string;
  programEdits: ProgramEdit[];
  run: 'real' | 'damp' | 'dry';
  force: Set<Force>;
  keepPlayground: boolean;
  buildProductsDirectory?: string;

  distro?: string;
  package?: string;
  forPush: boolean;
  existingPackage?: string;
  chaseDscDistro?: boolean;
  removeOnError: boolean;
  allowUnrelatedHistories: boolean;
  mirror?: string;
  /** Whether a file that the mirror lacks is sought at the distro's `mirror-fallback`. */
  mirrorFallback: boolean;
  keyrings: string[];

  /** As typed: `auto` and `baredebian+git` are not yet normalised. */
  quiltMode?: string;
  splitView?: string;
  saveDgitView?: string;
  upstreamCommitish?: string;

  /** In the long form, such as `dpkg-source-d,no-check`. */
  cleanMode?: string;
  includeDirty: boolean;
  removeOldChanges?: boolean;
  /** `_` means that there is none. */
  sinceVersion?: string;
  /** For dpkg-genchanges, from `--ch:` and `-m`. */
  changesOptions: string[];

  newPackage: boolean;
  /** With no version, the changelog is trusted. */
  overwrite?: { version: string | undefined };
  /** Whole options, such as `--deliberately-not-fast-forward`, in the order given. */
  deliberately: string[];
  keyId?: string;
  signingKeyFile?: string;
  sign: boolean;
  changesFile?: string;
  delayedDays?: string;
  /** The seconds to wait before each further try of dput. */
  retrySchedule: number[];
  /** Nobody is there to read advice on trying again. */
  batch: boolean;
  dep14Tag?: boolean;
  dep14TagReuse?: string;
  dep14TagVerify?: boolean;
  expectSuite?: string;
  expectVersion?: string;
  /** `FIELD=VALUE`. */
  dscControlAdditions: string[];
  changesControlAdditions: string[];
  initiatorTempDirectory?: string;
  tag2uploadBuilderMode: boolean;
  tag2uploadUpstream?: string;
  tag2uploadUpstreamCommit?: string;
}

export function defaultOptions(): Options {
  return {
    help: false,
    version: false,
    debugLevel: 0,
    gitSettings: [],
    programEdits: [],
    run: 'real',
    force: new Set(),
    keepPlayground: false,
    forPush: false,
    removeOnError: true,
    allowUnrelatedHistories: false,
    mirrorFallback: true,
    keyrings: [],
    includeDirty: false,
    changesOptions: [],
    newPackage: false,
    deliberately: [],
    sign: true,
    retrySchedule: [],
    batch: false,
    dscControlAdditions: [],
    changesControlAdditions: [],
    tag2uploadBuilderMode: false,
  };
}

/** What `--batch` adds to ssh's options. */
export const BATCH_SSH_OPTIONS = [
  '-oBatchMode=yes',
  '-oConnectTimeout=30',
  '-oServerAliveInterval=120',
  '-oServerAliveCountMax=8',
];
