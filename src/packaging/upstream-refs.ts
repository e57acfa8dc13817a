// What a repository keeps about upstream besides the packaging branch, by gbp's and DEP-14's conventions.
import { splitVersion, type Version } from '../debian/version.ts';
import { readBranchState } from '../git/branch-state.ts';
import { readCommit, readCommitTree, type Signature } from '../git/commit.ts';
import { isAncestor } from '../git/history.ts';
import type { CommitId, TreeId } from '../git/object.ts';
import { branchRef, readTip, refName, resolveCommit, type RefUpdate } from '../git/refs.ts';
import { Tree } from '../git/tree.ts';
import type { Stack } from '../quilt/editing/stack.ts';
import { upstreamTreeOf } from '../quilt/package-tree.ts';
import { commitTree } from '../quilt/quilt-package.ts';
import { DgitError } from '../system/error.ts';
import { command } from '../system/shell.ts';
import { readGbpConf } from './gbp-conf.ts';
import { newUpstreamTagName } from './upstream-tag.ts';

export interface UpstreamPlan {
  readonly commit: CommitId;
  readonly updates: readonly RefUpdate[];
}

/**
 * Where the imported origs go. They continue the upstream branch if there is one, and are tagged if the last release
 * was, or if the layout needs it. A tag that is there already is used, provided that it has the same files.
 */
export async function planUpstreamRefs(
  { patcher: { repository }, start, layout }: Stack,
  versions: { readonly old: Version; readonly new: Version },
  imported: CommitId,
  signature: Signature,
): Promise<UpstreamPlan> {
  const { objects } = repository;
  const packaging = new Tree(objects, start.tree);
  const conf = await readGbpConf(repository, packaging);
  const tagFor = (version: Version): string => newUpstreamTagName(conf, version);
  const tagged = (version: Version) => resolveCommit(repository, `refs/tags/${tagFor(version)}`);
  const files = async (id: CommitId): Promise<TreeId> => upstreamTreeOf(objects, (await readCommit(objects, id)).tree);
  const [existing, previous] = await Promise.all([tagged(versions.new), tagged(versions.old)]);
  if (existing) {
    if ((await files(existing)) === (await files(imported))) return { commit: existing, updates: [] };
    if (layout === 'applied') return { commit: imported, updates: [] };
    throw new DgitError(`the tag ${tagFor(versions.new)} exists, and its files are not those of the new orig`, {
      hint: `Make the orig from that tag, with git archive. Or, if the tag is unpublished: ${command`git tag -d ${tagFor(versions.new)}`}`,
    });
  }

  const updates: RefUpdate[] = [];
  let commit = imported;
  const configured = conf.get('import-orig', 'upstream-branch');
  for (const ref of (configured ? [configured] : ['upstream/latest', 'upstream']).map(branchRef)) {
    const { tip: local, workTree } = await readBranchState(repository, ref);
    const remote = await readTip(repository, refName(ref.replace('refs/heads/', 'refs/remotes/origin/')));
    // A pull of the packaging branch alone leaves the local upstream branch behind the remote one.
    let tip = local ?? remote;
    for (const later of [remote, previous]) if (tip && later && (await isAncestor(repository, tip, later))) tip = later;
    // A branch that has gone beyond the last release follows upstream's own git, and takes no tarballs.
    if (!tip || workTree !== undefined || (previous && tip !== previous)) continue;
    const tree = await readCommitTree(objects, imported);
    commit = await commitTree(tree, [tip], signature, `New upstream version ${splitVersion(versions.new).upstream}\n`);
    updates.push({ ref, from: local, to: commit });
    break;
  }
  if (previous || layout !== 'applied' || updates.length > 0)
    updates.push({ ref: refName(`refs/tags/${tagFor(versions.new)}`), from: undefined, to: commit });
  return { commit, updates };
}
