// What dpkg-source demands of a patch's file names before it runs GNU patch.
import { limitKey } from '../../config/limits.ts';
import { nearestAncestor } from '../../git/symlinks.ts';
import { isRegularFile, Mode } from '../../git/tree-object.ts';
import type { Tree } from '../../git/tree.ts';
import { encodeBytes } from '../../system/bytes.ts';
import { PatchError, type Patch, type Patcher, type PatchKind } from '../patch.ts';
import { patchOverLimit } from './patch-limits.ts';
import { isLeftOutOfGit, type FileLabel } from './patch-names.ts';
import { namedPaths, parsePatch, type ParsedPatch } from './patch-parser.ts';

export const BACKUP_SUFFIX = '.dpkg-orig';

export interface CheckedPatch extends ParsedPatch {
  /** The files that dpkg-source takes the patch to change. */
  readonly targets: readonly string[];
}

export function patchTooLarge({ limits }: Patcher, name: string): PatchError {
  return patchOverLimit(limits, name, 'patch-size');
}

export function parseWithinLimit(patcher: Patcher, patch: Patch): ParsedPatch {
  if (patch.content.length > patcher.limits['patch-size']) throw patchTooLarge(patcher, patch.name);
  return parsePatch(patch, patcher.limits);
}

/** Refuses what dpkg-source refuses, and gives the patch without its changes to paths that git does not hold. */
export async function checkPatch(
  patcher: Patcher,
  tree: Tree,
  patch: ParsedPatch,
  kind: PatchKind,
): Promise<CheckedPatch> {
  const targets: string[] = [];
  for (const file of patch.files) {
    for (const path of namedPaths(file)) checkDepth(patcher, patch.name, path);
    if (file.labels) targets.push(await checkLabels(tree, patch.name, file.labels));
  }
  return {
    ...withoutPathsLeftOut(patcher, patch, kind),
    targets: targets.filter((path) => !isLeftOutOfGit(path, kind)),
  };
}

function checkDepth({ limits }: Patcher, name: string, path: string): void {
  if (path.split('/').length <= limits['path-depth']) return;
  throw new PatchError(
    name,
    `names a path over the limit ${limitKey('path-depth')}, which is ${limits['path-depth']}`,
    {
      path,
      hint: `If you trust it, raise the limit: git config ${limitKey('path-depth')} NUMBER`,
    },
  );
}

async function checkLabels(tree: Tree, patch: string, labels: readonly [FileLabel, FileLabel]): Promise<string> {
  const refusal = (problem: string, path: string): PatchError => new PatchError(patch, problem, { path });
  if (labels[0].name.endsWith(BACKUP_SUFFIX)) {
    throw refusal(`changes ${labels[0].name}, but dpkg-source keeps such names for its backups`, labels[0].name);
  }
  const candidates = [];
  for (const { name, path } of labels) {
    if (path === undefined) continue;
    if (name.includes('/../') || name.endsWith('/..'))
      throw refusal(`names ${name}, which could be outside the tree`, path);
    const entry = await tree.entry(path);
    const nearest = entry ? { path, entry } : await nearestAncestor(tree, path);
    if (nearest?.entry.mode === Mode.symlink) {
      throw refusal(`changes ${path}${entry ? ', which is a symlink' : ` through the symlink ${nearest.path}`}`, path);
    }
    candidates.push({ path, entry });
  }
  const [target] = candidates.sort((a, b) => Number(!a.entry) - Number(!b.entry) || compareLength(a.path, b.path));
  if (!target) {
    throw new PatchError(patch, `names no usable file in "--- ${labels[0].name}" and "+++ ${labels[1].name}"`, {
      hint: 'dpkg-source always applies patches with -p1. Put a directory before the names, as in a/FILE and b/FILE.',
    });
  }
  if (target.entry && !isRegularFile(target.entry)) {
    throw refusal(`changes ${target.path || '.'}, which is not a plain file`, target.path);
  }
  return target.path;
}

/** Fewer directories come first, then the shorter last name, then the shorter path. */
function compareLength(a: string, b: string): number {
  const [first, second] = [a.split('/'), b.split('/')];
  const size = (text = ''): number => encodeBytes(text).length;
  return first.length - second.length || size(first.at(-1)) - size(second.at(-1)) || size(a) - size(b);
}

/**
 * Drops the diffs of paths that git cannot hold. Those files were left out on unpacking, so their diffs cannot apply.
 */
function withoutPathsLeftOut({ reporter, limits }: Patcher, patch: ParsedPatch, kind: PatchKind): ParsedPatch {
  const kept: Buffer[] = [];
  let from = 0;
  for (const file of patch.files) {
    const paths = namedPaths(file);
    if (paths.length === 0 || !paths.every((path) => isLeftOutOfGit(path, kind))) continue;
    reporter.warn(`patch ${patch.name}: ignoring the change to ${paths.at(-1)}, which does not belong in a git tree`);
    kept.push(patch.content.subarray(from, file.start));
    from = file.end;
  }
  if (kept.length === 0) return patch;
  const content = kept.length < patch.files.length ? [...kept, patch.content.subarray(from)] : [];
  return parsePatch({ name: patch.name, content: Buffer.concat(content) }, limits);
}
