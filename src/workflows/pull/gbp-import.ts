// An upload as a maintainer's branch takes it: one commit in the branch's layout, as `gbp import-dsc` would make it.
// It continues the base and not the branch's tip, where its tree would undo the work that is not yet released.
import { findTopEntry } from '../../debian/changelog.ts';
import { mangleVersion } from '../../debian/dep14.ts';
import { pulledUploadMark } from '../../debian/dgit-marks.ts';
import { importIdentity } from '../../debian/identity.ts';
import { splitVersion } from '../../debian/version.ts';
import { leftOutOfDebianTarball } from '../../dsc/build/ignored-files.ts';
import { commitOrigs, origsCommitTree } from '../../dsc/origs.ts';
import { readCommitTree, type Signature, userSignature } from '../../git/commit.ts';
import { isAncestor } from '../../git/history.ts';
import { commitId, type CommitId, EMPTY_TREE, type TreeId } from '../../git/object.ts';
import { listRefs, type RefUpdate, resolveCommit, tagRef } from '../../git/refs.ts';
import { diffTrees } from '../../git/tree-diff.ts';
import { Tree } from '../../git/tree.ts';
import { type GbpConf, readGbpConf } from '../../packaging/gbp-conf.ts';
import { debianTagName } from '../../packaging/gbp-tags.ts';
import { findDifferences } from '../../packaging/layout/differences.ts';
import { continuesDgitView } from '../../packaging/layout/history.ts';
import { isOnOwnLine } from '../../packaging/layout/own-line.ts';
import type { MergeBase } from '../../packaging/merge/base.ts';
import { type PackageRevision, readRevision } from '../../packaging/revision.ts';
import {
  planRefsForCommit,
  planRefsForTarball,
  readUpstreamRefs,
  tagHasOtherFiles,
  upstreamFilesOf,
  type UpstreamPlan,
} from '../../packaging/upstream-refs.ts';
import { UpstreamGit } from '../../packaging/upstream-git.ts';
import type { Workspace } from '../../packaging/workspace.ts';
import type { KnownLayout } from '../../quilt/editing/stack.ts';
import { isGitignore, upstreamTreeOf, withDebian } from '../../quilt/package-tree.ts';
import { unlessFaulty } from '../../quilt/patched-tree.ts';
import { commitTree } from '../../quilt/quilt-package.ts';
import { mergeGitignores } from './gitignores.ts';
import type { Incoming } from './incoming.ts';
import type { PulledSides } from './sides.ts';

export interface ImportContext {
  readonly workspace: Workspace;
  readonly head: PackageRevision;
  readonly layout: KnownLayout;
  readonly incoming: Incoming;
  readonly base: MergeBase;
  readonly sides: PulledSides;
  /** The side whose origs the result has. */
  readonly frame: 'ours' | 'theirs';
}

export interface GbpImport {
  readonly commit: CommitId;
  /** Whether it has the .gitignore files of their branch, which only an upload by dgit shows. */
  readonly hasGitignores: boolean;
  /** The commit of their origs, if those are new. */
  readonly upstream?: CommitId;
  /** A tag's update names the commit. Its object is made only when the pull is committed. */
  readonly updates: readonly RefUpdate[];
}

/** The commit that a tag is on, here or on the git server. */
async function taggedCommit({ workspace, incoming }: ImportContext, name: string): Promise<CommitId | undefined> {
  const fetched = incoming.updates.find(({ ref }) => ref === tagRef(name))?.to;
  return resolveCommit(workspace.repository, fetched ?? tagRef(name));
}

/** A co-maintainer's own import of the origs, which came with the history of their upload. */
async function importIn(
  { workspace, head }: ImportContext,
  tip: CommitId,
  tree: TreeId,
): Promise<CommitId | undefined> {
  const log = await workspace.repository.gitText(['rev-list', '--format=%T %H', tip, `^${head.commit.id}`, '--']);
  const line = log.split('\n').find((each) => each.startsWith(tree));
  return line === undefined ? undefined : commitId(line.slice(41));
}

async function planUpstream(
  context: ImportContext,
  conf: GbpConf,
  signature: Signature,
  released: CommitId | undefined,
): Promise<UpstreamPlan | undefined> {
  const { workspace, layout, incoming, sides, frame } = context;
  const { importer: patcher, repository } = workspace;
  const { entry, changelog, format } = incoming.revision;
  const { upstream, revision } = splitVersion(entry.version);
  const isKnown = [sides.ours, sides.base].some(({ version }) => splitVersion(version).upstream === upstream);
  if (isKnown || revision === undefined || format === '3.0 (native)') return undefined;

  const stack = { patcher, layout };
  // A release that ours has overtaken follows the base's, and must not take the upstream branch back.
  const isOvertaken = frame === 'ours';
  const old = (isOvertaken ? sides.base : sides.ours).version;
  const found = await readUpstreamRefs(stack, conf, { old, new: entry.version });
  const refs = isOvertaken ? { ...found, branch: undefined } : found;
  const planning = { stack, conf, refs, version: entry.version, signature };
  const origs = await incoming.origs();
  const tree = await (await origsCommitTree(patcher, origs)).write();
  const existing = refs.tag.commit ?? (released && (await importIn(context, released, tree)));
  if (!existing) {
    const upstreamGit = new UpstreamGit(repository, conf, entry.source);
    const linked = upstreamGit.configuredName(upstream) && (await upstreamGit.findNamed(upstream));
    return planRefsForTarball(planning, {
      commitAsImport: isOvertaken && found.branch ? undefined : () => commitOrigs(patcher, origs, changelog),
      tree,
      linked: linked ? linked.commit : undefined,
    });
  }
  const branch = new Tree(repository.objects, await upstreamFilesOf(repository, existing));
  const expected = await upstreamTreeOf(repository.objects, tree);
  const { stray } = await findDifferences(repository, { expected, branch, upstream: async () => branch });
  if (stray.length > 0) throw tagHasOtherFiles(refs, false, stray);
  return planRefsForCommit(planning, existing);
}

