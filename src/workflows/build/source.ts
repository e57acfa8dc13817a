// The steps of making a source package that the build commands and push-source share.
import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { checkSourceOptions, checkWorkTree, uncommittedPaths } from '../../build/preconditions.ts';
import { buildSourcePackage, type BuiltSource } from '../../dsc/build.ts';
import type { Tag2uploadRequest } from '../../dsc/build/tag2upload.ts';
import type { CommitId } from '../../git/object.ts';
import { isBeforeFirstPatch, type Layout } from '../../packaging/layout/layout.ts';
import type { Workspace } from '../../packaging/workspace.ts';
import { DgitError } from '../../system/error.ts';
import { sideBySide } from '../../system/promises.ts';

export interface SourceRequest {
  /** Whether to build the work tree as it is, and not a commit. */
  readonly includeDirty?: boolean;
  /** The .changes lists the changes since this version, and not since the archive's. `_` is the last entry alone. */
  readonly sinceVersion?: string;
  /** For dpkg-genchanges. */
  readonly changesOptions?: readonly string[];
  readonly keepPlayground?: boolean;
  /** Whether to delete this version's .changes files first. By default the settings say. */
  readonly removeOldChanges?: boolean;
  /** Set if the tag2upload service is building. */
  readonly tag2upload?: Pick<Tag2uploadRequest, 'upstream'>;
}

/**
 * Refuses uncommitted changes and local dpkg-source options. Untracked files are the business of `clean.ts`.
 * git looks at the files while the layout is still being decided.
 */
export async function requireCommittedTree(
  { repository, reporter }: Workspace,
  detecting: Layout | Promise<Layout>,
  { includeDirty = false }: Pick<SourceRequest, 'includeDirty'>,
): Promise<void> {
  const checkForLayout = async (): Promise<void> => {
    const layout = await detecting;
    if (includeDirty && layout.split && !isBeforeFirstPatch(layout)) {
      throw new DgitError('--include-dirty is not supported with split view, which is made from commits', {
        hint: 'Commit the changes, and leave the option out.',
      });
    }
    await checkSourceOptions(repository, reporter, layout);
  };
  await sideBySide([checkForLayout(), checkWorkTree(repository, includeDirty)]);
}

/** The version for dpkg-genchanges' `-v`: the user's, or else the archive's, which is asked for only then. */
export async function chooseSinceVersion(
  { sinceVersion }: SourceRequest,
  archiveVersion: () => Promise<string | undefined> | string | undefined,
): Promise<string | undefined> {
  if (sinceVersion === undefined) return archiveVersion();
  return sinceVersion === '_' ? undefined : sinceVersion;
}

export interface SourceBuild {
  /** The dgit view, or HEAD after quilt fixup. No ref need point to it. */
  readonly commit: CommitId;
  readonly layout: Layout;
  /** The build starts without waiting for it. */
  readonly sinceVersion: string | undefined | Promise<string | undefined>;
  readonly origDirectory: string;
  /** Nothing is written anywhere else. The origs are symlinked into it if they are not there. */
  readonly outputDirectory: string;
  /** Makes it only a warning if the package would not unpack to the commit. It is never set for a push. */
  readonly allowMismatch?: boolean;
}

/** Builds the source package: the commit's or, with `includeDirty`, the work tree's. */
export async function buildSource(
  workspace: Workspace,
  request: SourceRequest,
  build: SourceBuild,
): Promise<BuiltSource> {
  const { includeDirty, changesOptions = [], keepPlayground = false, tag2upload } = request;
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
    tag2upload: tag2upload && { ...tag2upload, distro: workspace.distro.nominal },
  });
}

export function removesOldChanges({ distro }: Workspace, request: SourceRequest): boolean {
  return request.removeOldChanges ?? distro.boolean('rm-old-changes', false);
}
