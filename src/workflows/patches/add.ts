// Plans `patches add`, whose operands are one patch file, or commits.
import { statSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { basename, join, relative, resolve } from 'node:path';
import type { Repository } from '../../git/repository.ts';
import type { Workspace } from '../../packaging/workspace.ts';
import { patchTooLarge } from '../../quilt/applying/patch-checks.ts';
import { rewriteSeries } from '../../quilt/editing/rewrite.ts';
import { checkPatchName } from '../../quilt/editing/stack.ts';
import { treeOf } from '../../quilt/quilt-package.ts';
import { PATCH_DIRECTORY } from '../../quilt/series.ts';
import { DgitError, errorCode, usageError } from '../../system/error.ts';
import { planAddCommits } from './add-commits.ts';
import { addedItem } from './changelog-item.ts';
import { commitSeriesChange, type PatchesPlan } from './commit.ts';
import { type Operand, readOperand } from './named-commits.ts';
import { openBranch, openSeries, refuseSinglePatch, type SeriesRequest } from './open-series.ts';
import { warnOfRenumbering } from './patch-form.ts';
import { addPatch, findPlace, type NamedPlace } from './rearrange.ts';

export interface AddRequest extends SeriesRequest {
  /** As typed: a file, or commits and ranges of them. */
  readonly operands: readonly string[];
  /** By default the file's, or one made of the commit's subject. */
  readonly name?: string;
  /** By default the end of the series. */
  readonly place?: NamedPlace;
}

function fileSize(path: string): number | undefined {
  try {
    const status = statSync(path);
    return status.isDirectory() ? undefined : status.size;
  } catch (error) {
    if (['ENOENT', 'ENOTDIR', 'ENAMETOOLONG'].includes(errorCode(error) ?? '')) return undefined;
    throw error;
  }
}

/** An operand that is a file is taken as that, even if a branch or tag has its name. */
export async function planAdd(workspace: Workspace, request: AddRequest): Promise<PatchesPlan> {
  const { repository, reporter, host } = workspace;
  const operands: Operand[] = [];
  for (const typed of request.operands) {
    const path = resolve(host.programs.cwd, typed);
    const [size, commits] = [fileSize(path), await readOperand(repository, typed)];
    if (size !== undefined) {
      if (request.operands.length > 1) throw usageError(host, `${typed} is a file: give one file, or only commits`);
      if (commits) reporter.warn(`taking ${typed} as a file; for the commit of that name, write ${typed}^0`);
      return planAddFile(workspace, request, path, size);
    }
    if (!commits) {
      throw new DgitError(`${typed} is not a file, and names no commit`, {
        hint: "Name a patch to add, or a commit. Upstream's commits must be fetched first: git fetch URL",
      });
    }
    operands.push(commits);
  }
  return planAddCommits(workspace, { ...request, operands });
}

async function isOnlyChange(repository: Repository, path: string): Promise<boolean> {
  const listing = await repository.gitText(['status', '--porcelain', '-z', '--no-renames', '--untracked-files=no']);
  return listing === `A  ${path}\0`;
}

async function planAddFile(
  workspace: Workspace,
  request: AddRequest,
  path: string,
  size: number,
): Promise<PatchesPlan> {
  const { repository, importer } = workspace;
  const { place } = request;
  // The file may be where it belongs already, committed, staged or untracked, and only lack its line in the series.
  const inPlace = relative(join(repository.location.top, PATCH_DIRECTORY), path);
  const name = checkPatchName(request.name ?? (inPlace.startsWith('../') ? basename(path) : inPlace));
  const adoptedPath = name === inPlace ? `${PATCH_DIRECTORY}/${name}` : undefined;
  const allowChanges = adoptedPath !== undefined && (await isOnlyChange(repository, adoptedPath));
  const branch = await openBranch(workspace, request, { allowChanges });
  await refuseSinglePatch(branch);
  if (size > importer.limits['patch-size']) throw patchTooLarge(importer, name);

  const stack = await openSeries(branch);
  const patch = { name, content: await readFile(path) };
  const patches = await addPatch(stack, patch, place && findPlace(stack, place));
  const packaging = treeOf({ patcher: importer, head: stack.start });
  if (adoptedPath) await packaging.remove(adoptedPath);
  const rewritten = await rewriteSeries(stack, patches, { packaging: await packaging.write() });
  const commit = await commitSeriesChange(workspace, stack.start.id, rewritten, await addedItem(importer, patch));
  await warnOfRenumbering(stack, patches);
  return { ...commit, head: branch.revision.commit.id, adoptedPath };
}
