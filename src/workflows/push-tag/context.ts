import type { CommitId } from '../../git/object.ts';
import type { PackageRevision } from '../../packaging/revision.ts';
import type { UpstreamTag } from '../../packaging/upstream-tag.ts';
import type { Workspace } from '../../packaging/workspace.ts';
import type { QuiltMode } from '../../quilt/mode.ts';
import type { Expectations, Release } from '../../upload/release.ts';
import type { FetchRequest } from '../fetch/suite.ts';
import type { SigningChoice } from '../push/signing-key.ts';
import type { CheckName, Problems } from './problems.ts';

export interface PushTagRequest {
  /** A branch or any commit to tag, in place of HEAD. */
  readonly branch?: string;
  readonly remote?: string;
  readonly upstreamTag?: string;
  readonly quiltMode?: QuiltMode;
  /** Whether to act as if there were no local pristine-tar branch. */
  readonly ignoresPristineTar?: boolean;
  /** Whole options, such as `--deliberately-not-fast-forward`, for the tag. */
  readonly deliberately: readonly string[];
  readonly extraItems: readonly string[];
  readonly force: readonly CheckName[];
  /** Whether to upload only source where the distro wants binaries. */
  readonly forcesSourceOnly?: boolean;
  /** Whether the changelog's word is enough, even where git shows that the archive has something more. */
  readonly trustsChangelog?: boolean;
  /** Whether to make the tag and push nothing. */
  readonly tagOnly?: boolean;
  readonly signing: SigningChoice;
  readonly expected: Expectations;
  /** As for push-source. */
  readonly checks?: readonly string[] | 'none';
  readonly fetch: FetchRequest;
  /** A ref for the rehearsed dgit view. */
  readonly saveViewIn?: string;
}

/** What is to be tagged, and the problems found with it so far. */
export interface TagUpload {
  readonly request: PushTagRequest;
  readonly workspace: Workspace;
  readonly revision: PackageRevision;
  readonly release: Release;
  /** Without `refs/heads/`. Undefined if what is tagged is no branch. */
  readonly branch: string | undefined;
  readonly checkedOut: string | undefined;
  /** Whether the work tree is meant to hold what is tagged. */
  readonly isCheckedOut: boolean;
  readonly tagName: string;
  /** `native` if the package has none, and undefined if it cannot be told, which is one of the problems. */
  readonly upstream: UpstreamTag | 'native' | undefined;
  readonly pristineTar: CommitId | undefined;
  readonly problems: Problems;
}

export function upstreamTagOf({ upstream }: TagUpload): UpstreamTag | undefined {
  return upstream === 'native' ? undefined : upstream;
}

export const NEW_VERSION = 'Add a changelog entry with a new version: dgit changelog --increment --release';
