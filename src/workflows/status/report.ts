// What `dgit status` finds. `--json` prints it as it is, so docs/formats.md describes every field.
import type { Version } from '../../debian/version.ts';
import type { Uncommitted } from '../../git/checkout/porcelain.ts';
import type { CommitId } from '../../git/object.ts';
import type { LayoutName } from '../../packaging/layout/layout.ts';
import type { UnfinishedEditing } from '../../packaging/rebase/state.ts';
import type { QuiltMode } from '../../quilt/mode.ts';

export const REPORT_VERSION = 1;

export interface SourceReport {
  readonly layout: { readonly name: LayoutName; readonly evidence: string };
  readonly quiltMode: { readonly name: QuiltMode; readonly evidence: string; readonly splitView: boolean } | null;
  readonly patches: readonly string[];
  /** Null where they cannot be told. */
  readonly commitsNotYetPatches: readonly { readonly commit: CommitId; readonly subject: string }[] | null;
  readonly origs: readonly { readonly name: string; readonly path: string | null }[];
  /** Why no source package can be made of HEAD. */
  readonly problem: { readonly message: string; readonly hint: string | null } | null;
}

export interface ArchiveReport {
  readonly suite: string;
  readonly version: Version;
  readonly commit: CommitId;
  readonly ahead: number;
  readonly behind: number;
  /** Whether our push of that version reached the git server, but its upload is not complete. */
  readonly awaitsUpload: boolean;
  /** Present if a refused push saw this, and nothing has fetched it. */
  readonly seenByPush?: boolean;
}

export interface ForgeBranchReport {
  readonly name: string;
  readonly forgeBranch: string;
  /** The forge's tip. Null if it lacks the branch, and both counts are then 0. */
  readonly commit: CommitId | null;
  readonly ahead: number;
  readonly behind: number;
}

export interface ForgeReport {
  readonly remote: string;
  /** The checked-out branch, and then the upstream and pristine-tar branches where they exist here. */
  readonly branches: readonly ForgeBranchReport[];
  /** The tags that uploads from here have made, and that the forge has not been seen to have. */
  readonly unpushedTags: readonly string[];
}

/** A tag that asks the tag2upload service for a version that the archive, as last fetched, lacks. */
export interface UploadTagReport {
  readonly name: string;
  readonly version: Version;
  readonly commit: CommitId;
  readonly isPushed: boolean;
}

export interface Unfinished {
  readonly kind: 'operation' | 'git' | UnfinishedEditing['kind'] | 'push';
  readonly description: string;
  readonly continueCommand: string;
  readonly abortCommand: string | null;
}

export interface NextStep {
  readonly command: string;
  readonly reason: string;
}

export interface StatusReport extends SourceReport {
  readonly version: typeof REPORT_VERSION;
  readonly package: {
    readonly name: string;
    readonly version: Version;
    readonly suite: string;
    readonly format: string;
  };
  readonly branch: string | null;
  readonly head: CommitId;
  readonly uncommitted: Uncommitted;
  readonly archive: ArchiveReport | null;
  readonly forge: ForgeReport | null;
  readonly uploadTag: UploadTagReport | null;
  readonly unfinished: readonly Unfinished[];
  readonly next: NextStep | null;
}

/** All that can be said where an unfinished operation has left no package to read. */
export type BriefReport = Pick<StatusReport, 'version' | 'unfinished' | 'next'>;
