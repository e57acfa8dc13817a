import { basename } from 'node:path';
import type { Archive, FetchPlan } from '../../archive/fetch.ts';
import type { Distro } from '../../config/distro.ts';
import { archiveTagName, dep14TagName } from '../../debian/dep14.ts';
import { readTagMetadata } from '../../debian/dgit-marks.ts';
import { fileStem } from '../../debian/names.ts';
import type { CommitId } from '../../git/object.ts';
import type { RefName } from '../../git/refs.ts';
import type { LayoutRequest } from '../../packaging/layout/detect.ts';
import type { PackageRevision } from '../../packaging/revision.ts';
import type { Workspace } from '../../packaging/workspace.ts';
import { decodeBytes } from '../../system/bytes.ts';
import { readBuiltFiles } from '../../upload/built-files.ts';
import type { ControlFiles, FieldAdditions } from '../../upload/control-files.ts';
import { dep14Policy, type Dep14Policy } from '../../upload/dep14-tag.ts';
import type { Expectations, Release } from '../../upload/release.ts';
import type { PushKind } from '../../upload/rpush/channel.ts';
import type { Signer } from '../../upload/signing/signer.ts';
import type { SourceRequest } from '../build/source.ts';
import type { FetchRequest } from '../fetch/suite.ts';
import type { FixupRequest } from '../fixup.ts';
import type { SigningChoice } from './signing-key.ts';

/** The checks that a request can set aside, as their `--force-…` options name them. */
export const PUSH_FORCES = [
  'changes-origs-exactly',
  'dsc-changes-mismatch',
  'push-tainted',
  'reusing-version',
  'uploading-again',
  'uploading-binaries',
  'uploading-old-version',
  'uploading-source-only',
] as const;

/** What decides the signed bytes. */
export interface UploadRequest {
  readonly kind: PushKind;
  /** A .changes that is built already. A directory in the name also says where the other files are. */
  readonly changesFile?: string;
  /** Whether the package may be new to the suite. */
  readonly newPackage: boolean;
  readonly expected: Expectations;
  /** The user's word that HEAD supersedes the archive's version. With no version, the changelog is trusted. */
  readonly overwrite?: { readonly version: string | undefined };
  /** Whole options, such as `--deliberately-not-fast-forward`, for the signed tag. */
  readonly deliberately: readonly string[];
  readonly force: readonly (typeof PUSH_FORCES)[number][];
  readonly dep14Tag: Partial<Dep14Policy>;
  readonly addedFields: FieldAdditions;
  /** Lists of checks, where `''` is the setting's. By default the setting says whether to run any. */
  readonly checks?: readonly string[] | 'none';
  readonly layout: LayoutRequest;
  readonly fixup: FixupRequest;
  readonly fetch: FetchRequest;
  readonly source: SourceRequest;
}

export interface PushRequest extends UploadRequest {
  /** If given, it must be the changelog's. */
  readonly suite?: string;
  readonly signing: SigningChoice;
  readonly cleanMode?: string;
  readonly delayedDays?: string;
  /** The seconds to wait before each further try of dput. */
  readonly retrySchedule: readonly number[];
  /** Whether nobody is there to read advice on trying again. */
  readonly batch: boolean;
}

/** One run of push-source or push-built, as it stood when it got the lock. */
export interface Push {
  readonly request: PushRequest;
  readonly workspace: Workspace;
  readonly release: Release;
  readonly revision: PackageRevision;
  readonly head: CommitId;
  readonly branch: RefName | undefined;
  readonly archive: Archive;
  /** Starts the fetch at the first call. It moves no ref. */
  readonly fetch: () => Promise<FetchPlan>;
  readonly signer: Signer;
}

export function buildsSource({ request }: { readonly request: Pick<UploadRequest, 'kind' | 'changesFile'> }): boolean {
  return request.kind === 'source' && request.changesFile === undefined;
}

/** Whether a `--deliberately-…` option declares that the server's history is being replaced. */
export function rewritesHistory({ deliberately }: Pick<UploadRequest, 'deliberately'>): boolean {
  return deliberately.some((option) =>
    /^--deliberately-(?:(?:TEST-dgit-only-)?not-fast-forward|fresh-repo)$/.test(option),
  );
}

export function tagNames({ workspace, release }: Push): { archive: string; dep14: string } {
  const { nominal } = workspace.distro;
  return { archive: archiveTagName(nominal, release.version), dep14: dep14TagName(nominal, release.version) };
}

export function dep14PolicyFor(request: UploadRequest, distro: Distro, split: boolean): Dep14Policy {
  const policy = dep14Policy(distro, split, request.dep14Tag);
  // The version's earlier tag is bound to be there, and on another commit.
  const overrides = policy.reuse === 'if-exists' && request.force.includes('reusing-version');
  return overrides ? { ...policy, reuse: 'replace-unsuitable' } : policy;
}

/** Whether the server is to discard its repository, and the push with this archive/ tag did not have that done. */
export function asksForFreshRepository({ request }: Push, publishedTag: Buffer): boolean {
  const option = '--deliberately-fresh-repo';
  return request.deliberately.includes(option) && !readTagMetadata(decodeBytes(publishedTag)).items.includes(option);
}

export function readGivenFiles({ request, workspace, release }: Push): ControlFiles {
  const changesName = request.changesFile && basename(request.changesFile);
  return readBuiltFiles(workspace.buildProductsDirectory, fileStem(release.source, release.version), changesName);
}
