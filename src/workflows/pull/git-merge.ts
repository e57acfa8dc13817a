// A pull that git's own merge gets right is left to git, as Debian's dgit does: with its hooks, settings and commit.
import { pullMergeTitle } from '../../debian/dgit-marks.ts';
import { CONTROL_PATHS, withOurMaintainer } from '../../debian/ubuntu-maintainer.ts';
import { splitVersion } from '../../debian/version.ts';
import { mergeEntry } from '../../git/merge.ts';
import { runGitStep } from '../../git/operation/operation.ts';
import type { Repository } from '../../git/repository.ts';
import { watchRefs } from '../../git/undo-recorder.ts';
import { isOnSuiteBranch } from '../../packaging/layout/history.ts';
import { newestCommonEntry } from '../../packaging/merge/base.ts';
import type { PackageRevision } from '../../packaging/revision.ts';
import type { Workspace } from '../../packaging/workspace.ts';
import { isDebrebaseBranch } from '../../quilt/fixup/debrebase.ts';
import { QUILT_FORMAT } from '../../quilt/mode.ts';
import { readText, upstreamTreeOf } from '../../quilt/package-tree.ts';
import { PATCH_DIRECTORY } from '../../quilt/series.ts';
import { leftOutOfUpload } from './base-side.ts';
import type { Incoming } from './incoming.ts';

async function changesSince(fork: PackageRevision, side: PackageRevision) {
  const differs = async (path: string): Promise<boolean> =>
    (await fork.tree.entry(path))?.id !== (await side.tree.entry(path))?.id;
  const files = ({ tree, commit }: PackageRevision) => upstreamTreeOf(tree.objects, commit.tree);
  return {
    series: await differs(PATCH_DIRECTORY),
    changelog: await differs('debian/changelog'),
    files: (await files(fork)) !== (await files(side)),
    orig:
      splitVersion(fork.entry.version).upstream !== splitVersion(side.entry.version).upstream ||
      fork.format !== side.format,
  };
}

/** Whether git would stop at a control file in which we have put our name in the place of the parent's Maintainer. */
async function conflictsOverMaintainer(repository: Repository, sides: readonly PackageRevision[]): Promise<boolean> {
  for (const path of CONTROL_PATHS) {
    const [base = '', ours = '', theirs = ''] = await Promise.all(sides.map(({ tree }) => readText(tree, path)));
    if (withOurMaintainer({ base, ours, theirs }).base === base) continue;
    const [old, own, other] = await Promise.all(sides.map(({ tree }) => tree.entry(path)));
    if (!(await mergeEntry(repository, own, old, other)).clean) return true;
  }
  return false;
}

/**
 * An upload that was built without dgit lacks .gitignore, say. A suite's branch follows the archive in that, and
 * git-dpm's can only be left to git.
 */
async function wouldDeleteLeftOut(
  repository: Repository,
  fork: PackageRevision,
  head: PackageRevision,
  theirs: PackageRevision,
): Promise<boolean> {
  if ((await isOnSuiteBranch(repository, head)) || (await head.tree.entry('debian/.git-dpm'))) return false;
  for (const path of await leftOutOfUpload(repository, fork, theirs)) if (await head.tree.entry(path)) return true;
  return false;
}

/** Whether git, from the right base `fork`, leaves a series that applies and a changelog in order. */
export async function gitCanMerge(
  { repository, distro }: Workspace,
  fork: PackageRevision,
  head: PackageRevision,
  theirs: PackageRevision,
): Promise<boolean> {
  if (fork.commit.id === theirs.commit.id) return true;
  // That program writes the patches afresh from the history, which must be git's own.
  if (await isDebrebaseBranch(repository.objects, head.commit)) return true;
  if (await wouldDeleteLeftOut(repository, fork, head, theirs)) return false;
  if (fork.commit.id === head.commit.id) return true;
  const [mine, other] = [await changesSince(fork, head), await changesSince(fork, theirs)];
  const needsRebase = (one: typeof mine, two: typeof mine): boolean => one.orig && (two.series || two.files);
  const hasSeries = head.format === QUILT_FORMAT || theirs.format === QUILT_FORMAT;
  if (hasSeries && ((mine.series && other.series) || needsRebase(mine, other) || needsRebase(other, mine)))
    return false;
  if (await conflictsOverMaintainer(repository, [fork, head, theirs])) return false;
  if (!mine.changelog || !other.changelog) return true;
  const isNumberTaken = theirs.changelog.entries.some(({ version }) => version === head.entry.version);
  const isClash = isNumberTaken && newestCommonEntry(head.changelog, theirs.changelog)?.version !== head.entry.version;
  return !isClash && distro.config.get('merge.dpkg-mergechangelogs.driver') !== undefined;
}

export async function mergeWithGit(
  workspace: Workspace,
  incoming: Incoming,
  allowUnrelatedHistories: boolean,
): Promise<void> {
  const closing = `dgit ok: ${incoming.done} and merged into HEAD`;
  const unrelated = allowUnrelatedHistories ? ['--allow-unrelated-histories'] : [];
  const step = { command: 'merge', commit: incoming.revision.commit.id, reason: 'dgit pull', closing } as const;
  await runGitStep(workspace.repository, step, (locked) =>
    locked.gitRelay(['merge', ...unrelated, '-m', pullMergeTitle(incoming.name), incoming.mergeTarget], {
      hint:
        'The fetch is done. If there are conflicts, resolve them, stage them with "git add", and then: dgit pull --continue\n' +
        'To give up: dgit pull --abort\n' +
        'If the histories are unrelated, use: dgit pull --allow-unrelated-histories',
    }),
  );
  workspace.reporter.info(closing);
}

export async function endGitMerge({ repository, reporter }: Workspace, action: 'continue' | 'abort'): Promise<void> {
  const args = action === 'abort' ? ['merge', '--abort'] : ['commit', '--quiet', '--no-edit', '--cleanup=strip'];
  await watchRefs(repository, ['HEAD'], () =>
    repository.gitRelay(args, { hint: 'Mend what git reports, and run the command again.' }),
  );
  reporter.info(action === 'abort' ? 'dgit ok: gave up; the branch is as it was' : 'dgit ok: merged into HEAD');
}
