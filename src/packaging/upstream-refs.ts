// What a repository keeps about upstream besides the packaging branch, by gbp's and DEP-14's conventions.
import { asUpstreamVersion, compareUpstreamVersions, splitVersion, type Version } from '../debian/version.ts';
import { readBranchState } from '../git/branch-state.ts';
import { readCommit, type Signature, writeCommit } from '../git/commit.ts';
import { isAncestor } from '../git/history.ts';
import type { CommitId, TreeId } from '../git/object.ts';
import { branchRef, listTips, refName, type RefName, resolveCommit, type RefUpdate, tagRef } from '../git/refs.ts';
import type { Repository } from '../git/repository.ts';
import type { Stack } from '../quilt/editing/stack.ts';
import { upstreamTreeOf } from '../quilt/package-tree.ts';
import { DgitError } from '../system/error.ts';
import { abbreviateList } from '../system/reporter.ts';
import { command } from '../system/shell.ts';
import type { GbpConf } from './gbp-conf.ts';
import { formatWithVersion } from './gbp-tags.ts';
import { branchName } from './rebase/state.ts';
import { isImportMessage } from './upstream-git.ts';
import { newUpstreamTagName } from './upstream-tag.ts';

interface UpstreamBranch {
  readonly ref: RefName;
  readonly local: CommitId | undefined;
  /** Of the local branch, the forge's and the last release, the latest. Undefined for a branch that is yet to be made. */
  readonly tip: CommitId | undefined;
  /** The forge's tip, if the two branches have diverged. */
  readonly diverged?: CommitId;
  /** The work tree that has it checked out. */
  readonly workTree: string | undefined;
}

/** What the repository has before the new release. */
export interface UpstreamRefs {
  readonly branch: UpstreamBranch | undefined;
  /** The commit of the last release's tag. */
  readonly previous: CommitId | undefined;
  /** The new release's tag, which may be there already. */
  readonly tag: { readonly name: string; readonly commit: CommitId | undefined };
  /** False for a patches-applied branch with no such refs, whose gbp.conf may just have come with the source package. */
  readonly areKept: boolean;
}

/** The forge is the packaging branch's remote, or else origin, or else the one that the branch itself tracks. */
async function forgeTip(repository: Repository, ref: RefName): Promise<CommitId | undefined> {
  const name = branchName(ref);
  const tips = await listTips(repository, [`refs/remotes/*/${name}`]);
  if (tips.size === 0) return undefined;
  const format = '--format=%(HEAD) %(refname) %(upstream:remotename)';
  const listing = await repository.gitText(['for-each-ref', format, 'refs/heads']);
  const remoteOf = (start: string) =>
    listing
      .split('\n')
      .find((line) => line.startsWith(start))
      ?.split(' ')
      .at(-1);
  const remotes = [remoteOf('*'), 'origin', remoteOf(`  ${ref} `)];
  return remotes.map((remote) => tips.get(refName(`refs/remotes/${remote}/${name}`))).find(Boolean);
}

async function readUpstreamBranch(
  repository: Repository,
  ref: RefName,
  previous: CommitId | undefined,
): Promise<UpstreamBranch> {
  const [{ tip: local, workTree }, forge] = await Promise.all([
    readBranchState(repository, ref),
    forgeTip(repository, ref),
  ]);
  // A pull of the packaging branch alone leaves the local upstream branch behind the forge's.
  let tip = local ?? forge;
  for (const later of [forge, previous]) if (tip && later && (await isAncestor(repository, tip, later))) tip = later;
  const diverged = tip && forge && !(await isAncestor(repository, forge, tip)) ? forge : undefined;
  return { ref, local, tip, diverged, workTree };
}

