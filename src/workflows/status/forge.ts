// The checked-out branch beside the forge, as last fetched.
import type { Version } from '../../debian/version.ts';
import { isAncestor } from '../../git/history.ts';
import { commitId } from '../../git/object.ts';
import type { RefName } from '../../git/refs.ts';
import { withoutPatchQueue } from '../../packaging/forge/branches.ts';
import { branchName, findForge } from '../../packaging/forge/remote.ts';
import {
  type BranchStanding,
  catchUpCommand,
  countCommits,
  hasDiverged,
  hasUnpushedCommits,
  lastKnownStanding,
} from '../../packaging/forge/standing.ts';
import {
  gbpTagNames,
  listLocalTags,
  notedTagNames,
  taggedReleases,
  tagsOfRelease,
  uploadRequests,
} from '../../packaging/forge/tags.ts';
import { GbpConf, readGbpConf } from '../../packaging/gbp-conf.ts';
import type { PackageRevision } from '../../packaging/revision.ts';
import type { Workspace } from '../../packaging/workspace.ts';
import { isFailure } from '../../system/error.ts';
import type { ForgeBranchReport, ForgeReport, NextStep } from './report.ts';

export interface ForgeComparison {
  readonly report: ForgeReport;
  /** What takes in the forge's commits, if a branch lacks any. */
  readonly catchUp: NextStep | undefined;
  /** The branches that `vcs push` would move or make. */
  readonly unpushedBranches: readonly string[];
  /** Whether the changelog's version has a tag that came with the forge's history, as after a co-maintainer's upload. */
  readonly isReleasedThere: boolean;
}

function branchReport({ branch, forgeBranch, forgeTip, ahead, behind }: BranchStanding): ForgeBranchReport {
  return { name: branch, forgeBranch, commit: forgeTip ?? null, ahead, behind };
}

function hasUsableTagFormats(conf: GbpConf, version: Version): boolean {
  try {
    gbpTagNames(conf, version);
    return true;
  } catch (error) {
    if (!isFailure(error)) throw error;
    return false;
  }
}

export async function compareWithForgeAsFetched(
  { repository, distro }: Workspace,
  { tree, changelog, entry }: PackageRevision,
  checkedOut: RefName | undefined,
): Promise<ForgeComparison | undefined> {
  const branch = checkedOut && branchName(checkedOut);
  if (!branch || withoutPatchQueue(branch) !== branch || !findForge(distro.config, branch, 'pull')) return undefined;
  const conf = await readGbpConf(repository, tree);
  const [pulled, pushed, tags, noted] = await Promise.all([
    lastKnownStanding(repository, distro.config, conf, branch, 'pull'),
    lastKnownStanding(repository, distro.config, conf, branch, 'push'),
    listLocalTags(repository),
    notedTagNames(repository),
  ]);
  if (!pulled || !pushed) return undefined;
  const { remote, debian, companions } = pulled;
  const releases = taggedReleases(
    tags,
    hasUsableTagFormats(conf, entry.version) ? conf : new GbpConf([]),
    changelog,
    distro.nominal,
  );
  // With debian-tag set to nothing for gbp push, they are never sent.
  const sent = conf.get('push', 'debian-tag') === '' ? [] : releases.flatMap(tagsOfRelease);
  const waiting = sent.filter(({ name }) => noted.includes(name));
  const requests = await uploadRequests(repository, waiting);
  const unpushedTags = waiting.filter((tag) => !requests.includes(tag)).map(({ name }) => name);
  const branches = [debian, ...companions];

  // An archive's view that was set to track the maintainers' branch may share no commit with it.
  const { localTip = '', forgeTip } = debian;
  const isUnrelated =
    hasDiverged(debian) && !(await repository.gitText(['merge-base', localTip, forgeTip ?? ''], { allow: [1] }));
  const lagging = branches.filter(({ behind }) => behind > 0 && !isUnrelated);
  // A pull would fail at a branch that has diverged, so those come first.
  const first = lagging.find(hasDiverged) ?? lagging[0];
  const [tag] = releases.find(({ version }) => version === entry.version)?.maintainerTags ?? [];
  const unpushed = [...(conf.get('push', 'debian-branch') === '' ? [] : [pushed.debian]), ...pushed.companions];
  return {
    report: { remote, branches: branches.map(branchReport), unpushedTags },
    catchUp: first && {
      command: catchUpCommand(remote, first, branch),
      reason: `${remote}/${first.forgeBranch} has ${countCommits(first.behind)} that ${first.branch} lacks`,
    },
    unpushedBranches: isUnrelated ? [] : unpushed.filter(hasUnpushedCommits).map((each) => each.branch),
    isReleasedThere: !!tag && !!forgeTip && (await isAncestor(repository, commitId(tag.target), forgeTip)),
  };
}
