// Imports the origs of a new release, as the commit and the trees that the series is then rebased onto.
import { parseChangelog } from '../../debian/changelog.ts';
import { splitVersion } from '../../debian/version.ts';
import { commitOrigs, type Orig, origsCommitTree, origTree } from '../../dsc/origs.ts';
import { importTarball } from '../../dsc/tarball.ts';
import { strippedTree } from '../../dsc/upstream-tree.ts';
import { readCommit, readCommitTree, userSignature } from '../../git/commit.ts';
import { type CommitId, EMPTY_TREE, type TreeId } from '../../git/object.ts';
import { diffTrees } from '../../git/tree-diff.ts';
import { sameEntry } from '../../git/tree-object.ts';
import { Tree } from '../../git/tree.ts';
import { findDifferences } from '../../packaging/layout/differences.ts';
import { describeFilesBeyondGit, filesBeyondGit } from '../../packaging/provenance/provenance.ts';
import type { NewUpstreamState } from '../../packaging/rebase/state.ts';
import { fetchTagsHint, type UpstreamCommit } from '../../packaging/upstream-git.ts';
import {
  type Planning,
  planRefsForCommit,
  planRefsForTarball,
  readUpstreamRefs,
  tagHasOtherFiles,
  upstreamFilesOf,
  type UpstreamPlan,
} from '../../packaging/upstream-refs.ts';
import { INCLUDE_BINARIES } from '../../quilt/binaries.ts';
import { withUpstreamDebian } from '../../quilt/editing/format-one.ts';
import type { Stack } from '../../quilt/editing/stack.ts';
import { upstreamTreeOf } from '../../quilt/package-tree.ts';
import { PATCH_DIRECTORY } from '../../quilt/series.ts';
import { DgitError } from '../../system/error.ts';
import { sideBySide } from '../../system/promises.ts';
import { changelogTrailer } from '../changelog/trailer.ts';
import type { OpenedBranch } from '../patches/open-series.ts';
import { newBranchFiles } from './branch-files.ts';
import type { ImportContext } from './context.ts';
import { removeFiltered } from './filter.ts';
import type { Release } from './origs.ts';

export interface ImportedRelease {
  readonly fields: Pick<
    NewUpstreamState,
    'newVersion' | 'newBase' | 'packaging' | 'upstream' | 'upstreamRefs' | 'branchFiles' | 'upstreamRange'
  >;
  /** What the tarballs have beyond upstream's git, in words, where that is at hand. */
  readonly provenance?: string;
}

export async function importRelease(branch: ImportContext, stack: Stack, release: Release): Promise<ImportedRelease> {
  const { version, origs } = release;
  const { conf, upstreamGit } = branch;
  const { importer, repository } = branch.workspace;
  const { entry } = branch.revision;
  const [files, signature, refs, own] = await sideBySide([
    origTree(importer, origs),
    userSignature(repository),
    readUpstreamRefs(stack, conf, { old: entry.version, new: version }),
    release.named ?? upstreamGit.find(splitVersion(version).upstream),
  ]);
  if (files === EMPTY_TREE)
    throw new DgitError(`${origs[0]?.name} has no upstream files`, { hint: "Give the path of upstream's tarball." });
  const newBase = await withShippedFiles(branch, stack, files);
  const packaging = await packagingFor(branch, stack, origs);
  const planning = { stack, conf, refs, version, signature };
  const { commit, updates } = await (release.commit
    ? planFromGit(planning, release.commit)
    : planFromTarball(branch, planning, release, own));

  const old = own && (await upstreamGit.find(splitVersion(entry.version).upstream))?.commit;
  const keepsCommitsFiles = stack.layout === 'unapplied' && !stack.isDiff;
  const fields = {
    newVersion: version,
    newBase,
    packaging,
    upstream: commit,
    upstreamRefs: updates,
    branchFiles: keepsCommitsFiles ? await newBranchFiles(stack, refs.previous ?? old, commit) : undefined,
    upstreamRange: own && { old, new: own.commit },
  };
  if (!own || release.commit) return { fields };
  const components = origs.flatMap(({ component }) => component ?? []);
  const beyond = await filesBeyondGit(repository, own.commit, files, components);
  return { fields, provenance: describeFilesBeyondGit(beyond, own.name) };
}

