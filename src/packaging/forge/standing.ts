// How local branches stand against the forge's.
import type { GitConfig } from '../../config/git-config.ts';
import type { CommitId } from '../../git/object.ts';
import type { Repository } from '../../git/repository.ts';
import { command } from '../../system/shell.ts';
import type { GbpConf } from '../gbp-conf.ts';
import { type BranchesOnBothSides, companionBranches, destinationOf } from './branches.ts';
import { fetchedBranches, findForge, localBranches, trackedBranch } from './remote.ts';

export interface BranchStanding {
  readonly branch: string;
  /** Its name on the forge. */
  readonly forgeBranch: string;
  /** Either is undefined where that side lacks the branch, and both counts are then 0. */
  readonly localTip: CommitId | undefined;
  readonly forgeTip: CommitId | undefined;
  readonly ahead: number;
  readonly behind: number;
}

export async function compareBranch(
  repository: Repository,
  { local, forge }: Pick<BranchesOnBothSides, 'local' | 'forge'>,
  branch: string,
  forgeBranch = branch,
): Promise<BranchStanding> {
  const [localTip, forgeTip] = [local.get(branch), forge.get(forgeBranch)];
  const counts =
    localTip && forgeTip && localTip !== forgeTip
      ? await repository.gitText(['rev-list', '--count', '--left-right', `${localTip}...${forgeTip}`, '--'])
      : '0\t0';
  const [ahead = 0, behind = 0] = counts.split('\t').map(Number);
  return { branch, forgeBranch, localTip, forgeTip, ahead, behind };
}

export function hasDiverged({ ahead, behind }: Pick<BranchStanding, 'ahead' | 'behind'>): boolean {
  return ahead > 0 && behind > 0;
}

export function hasUnpushedCommits({ localTip, forgeTip, ahead }: BranchStanding): boolean {
  return localTip !== undefined && (forgeTip === undefined || ahead > 0);
}

export function countCommits(count: number): string {
  return `${count} commit${count === 1 ? '' : 's'}`;
}

/** Wraps a suggested command that must be typed with `branch` checked out. */
export function onBranch(branch: string, checkedOut: string | undefined, suggested: string): string {
  if (branch === checkedOut) return suggested;
  const back = checkedOut === undefined ? 'git switch --detach -' : command`git switch ${checkedOut}`;
  return `${command`git switch ${branch}`} && ${suggested} && ${back}`;
}

/** What takes in the forge's commits as last fetched. It is never a rebase, which would leave a release's tag behind. */
export function catchUpCommand(remote: string, standing: BranchStanding, checkedOut: string | undefined): string {
  if (!hasDiverged(standing)) return 'dgit vcs pull';
  return onBranch(standing.branch, checkedOut, command`git merge --no-edit ${remote}/${standing.forgeBranch}`);
}

export interface ForgeStanding {
  readonly remote: string;
  readonly debian: BranchStanding;
  /** The upstream and pristine-tar branches, where they exist here. */
  readonly companions: readonly BranchStanding[];
}

/** A packaging branch and its companions, each beside the forge's branch that it is pulled from or pushed to. */
export async function compareWithForge(
  repository: Repository,
  sides: BranchesOnBothSides,
  conf: GbpConf,
  branch: string,
  use: 'pull' | 'push',
): Promise<ForgeStanding> {
  const { config, remote, local } = sides;
  const onForge = use === 'push' ? destinationOf(sides, conf, branch) : trackedBranch(config, branch, remote);
  const others = companionBranches(conf, use, branch, local).filter((name) => name !== onForge);
  const [debian, companions] = await Promise.all([
    compareBranch(repository, sides, branch, onForge),
    Promise.all(others.map((name) => compareBranch(repository, sides, name))),
  ]);
  return { remote, debian, companions };
}

/** The standing as last fetched, with no network. Undefined if the branch has no forge. */
export async function lastKnownStanding(
  repository: Repository,
  config: GitConfig,
  conf: GbpConf,
  branch: string,
  use: 'pull' | 'push',
): Promise<ForgeStanding | undefined> {
  const remote = findForge(config, branch, use);
  if (remote === undefined) return undefined;
  const [local, forge] = await Promise.all([localBranches(repository), fetchedBranches(repository, remote)]);
  return compareWithForge(repository, { config, remote, local, forge }, conf, branch, use);
}
