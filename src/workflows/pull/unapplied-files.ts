// The upstream files of a patches-unapplied branch after a pull.
import { readCommit } from '../../git/commit.ts';
import { mergeTrees } from '../../git/merge.ts';
import type { TreeId } from '../../git/object.ts';
import { diffTrees } from '../../git/tree-diff.ts';
import { Tree } from '../../git/tree.ts';
import { withChangesUndone } from '../../packaging/layout/differences.ts';
import { upstreamFilesOf } from '../../packaging/upstream-refs.ts';
import { isGitignore, upstreamTreeOf } from '../../quilt/package-tree.ts';
import { mergeGitignores } from './gitignores.ts';
import type { GbpImport, ImportContext } from './gbp-import.ts';

async function ownFilesOnOrigs({ workspace, sides, frame }: ImportContext, { upstream }: GbpImport): Promise<TreeId> {
  const { repository } = workspace;
  const { objects } = repository;
  const { ours, theirs } = sides;
  const [orig, own] = [ours.orig ?? ours.unpatched, await upstreamTreeOf(objects, sides.start.tree)];
  const newOrig = frame === 'theirs' ? (theirs.orig ?? theirs.unpatched) : orig;
  if (newOrig === orig) return (await mergeTrees(repository, own, { before: ours.unpatched, after: orig })).tree;
  // A format with no series gives no orig to compare with, so there only a file that the new one lacks is our own.
  const gitignores = (await diffTrees(objects, ours.orig ?? newOrig, own)).filter(
    ({ path, before }) => isGitignore(path) && (ours.orig !== undefined || !before),
  );
  const before = await (await withChangesUndone(new Tree(objects, own), gitignores)).write();
  const files = upstream ? await upstreamFilesOf(repository, upstream) : newOrig;
  return (await mergeTrees(repository, files, { before, after: own })).tree;
}

/**
 * What a patches-unapplied branch is to have beside debian/, before any shipped binaries. With its old origs it keeps
 * its own files, which may differ from them mechanically. With new ones it keeps only its .gitignore files.
 */
export async function unappliedFiles(context: ImportContext, imported: GbpImport): Promise<TreeId> {
  const { repository } = context.workspace;
  const files = await ownFilesOnOrigs(context, imported);
  if (!imported.hasGitignores) return files;
  const { tree } = await readCommit(repository.objects, imported.commit);
  return mergeGitignores(repository, files, context.base.revision.commit.tree, tree);
}