export async function readUpstreamRefs(
  { patcher: { repository }, layout }: Pick<Stack, 'patcher' | 'layout'>,
  conf: GbpConf,
  versions: { readonly old: Version; readonly new: Version },
): Promise<UpstreamRefs> {
  const tagged = (version: Version) => resolveCommit(repository, tagRef(newUpstreamTagName(conf, version)));
  const [commit, previous] = await Promise.all([tagged(versions.new), tagged(versions.old)]);
  const configured = conf.get('import-orig', 'upstream-branch');
  const refs = (configured ? [configured] : ['upstream/latest', 'upstream']).map(branchRef);
  const branches = await Promise.all(refs.map((ref) => readUpstreamBranch(repository, ref, previous)));
  const existing = branches.find(({ local }) => local) ?? branches.find(({ tip }) => tip);
  const branch = existing ?? (configured && layout !== 'applied' ? branches[0] : undefined);
  const areKept = layout !== 'applied' || previous !== undefined || branch !== undefined;
  return { branch, previous, tag: { name: newUpstreamTagName(conf, versions.new), commit }, areKept };
}

export interface UpstreamPlan {
  /** What the tag is on, and the packaging branch merges. */
  readonly commit: CommitId;
  /** A tag's update names the commit. Its object is made only when the release is committed. */
  readonly updates: readonly RefUpdate[];
}

export interface Planning {
  readonly stack: Pick<Stack, 'patcher' | 'layout'>;
  readonly conf: GbpConf;
  readonly refs: UpstreamRefs;
  readonly version: Version;
  readonly signature: Signature;
}

/** As `import-msg` gives it. */
export function importMessage(conf: GbpConf, version: Version): string {
  const setting = conf.setting('import-orig', 'import-msg');
  const { upstream } = splitVersion(version);
  return `${(setting && formatWithVersion(setting, upstream)) || `New upstream version ${upstream}`}\n`;
}

export async function upstreamFilesOf({ objects }: Repository, commit: CommitId): Promise<TreeId> {
  return upstreamTreeOf(objects, (await readCommit(objects, commit)).tree);
}

/** A commit that continues both the local branch and the forge's. */
async function joinedTip({ stack, signature }: Planning, branch: UpstreamBranch): Promise<CommitId | undefined> {
  const { repository, reporter } = stack.patcher;
  const { tip, diverged } = branch;
  if (!tip || !diverged) return tip;
  const name = branchName(branch.ref);
  reporter.warn(`the branch ${name} has diverged from the forge's; merging the two`);
  const { tree } = await readCommit(repository.objects, diverged);
  const message = `Merge the forge's ${name}\n`;
  return writeCommit(repository.objects, { tree, parents: [tip, diverged], ...signature, message });
}

function moveBranch({ stack }: Planning, { ref, local, workTree }: UpstreamBranch, to: CommitId): RefUpdate[] {
  if (local === to) return [];
  if (workTree === undefined) return [{ ref, from: local, to }];
  stack.patcher.reporter.warn(`the branch ${branchName(ref)} is left as it is, since ${workTree} has it checked out`);
  return [];
}

/** Whether the branch stands at the last release. Beyond it, it has upstream's own work, or a release for another suite. */
async function isAtLastRelease({ stack, refs: { previous } }: Planning, { tip }: UpstreamBranch): Promise<boolean> {
  if (!tip || !previous || tip === previous) return true;
  const { repository } = stack.patcher;
  return (await upstreamFilesOf(repository, tip)) === (await upstreamFilesOf(repository, previous));
}

/** Whether the branch's tip is the import of a release that comes before the new one, such as one that was skipped. */
async function isAtEarlierImport(planning: Planning, { tip }: UpstreamBranch): Promise<boolean> {
  const { stack, conf, version } = planning;
  const message = tip ? (await readCommit(stack.patcher.repository.objects, tip)).message : '';
  const imported = /(?<=\s)\d[-+.~\dA-Za-z]*/.exec(message)?.[0];
  if (imported === undefined || !isImportMessage(conf, message)) return false;
  return compareUpstreamVersions(asUpstreamVersion(imported), splitVersion(version).upstream) <= 0;
}

