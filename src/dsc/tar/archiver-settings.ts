import type { Environment } from '../../system/programs.ts';

/** Without the variables through which a user's habits would change what tar and the compressors do. */
export const NO_ARCHIVER_SETTINGS: Environment = Object.fromEntries(
  ['XZ_OPT', 'XZ_DEFAULTS', 'GZIP', 'BZIP', 'BZIP2', 'LBZIP2', 'TAR_OPTIONS'].map((name) => [name, undefined]),
);