async function hasFiles(
  { patcher: { repository } }: Pick<Stack, 'patcher'>,
  commit: CommitId,
  tree: TreeId,
): Promise<boolean> {
  return (await upstreamFilesOf(repository, commit)) === (await upstreamTreeOf(repository.objects, tree));
}

async function planFromGit(planning: Planning, commit: CommitId): Promise<UpstreamPlan> {
  const { stack, refs } = planning;
  const tagged = refs.tag.commit ?? commit;
  const { tree } = await readCommit(stack.patcher.repository.objects, commit);
  if (await hasFiles(stack, tagged, tree)) return planRefsForCommit(planning, tagged);
  if (stack.layout === 'applied') return { commit, updates: [] };
  throw tagHasOtherFiles(refs, false);
}

/** The commit that `--git` or `upstream-vcs-tag` asks to be linked to a tarball. */
async function linkedCommit(
  { workspace, revision, upstreamGit }: ImportContext,
  { refs, version }: Planning,
  { named }: Release,
): Promise<CommitId | undefined> {
  const upstreamVersion = splitVersion(version).upstream;
  const name = upstreamGit.configuredName(upstreamVersion);
  if (named || name === undefined) return named?.commit;
  const found = await upstreamGit.findNamed(upstreamVersion);
  if (found) return found.commit;
  const message = `upstream-vcs-tag in gbp.conf asks for ${name}, which this repository does not have`;
  if (!refs.areKept) {
    workspace.reporter.warn(`${message}; upstream's history is not linked`);
    return undefined;
  }
  const fetch = await fetchTagsHint(workspace.repository, revision.tree);
  throw new DgitError(message, { hint: `${fetch}\nIf upstream calls it otherwise, add: --git=REF` });
}

/** A tag that is there already is used if it has the origs' files, or is upstream's own and builds would accept it. */
async function planFromTarball(
  branch: ImportContext,
  planning: Planning,
  release: Release,
  own: UpstreamCommit | undefined,
): Promise<UpstreamPlan> {
  const { importer, repository } = branch.workspace;
  const { stack, refs, version, signature } = planning;
  // Only this entry is to date the import, so it stands alone.
  const trailer = changelogTrailer(repository.programs.env, signature.author);
  const entry = `${branch.revision.entry.source} (${version}) UNRELEASED; urgency=medium\n\n -- ${trailer}\n`;
  const commitAsImport = () => commitOrigs(importer, release.origs, parseChangelog(entry));
  const files = await origsCommitTree(importer, release.origs);
  const whole = await files.write();
  if (release.filter) await removeFiltered(importer, release.origs, files, release.filter);
  const tree = await files.write();

  const tagged = refs.tag.commit;
  if (!tagged)
    return planRefsForTarball(planning, {
      commitAsImport: tree === whole ? commitAsImport : undefined,
      tree,
      linked: await linkedCommit(branch, planning, release),
    });
  if (await hasFiles(stack, tagged, tree)) return planRefsForCommit(planning, tagged);
  if (stack.layout === 'applied') return { commit: await commitAsImport(), updates: [] };
  if (tagged !== own?.commit) throw tagHasOtherFiles(refs, false);
  const theirs = await readCommitTree(repository.objects, tagged);
  const expected = await upstreamTreeOf(repository.objects, tree);
  const { stray } = await findDifferences(repository, { expected, branch: theirs, upstream: async () => theirs });
  if (stray.length === 0) return planRefsForCommit(planning, tagged);
  throw tagHasOtherFiles(refs, true, stray);
}

async function packagingFor(
  { workspace, conf }: ImportContext,
  stack: Stack,
  [orig]: readonly Orig[],
): Promise<TreeId> {
  if (!stack.isDiff || !orig) return stack.start.tree;
  const { importer, repository } = workspace;
  if (conf.get('import-orig', 'merge-mode') === 'replace')
    importer.reporter.warn('merge-mode in gbp.conf is passed over: in format 1.0 the Debian diff is carried over');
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
