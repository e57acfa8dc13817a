// `dgit vcs pull`: fetches the forge, and fast-forwards the shared branches in one operation.
import { applyTreeSetup } from '../../archive/tree-setup.ts';
import type { Setting } from '../../config/git-config.ts';
import { readBranchState } from '../../git/branch-state.ts';
import { EMPTY_TREE, shortId } from '../../git/object.ts';
import { checkFiles, type TreeMove } from '../../git/operation/check-files.ts';
import { runOperation } from '../../git/operation/operation.ts';
import { type RefUpdate, updateRefs } from '../../git/refs.ts';
import type { Repository } from '../../git/repository.ts';
import {
  type BranchesOnBothSides,
  chooseDebianBranch,
  companionBranches,
  companionNames,
  configuredBranch,
  gbpConfAt,
} from '../../packaging/forge/branches.ts';
import {
  forgeTrackingRef,
  headRef,
  requireForge,
  trackedBranch,
  trackingSettings,
} from '../../packaging/forge/remote.ts';
import {
  type BranchStanding,
  catchUpCommand,
  compareBranch,
  countCommits,
  hasDiverged,
} from '../../packaging/forge/standing.ts';
import type { Host } from '../../packaging/host.ts';
import { DgitError, explain } from '../../system/error.ts';
import { abbreviateList, type Reporter } from '../../system/reporter.ts';
import { command } from '../../system/shell.ts';
import { branchesBusyElsewhere } from '../undo.ts';
import { clashingName, fetchForge } from './fetch.ts';
import { openWorkTree, type VcsRequest, type WorkTree } from './work-tree.ts';

/** Why a branch stays behind the forge's. */
interface Obstacle {
  readonly branch: string;
  readonly fact: string;
  readonly nextStep: string;
}

export interface VcsPullPlan {
  readonly repository: Repository;
  readonly reporter: Reporter;
  readonly remote: string;
  /** Those with no obstacle, whether they move or not. */
  readonly branches: readonly BranchStanding[];
  readonly obstacles: readonly Obstacle[];
  readonly newTags: readonly string[];
  readonly refs: readonly RefUpdate[];
  /** Deletes the tracking refs that would mislead `status`, or are in the way of new ones. */
  readonly pruned: readonly RefUpdate[];
  readonly files: TreeMove | undefined;
  readonly settings: readonly Setting[];
}

function moves({ localTip, forgeTip, behind }: BranchStanding): boolean {
  return forgeTip !== undefined && (localTip === undefined || behind > 0);
}

/** The local names of the branches to pull, and all the names that the upstream branch and pristine-tar may have. */
async function chooseBranches(
  { repository, checkedOut, packagingBranch }: WorkTree,
  { config, remote, local, forge }: BranchesOnBothSides,
): Promise<{ branches: string[]; candidates: string[] }> {
  const onForge = (branch: string): string => trackedBranch(config, branch, remote) ?? branch;
  const debian = packagingBranch ?? (await chooseDebianBranch(repository, forge, 'pull'));
  // The forge's gbp.conf is the newer, and may name branches that ours does not know yet.
  const tip = debian === undefined ? undefined : (forge.get(onForge(debian)) ?? local.get(debian));
  if (debian === undefined || !tip) {
    throw new DgitError(`neither the checked-out branch nor any branch of ${remote} has a debian/changelog`, {
      hint: "Name the remote that has the package's repository: dgit vcs pull REMOTE",
    });
  }
  const conf = await gbpConfAt(repository, tip);
  const configured = configuredBranch(conf, 'pull', 'debian-branch') ?? 'master';
  // A branch under another local name stands for the configured one already.
  const isShared = (branch: string): boolean =>
    forge.has(onForge(branch)) && (local.has(branch) || branch !== onForge(debian));
  const isNamed =
    conf.get('pull', 'debian-branch') !== undefined || trackedBranch(config, configured, remote) !== undefined;
  const others = [checkedOut, isNamed ? configured : undefined].filter((name) => name !== undefined).filter(isShared);
  return {
    branches: [...new Set([debian, ...others, ...companionBranches(conf, 'pull', debian, forge)])],
    candidates: companionNames(conf, 'pull', debian).flat(),
  };
}

async function obstacleTo(
  { repository, checkedOut }: WorkTree,
  { remote, local }: BranchesOnBothSides,
  standing: BranchStanding,
): Promise<Obstacle | undefined> {
  const { branch, forgeBranch, ahead, behind } = standing;
  if (hasDiverged(standing)) {
    const fact = `${branch} and ${remote}/${forgeBranch} have diverged, with ${ahead} and ${behind} commits of their own`;
    return { branch, fact, nextStep: `Merge them: ${catchUpCommand(remote, standing, checkedOut)}` };
  }
  if (!moves(standing) || branch === checkedOut) return undefined;
  const clash = clashingName(local.keys(), branch);
  if (clash !== undefined) {
    const nextStep = `If that is its old name: ${command`git branch -m ${clash} ${branch}`} && dgit vcs pull`;
    return { branch, fact: `${branch} cannot be made, as the branch ${clash} is in its way`, nextStep };
  }
  const ref = headRef(branch);
  const workTree = branchesBusyElsewhere(repository).get(ref) ?? (await readBranchState(repository, ref)).workTree;
  if (workTree === undefined) return undefined;
  const nextStep = `Pull there: ${command`cd ${workTree}`} && dgit vcs pull`;
  return { branch, fact: `${branch} is in use in the work tree ${workTree}`, nextStep };
}