/** `files`, with the .gitignore files that their dgit view carries in a patch. */
async function withTheirGitignores({ workspace, sides }: ImportContext, files: TreeId): Promise<TreeId> {
  if (!sides.theirGitignores) return files;
  return mergeGitignores(workspace.repository, files, sides.theirGitignores.before, sides.theirGitignores.after);
}

async function treeInLayout(context: ImportContext): Promise<Tree> {
  const { workspace, layout, sides } = context;
  const { theirs } = sides;
  const tree = new Tree(workspace.repository.objects, theirs.tree);
  if (layout === 'applied') return tree;
  return withDebian(layout === 'bare' ? EMPTY_TREE : await withTheirGitignores(context, theirs.unpatched), tree);
}

/** Whether a commit is their upload in the branch's layout, as a co-maintainer's own tagged commit is. */
async function isInLayout(
  { workspace, layout, sides }: ImportContext,
  commit: CommitId,
  wanted: Tree,
): Promise<boolean> {
  const { repository } = workspace;
  const branch = await readCommitTree(repository.objects, commit);
  const changes = await diffTrees(repository.objects, await wanted.write(), await branch.write(), isGitignore);
  const leftOut = await leftOutOfDebianTarball(repository.programs, branch);
  const differing = changes.filter(({ path }) => !leftOut.includes(path));
  if (differing.length === 0) return true;
  if (layout !== 'unapplied' || differing.some(({ path }) => path.startsWith('debian/'))) return false;
  const { stray } = await findDifferences(repository, {
    expected: sides.theirs.unpatched,
    branch,
    upstream: async () => branch,
  });
  return stray.length === 0;
}

/** A co-maintainer's own commit of the upload. Their push tags it for the distro, whatever gbp.conf says. */
async function findReleased(context: ImportContext, gbpTag: string, wanted: Tree): Promise<CommitId | undefined> {
  const { workspace, head, incoming } = context;
  const suffix = `/${mangleVersion(incoming.revision.entry.version)}`;
  const local = await listRefs(workspace.repository, [`refs/tags/*${suffix}`]);
  const names = [...local.keys(), ...incoming.updates.map(({ ref }) => ref)].flatMap((ref) =>
    /^refs\/tags\/[^/]+\/[^/]+$/.test(ref) && ref.endsWith(suffix) ? ref.slice('refs/tags/'.length) : [],
  );
  for (const name of new Set([gbpTag, ...names])) {
    const commit = await taggedCommit(context, name);
    if (!commit || (await isAncestor(workspace.repository, commit, head.commit.id))) continue;
    // One who worked in a dgit clone has the archive's history, which would make the branch pass for patches-applied.
    const revision = await unlessFaulty(readRevision(workspace, commit));
    if (!revision || (context.layout !== 'applied' && (await continuesDgitView(workspace.repository, revision))))
      continue;
    if (await isInLayout(context, commit, wanted)) return commit;
  }
  return undefined;
}

export async function planGbpImport(context: ImportContext): Promise<GbpImport> {
  const { workspace, head, layout, incoming, base } = context;
  const { repository } = workspace;
  const { entry, changelog, commit: view } = incoming.revision;
  const [conf, signature, tree] = await Promise.all([
    readGbpConf(repository, head.tree),
    userSignature(repository),
    treeInLayout(context),
  ]);
  const name = debianTagName(conf, 'import-dsc', entry.version);
  const tagged = await taggedCommit(context, name);
  const released = await findReleased(context, name, tree);
  const upstream = await planUpstream(context, conf, signature, released);
  const updates = upstream?.updates ?? [];
  const result = (commit: CommitId): GbpImport => ({
    commit,
    hasGitignores: released !== undefined || context.sides.theirGitignores !== undefined,
    upstream: upstream?.commit,
    updates: tagged ? updates : [...updates, { ref: tagRef(name), from: undefined, to: commit }],
  });
  if (released) return result(released);

  const continued = await isOnOwnLine(repository, head.commit.id, base.revision.commit.id);
  const parents = [
    ...(continued ? [base.revision.commit.id] : []),
    ...(upstream && layout !== 'bare' ? [upstream.commit] : []),
  ];
  const since = changelog.entries.findIndex(({ version }) => version === base.revision.entry.version);
  const entries = changelog.entries.slice(0, Math.max(since, 1)).map(({ changes }) => changes);
  const mark = pulledUploadMark({ kind: 'import', source: entry.source, version: entry.version, tree: view.tree });
  const message = [`Import Debian changes ${entry.version}`, ...entries, mark].join('\n\n');
  const author = importIdentity(findTopEntry(changelog), undefined).identity;
  return result(await commitTree(tree, parents, { ...signature, author }, message));
}