function newTag({ refs }: Planning, commit: CommitId): RefUpdate[] {
  return refs.tag.commit ? [] : [{ ref: tagRef(refs.tag.name), from: undefined, to: commit }];
}

/** For a commit that exists already: upstream's own, or one that is tagged. The upstream branch is made to contain it. */
export async function planRefsForCommit(planning: Planning, commit: CommitId): Promise<UpstreamPlan> {
  const { stack, conf, refs, version, signature } = planning;
  const { repository } = stack.patcher;
  const { branch } = refs;
  const plan = (to?: CommitId): UpstreamPlan => ({
    commit,
    updates: [...(branch && to ? moveBranch(planning, branch, to) : []), ...newTag(planning, commit)],
  });
  if (!branch) return plan();
  const tips = [branch.tip ?? [], branch.diverged ?? []].flat();
  const holds = async (test: (tip: CommitId) => Promise<boolean>) => Promise.all(tips.map(test));
  if ((await holds((tip) => isAncestor(repository, tip, commit))).every(Boolean)) return plan(commit);
  if ((await holds((tip) => isAncestor(repository, commit, tip))).some(Boolean)) return plan();
  if (!(await takesRelease(planning, branch))) return plan();
  const { tree } = await readCommit(repository.objects, commit);
  const parents = [(await joinedTip(planning, branch)) ?? [], commit].flat();
  return plan(writeCommit(repository.objects, { tree, parents, ...signature, message: importMessage(conf, version) }));
}

async function takesRelease(planning: Planning, branch: UpstreamBranch): Promise<boolean> {
  if ((await isAtLastRelease(planning, branch)) || (await isAtEarlierImport(planning, branch))) return true;
  planning.stack.patcher.reporter.info(
    `the branch ${branchName(branch.ref)} is left as it is, since it has gone beyond the last release`,
  );
  return false;
}

export interface TarballImport {
  /** The origs' own commit, as an import of the source package would make it. Not if files are filtered out. */
  readonly commitAsImport: (() => Promise<CommitId>) | undefined;
  /** The origs' files, less any that are filtered out. */
  readonly tree: TreeId;
  /** Upstream's own commit, to be the last parent. */
  readonly linked: CommitId | undefined;
}

/** Commits the origs as `gbp import-orig` does, where the repository has such imports. */
export async function planRefsForTarball(
  planning: Planning,
  { commitAsImport, tree, linked }: TarballImport,
): Promise<UpstreamPlan> {
  const { stack, conf, refs, version, signature } = planning;
  const { objects } = stack.patcher.repository;
  const branch = refs.branch && (await takesRelease(planning, refs.branch)) ? refs.branch : undefined;
  const isPlain = !refs.branch && !linked && commitAsImport;
  const first = (branch && (await joinedTip(planning, branch))) ?? refs.previous;
  const parents = [...new Set([first ?? [], linked ?? []].flat())];
  const message = importMessage(conf, version);
  const commit = isPlain ? await commitAsImport() : writeCommit(objects, { tree, parents, ...signature, message });
  const tag = refs.areKept ? newTag(planning, commit) : [];
  return { commit, updates: [...(branch ? moveBranch(planning, branch, commit) : []), ...tag] };
}

export function tagHasOtherFiles(
  { tag: { name } }: UpstreamRefs,
  isUpstreams: boolean,
  differences: readonly { readonly path: string }[] = [],
): DgitError {
  const remove = `if the tag is unpublished: ${command`git tag -d ${name}`}`;
  const paths = differences.length > 0 ? `: ${abbreviateList(differences.map(({ path }) => path))}` : '';
  return new DgitError(`the tag ${name} exists, and its files are not those of the new orig${paths}`, {
    hint:
      `To make the orig from that tag: ${command`dgit new-upstream --git=${name}`}\n` +
      `Or give the orig a version of its own, with --version${isUpstreams ? '.' : `. Or, ${remove}`}`,
  });
}
