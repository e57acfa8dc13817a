import { basename } from 'node:path';
import type { Archive, FetchPlan } from '../../../archive/fetch.ts';
import type { Distro } from '../../../config/distro.ts';
import type { Changelog } from '../../../debian/changelog.ts';
import { archiveTagName, dep14TagName } from '../../../debian/dep14.ts';
import { readTagMetadata } from '../../../debian/dgit-marks.ts';
import { fileStem } from '../../../debian/names.ts';
import type { ObjectId } from '../../../git/object.ts';
import type { RefName } from '../../../git/refs.ts';
import type { PackageRevision } from '../../../packaging/revision.ts';
import type { Workspace } from '../../../packaging/workspace.ts';
import { decodeBytes } from '../../../system/bytes.ts';
import { readBuiltFiles } from '../../../upload/built-files.ts';
import type { ControlFiles } from '../../../upload/control-files.ts';
import { dep14Policy, type Dep14Policy } from '../../../upload/dep14-tag.ts';
import type { Release } from '../../../upload/release.ts';
import type { PushKind } from '../../../upload/rpush/channel.ts';
import type { Signer } from '../../../upload/signing/signer.ts';
import type { Invocation } from '../../invocation.ts';
import type { Options } from '../../options.ts';

/** One run of push-source or push-built, as it stood when it got the lock. */
export interface Push {
  readonly invocation: Invocation;
  readonly workspace: Workspace;
  readonly kind: PushKind;
  readonly changelog: Changelog;
  readonly release: Release;
  readonly revision: PackageRevision;
  readonly head: ObjectId;
  readonly branch: RefName | undefined;
  readonly archive: Archive;
  /** Starts the fetch at the first call. It moves no ref. */
  readonly fetch: () => Promise<FetchPlan>;
  readonly signer: Signer;
}

export function buildsSource({ kind, invocation }: Push): boolean {
  return kind === 'source' && invocation.options.changesFile === undefined;
}

export function tagNames({ workspace, release }: Push): { archive: string; dep14: string } {
  const { nominal } = workspace.distro;
  return { archive: archiveTagName(nominal, release.version), dep14: dep14TagName(nominal, release.version) };
}

export function dep14PolicyFor(options: Readonly<Options>, distro: Distro, split: boolean): Dep14Policy {
  const reuse = options.tag2uploadBuilderMode ? 'must' : options.dep14TagReuse;
  const policy = dep14Policy(distro, split, { wanted: options.dep14Tag, reuse, verify: options.dep14TagVerify });
  // The version's earlier tag is bound to be there, and on another commit.
  const overrides = policy.reuse === 'if-exists' && options.force.has('reusing-version');
  return overrides ? { ...policy, reuse: 'replace-unsuitable' } : policy;
}

/** Whether the server is to discard its repository, and the push with this archive/ tag did not have that done. */
export function asksForFreshRepository({ invocation }: Push, publishedTag: Buffer): boolean {
  const option = '--deliberately-fresh-repo';
  return (
    invocation.options.deliberately.includes(option) &&
    !readTagMetadata(decodeBytes(publishedTag)).items.includes(option)
  );
}

export function readGivenFiles({ invocation: { options }, workspace, release }: Push): ControlFiles {
  const changesName = options.changesFile && basename(options.changesFile);
  return readBuiltFiles(workspace.buildProductsDirectory, fileStem(release.source, release.version), changesName);
}
