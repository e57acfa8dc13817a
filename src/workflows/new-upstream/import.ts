// Imports the origs of a new release, as the commit and the trees that the series is then rebased onto.
import { parseChangelog } from '../../debian/changelog.ts';
import { commitOrigs, type Orig, origTree } from '../../dsc/origs.ts';
import { importTarball } from '../../dsc/tarball.ts';
import { strippedTree } from '../../dsc/upstream-tree.ts';
import { userSignature } from '../../git/commit.ts';
import { EMPTY_TREE, type TreeId } from '../../git/object.ts';
import { diffTrees } from '../../git/tree-diff.ts';
import { sameEntry } from '../../git/tree-object.ts';
import { Tree } from '../../git/tree.ts';
import type { NewUpstreamState } from '../../packaging/rebase/state.ts';
import { planUpstreamRefs } from '../../packaging/upstream-refs.ts';
import { INCLUDE_BINARIES } from '../../quilt/binaries.ts';
import { withUpstreamDebian } from '../../quilt/editing/format-one.ts';
import type { Stack } from '../../quilt/editing/stack.ts';
import { PATCH_DIRECTORY } from '../../quilt/series.ts';
import { DgitError } from '../../system/error.ts';
import { changelogTrailer } from '../changelog/trailer.ts';
import type { OpenedBranch } from '../patches/open-series.ts';
import type { Release } from './origs.ts';

export async function importRelease(
  branch: OpenedBranch,
  stack: Stack,
  { version, origs }: Release,
): Promise<Pick<NewUpstreamState, 'newVersion' | 'newBase' | 'packaging' | 'upstream' | 'upstreamRefs'>> {
  const { importer, repository } = branch.workspace;
  const { entry } = branch.revision;
  const signature = await userSignature(repository);
  const files = await origTree(importer, origs);
  if (files === EMPTY_TREE)
    throw new DgitError(`${origs[0]?.name} has no upstream files`, { hint: "Give the path of upstream's tarball." });
  const newBase = await withShippedFiles(branch, stack, files);
  const packaging = await packagingFor(branch, stack, origs);
  // Only this entry is to date the import, so it stands alone.
  const trailer = changelogTrailer(repository.programs.env, signature.author);
  const changelog = parseChangelog(`${entry.source} (${version}) UNRELEASED; urgency=medium\n\n -- ${trailer}\n`);
  const imported = await commitOrigs(importer, origs, changelog);
  const { commit, updates } = await planUpstreamRefs(stack, { old: entry.version, new: version }, imported, signature);
  return { newVersion: version, newBase, packaging, upstream: commit, upstreamRefs: updates };
}

async function packagingFor({ workspace }: OpenedBranch, stack: Stack, [orig]: readonly Orig[]): Promise<TreeId> {
  if (!stack.isDiff || !orig) return stack.start.tree;
  const { importer, repository } = workspace;
  if (await new Tree(repository.objects, stack.start.tree).entry(PATCH_DIRECTORY))
    importer.reporter.warn(`in format 1.0 ${PATCH_DIRECTORY} is left as it is; check that those patches still apply`);
  return withUpstreamDebian(stack, await strippedTree(repository.objects, await importTarball(importer, orig.path)));
}

/** The package's own binary files go on replacing upstream's. */
async function withShippedFiles(
  { quiltPackage }: OpenedBranch,
  { patcher, base }: Stack,
  orig: TreeId,
): Promise<TreeId> {
  const tree = new Tree(patcher.repository.objects, orig);
  for (const { path, before, after } of await diffTrees(tree.objects, quiltPackage.orig, base)) {
    const theirs = await tree.entry(path);
    if (!sameEntry(theirs, before) && !sameEntry(theirs, after))
      patcher.reporter.warn(`upstream has changed ${path}; keeping the package's own, which ${INCLUDE_BINARIES} lists`);
    if (after) await tree.set(path, after);
  }
  return tree.write();
}