/** A branch that the forge has dropped or renamed. One that was never pushed is only ahead. */
async function goneFromForge(
  repository: Repository,
  { config, remote, forge }: BranchesOnBothSides,
  { branch, forgeBranch, forgeTip }: BranchStanding,
): Promise<Obstacle | undefined> {
  if (forgeTip || trackedBranch(config, branch, remote) === undefined) return undefined;
  const successor = await chooseDebianBranch(repository, forge, 'pull');
  if (successor === undefined) return undefined;
  const follow = command`git branch --set-upstream-to=${remote}/${successor} ${branch}`;
  return {
    branch,
    fact: `${branch} tracks ${forgeBranch}, which ${remote} no longer has`,
    nextStep: `If ${successor} has taken its place: ${follow} && dgit vcs pull`,
  };
}

/** Fetches objects, but moves no ref. */
export async function planVcsPull(host: Host, request: VcsRequest): Promise<VcsPullPlan> {
  const workTree = await openWorkTree(host);
  const { checkout, repository, local, checkedOut, packagingBranch } = workTree;
  const { config } = checkout;
  const remote = requireForge(config, packagingBranch ?? checkedOut, 'pull', request.remote);
  const fetched = await fetchForge(repository, host.reporter, remote);
  const sides = { config, remote, local, forge: fetched.branches };
  const chosen = await chooseBranches(workTree, sides);

  const [branches, obstacles, watched] = [[] as BranchStanding[], [] as Obstacle[], [...chosen.candidates]];
  for (const name of chosen.branches) {
    const tracked = chosen.candidates.includes(name) ? undefined : trackedBranch(config, name, remote);
    const standing = await compareBranch(repository, sides, name, tracked);
    const obstacle =
      (await goneFromForge(repository, sides, standing)) ?? (await obstacleTo(workTree, sides, standing));
    watched.push(standing.forgeBranch);
    if (obstacle) obstacles.push(obstacle);
    else branches.push(standing);
  }
  const isStale = (name: string): boolean =>
    !sides.forge.has(name) && (watched.includes(name) || clashingName(sides.forge.keys(), name) !== undefined);
  const moving = branches.filter(moves);
  const own = moving.find(({ branch }) => branch === checkedOut);
  const files = own?.forgeTip && { from: own.localTip ?? EMPTY_TREE, to: own.forgeTip };
  return {
    repository,
    reporter: host.reporter,
    remote,
    branches,
    obstacles,
    newTags: fetched.newTags,
    refs: [
      ...fetched.updates,
      ...moving.map(({ branch, localTip, forgeTip }) => ({ ref: headRef(branch), from: localTip, to: forgeTip })),
    ],
    pruned: [...fetched.before]
      .filter(([name]) => isStale(name))
      .map(([name, from]) => ({ ref: forgeTrackingRef(remote, name), from, to: undefined })),
    files,
    settings: moving.flatMap(({ branch, localTip }) => (localTip ? [] : trackingSettings(config, branch, remote))),
  };
}

function report({ reporter, remote, branches, newTags }: VcsPullPlan, isDone: boolean): void {
  for (const { branch, forgeBranch, localTip, forgeTip, ahead, behind } of branches) {
    const theirs = `${remote}/${forgeBranch}`;
    if (!forgeTip) reporter.info(`${branch} is not on ${remote} yet`);
    else if (!localTip) reporter.info(`${isDone ? 'made' : 'would make'} ${branch}, which tracks ${theirs}`);
    else if (ahead > 0) reporter.info(`${branch} is ${countCommits(ahead)} ahead of ${theirs}`);
    else if (behind === 0) reporter.info(`${branch} is level with ${theirs}`);
    else {
      const verb = isDone ? 'fast-forwarded' : 'would fast-forward';
      reporter.info(`${verb} ${branch} by ${countCommits(behind)}, to ${shortId(forgeTip)}`);
    }
  }
  if (newTags.length > 0) reporter.info(`${isDone ? 'new tags' : 'would add the tags'}: ${abbreviateList(newTags)}`);
}

function refuseObstacles({ obstacles }: VcsPullPlan): void {
  if (obstacles.length === 0) return;
  const names = obstacles.map(({ branch }) => branch).join(' and ');
  throw new DgitError([`cannot fast-forward ${names}:`, ...obstacles.map(({ fact }) => `  ${fact}`)].join('\n'), {
    hint: obstacles.map(({ nextStep }) => nextStep).join('\n'),
  });
}

export async function describeVcsPull(plan: VcsPullPlan): Promise<void> {
  if (plan.files) {
    await checkFiles(plan.repository, plan.files).catch((error: unknown) => {
      throw explain(error, 'cannot update the work tree');
    });
  }
  report(plan, false);
  plan.reporter.info('dry run: nothing was changed');
  refuseObstacles(plan);
}

/** The fetch and the other branches' moves stand, even if one branch cannot follow. */
export async function applyVcsPull(plan: VcsPullPlan): Promise<void> {
  const { repository, remote, refs, files, settings, obstacles } = plan;
  const [reason, closing] = ['dgit vcs pull', `dgit ok: up to date with ${remote}`];
  // Refs whose names clash cannot change in one transaction, neither now nor in an undo.
  await updateRefs(repository.withoutUndo(), plan.pruned, reason);
  // The settings come first, so that a kill leaves no new branch without them.
  await applyTreeSetup(repository, { settings });
  if (refs.length > 0) await runOperation(repository, { reason, files, refs, closing, goesOn: obstacles.length > 0 });
  report(plan, true);
  refuseObstacles(plan);
  plan.reporter.info(closing);
}
