// The steps of making a source package that the build commands and push-source share.
import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { checkWorkTree, uncommittedPaths } from '../../build/preconditions.ts';
import { buildSourcePackage, type BuiltSource } from '../../dsc/build.ts';
import type { Tag2uploadRequest } from '../../dsc/build/tag2upload.ts';
import type { ObjectId } from '../../git/object.ts';
import type { Workspace } from '../../packaging/workspace.ts';
import { DgitError, usageError } from '../../system/error.ts';
import type { Invocation } from '../invocation.ts';
import type { TreeLayout } from './clean.ts';

/** Refuses uncommitted changes and local dpkg-source options. Untracked files are the business of `clean.ts`. */
export async function requireCommittedTree(
  invocation: Invocation,
  workspace: Workspace,
  layout: TreeLayout,
): Promise<void> {
  const { includeDirty, tag2uploadBuilderMode } = invocation.options;
  if (includeDirty && tag2uploadBuilderMode) {
    throw usageError(invocation, '--include-dirty cannot be used with --tag2upload-builder-mode');
  }
  if (includeDirty && layout.split) {
    throw new DgitError('--include-dirty is not supported with split view, which is made from commits', {
      hint: 'Commit the changes, and leave the option out.',
    });
  }
  await checkWorkTree(workspace.repository, invocation.reporter, includeDirty);
}

/** The version for dpkg-genchanges' `-v`: the user's, or else the archive's, which is asked for only then. */
export async function chooseSinceVersion(
  { options }: Invocation,
  archiveVersion: () => Promise<string | undefined> | string | undefined,
): Promise<string | undefined> {
  if (options.sinceVersion === undefined) return archiveVersion();
  return options.sinceVersion === '_' ? undefined : options.sinceVersion;
}

function tag2uploadRequest(invocation: Invocation, { distro }: Workspace): Tag2uploadRequest | undefined {
  const { tag2uploadBuilderMode, tag2uploadUpstream: tag, tag2uploadUpstreamCommit: commit } = invocation.options;
  if (!tag2uploadBuilderMode) return undefined;
  if ((tag === undefined) !== (commit === undefined)) {
    throw usageError(invocation, '--tag2upload-upstream and --tag2upload-upstream-commit must be given together');
  }
  return { distro: distro.nominal, upstream: tag === undefined || commit === undefined ? undefined : { tag, commit } };
}

export interface SourceBuild {
  /** The dgit view, or HEAD after quilt fixup. No ref need point to it. */
  readonly commit: ObjectId;
  readonly layout: TreeLayout;
  /** The build starts without waiting for it. */
  readonly sinceVersion: string | undefined | Promise<string | undefined>;
  readonly origDirectory: string;
  /** Nothing is written anywhere else. The origs are symlinked into it if they are not there. */
  readonly outputDirectory: string;
  /** Makes it only a warning if the package would not unpack to the commit. It is never set for a push. */
  readonly allowMismatch?: boolean;
}

/** Builds the source package with the options that the user gave. With `--include-dirty`, it is the work tree's. */
export async function buildSource(
  invocation: Invocation,
  workspace: Workspace,
  build: SourceBuild,
): Promise<BuiltSource> {
  const { includeDirty, changesOptions, keepPlayground } = invocation.options;
  const { top } = workspace.repository.location;
  // Where the series may not be applied in the work tree, an automatic patch would undo it.
  const isSeriesApplied = async (): Promise<boolean> =>
    build.layout.mode !== 'nocheck' &&
    !existsSync(join(top, '.pc')) &&
    (await uncommittedPaths(workspace.repository, ['debian/patches'])).length === 0;
  return buildSourcePackage(workspace.importer, {
    commit: build.commit,
    origDirectory: build.origDirectory,
    otherOrigDirectory: dirname(top),
    outputDirectory: build.outputDirectory,
    sinceVersion: build.sinceVersion,
    // dpkg-genchanges runs elsewhere, but the files that these options name are meant from the top of the tree.
    changesOptions: changesOptions.map((option) =>
      /^-[CTcl][^/]/.test(option) ? option.slice(0, 2) + join(top, option.slice(2)) : option,
    ),
    keepPlayground,
    allowMismatch: build.allowMismatch,
    workTree: includeDirty ? { recordUpstreamChanges: await isSeriesApplied() } : undefined,
    tag2upload: tag2uploadRequest(invocation, workspace),
  });
}

export function removesOldChanges({ options }: Invocation, { distro }: Workspace): boolean {
  return options.removeOldChanges ?? distro.boolean('rm-old-changes', false);
}
