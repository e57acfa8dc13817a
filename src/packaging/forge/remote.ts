// Which remote is the forge, the repository that a package's maintainers share, and what a branch is called there.
import { suiteOfBranch } from '../../archive/suite-refs.ts';
import type { GitConfig, Setting } from '../../config/git-config.ts';
import type { CommitId } from '../../git/object.ts';
import { listTips, refName, type RefName } from '../../git/refs.ts';
import type { Repository } from '../../git/repository.ts';
import { DgitError } from '../../system/error.ts';
import { command } from '../../system/shell.ts';

export const DEFAULT_REMOTE = 'origin';

/** Commits by branch name, without `refs/heads/`. All branch names in this folder are of that kind. */
export type BranchTips = ReadonlyMap<string, CommitId>;

export function branchName(ref: RefName): string {
  return ref.replace(/^refs\/heads\//, '');
}

/** Unlike `branchRef`, it lets no name from a package or a forge stand for a ref that is no branch. */
export function headRef(branch: string): RefName {
  return refName(`refs/heads/${branch}`);
}

export function forgeTrackingRef(remote: string, branch: string): RefName {
  return refName(`refs/remotes/${remote}/${branch}`);
}

async function tipsBelow(repository: Repository, prefix: RefName): Promise<BranchTips> {
  const tips = Array.from(await listTips(repository, [prefix]), ([ref, id]) => [ref.slice(prefix.length), id] as const);
  return new Map(tips.filter(([name]) => name !== 'HEAD'));
}

export function localBranches(repository: Repository): Promise<BranchTips> {
  return tipsBelow(repository, headRef(''));
}

/** The forge's branches as last fetched. */
export function fetchedBranches(repository: Repository, remote: string): Promise<BranchTips> {
  return tipsBelow(repository, forgeTrackingRef(remote, ''));
}

function setting(config: GitConfig, key: string): string | undefined {
  return config.getAll(key).at(-1);
}

/** Not `.`, nor `dgit`, which has tracking branches but no URL. */
function asRemote(config: GitConfig, name: string | undefined): string | undefined {
  return name !== undefined && config.getAll(`remote.${name}.url`).length > 0 ? name : undefined;
}

/** The branch of `remote` that a local one is set to track. */
export function trackedBranch(config: GitConfig, branch: string, remote: string): string | undefined {
  const merge = setting(config, `branch.${branch}.merge`);
  return merge && setting(config, `branch.${branch}.remote`) === remote ? branchName(refName(merge)) : undefined;
}

/** What makes a branch track the forge's, unless it tracks something already. */
export function trackingSettings(config: GitConfig, branch: string, remote: string, onForge = branch): Setting[] {
  if (setting(config, `branch.${branch}.merge`) !== undefined) return [];
  return [
    [`branch.${branch}.remote`, remote],
    [`branch.${branch}.merge`, headRef(onForge)],
  ];
}

/**
 * The remote that the branch tracks, or else `origin`; for a push, git's settings for pushing come first. A `dgit/SUITE`
 * branch is the archive's view and not the maintainers' history, so it has a forge only if it tracks one.
 */
export function findForge(config: GitConfig, branch: string | undefined, use: 'pull' | 'push'): string | undefined {
  const ofBranch = (key: string): string | undefined =>
    branch === undefined ? undefined : asRemote(config, setting(config, `branch.${branch}.${key}`));
  const isArchiveView = branch !== undefined && suiteOfBranch(headRef(branch)) !== undefined;
  if (isArchiveView && !ofBranch('remote')) return undefined;
  const forPush = ofBranch('pushRemote') ?? asRemote(config, setting(config, 'remote.pushDefault'));
  return (use === 'push' ? forPush : undefined) ?? ofBranch('remote') ?? asRemote(config, DEFAULT_REMOTE);
}

/** As `findForge`, unless the user has `named` a remote. */
export function requireForge(
  config: GitConfig,
  branch: string | undefined,
  use: 'pull' | 'push',
  named: string | undefined,
): string {
  const remote = named === undefined ? findForge(config, branch, use) : asRemote(config, named);
  if (remote !== undefined) return remote;
  if (named !== undefined) {
    throw new DgitError(`there is no remote ${named} with a URL`, {
      hint: `"git remote -v" lists the remotes. To add it: ${command`git remote add ${named} URL`}`,
    });
  }
  if (branch !== undefined && suiteOfBranch(headRef(branch))) {
    throw new DgitError(`${branch} follows the archive, and tracks no branch of a forge`, {
      hint:
        `For the archive, use "dgit ${use === 'pull' ? 'pull' : 'push-source'}". For the maintainers' repository: dgit vcs clone PACKAGE ./DIRECTORY\n` +
        'If they keep this very history there: git branch --set-upstream-to=REMOTE/BRANCH',
    });
  }
  throw new DgitError(`${branch ?? 'HEAD'} tracks no remote, and there is none called ${DEFAULT_REMOTE}`, {
    hint: `Name one, as in "dgit vcs ${use} REMOTE", or add the forge: git remote add ${DEFAULT_REMOTE} URL`,
  });
}
