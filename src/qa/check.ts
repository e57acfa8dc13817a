import type { Programs } from '../system/programs.ts';
import type { Reporter } from '../system/reporter.ts';
import type { Verdict } from './results.ts';
import type { CheckSettings } from './settings.ts';
import type { PackageUnderCheck } from './package-under-check.ts';
import type { ToolLog } from './tool-log.ts';

export interface CheckContext {
  readonly programs: Programs;
  readonly reporter: Reporter;
  readonly settings: CheckSettings;
  readonly underCheck: PackageUnderCheck;
  readonly log: ToolLog;
  readonly signal: AbortSignal;
  /** Empty, and removed after the check. */
  readonly scratch: string;
  /** Where built packages are to stay. */
  readonly outputDirectory: string;
}

/** An adapter over one of Debian's tools. What it throws becomes the status `error`. */
export interface Check {
  /** It is skipped unless these are installed. */
  readonly programs: readonly string[];
  readonly needs: readonly ('source' | 'binaries' | 'archive' | 'chroot')[];
  /** A reason not to run that shows before anything is built. */
  readonly excuse?: (underCheck: PackageUnderCheck, programs: Programs) => Verdict | undefined;
  /** `built` is the .changes of binaries that the later checks are to look at. */
  readonly run: (context: CheckContext) => Promise<Verdict & { readonly built?: string }>;
}
