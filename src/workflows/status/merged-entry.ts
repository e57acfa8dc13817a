// After a merge the changelog may begin with the other side's entry, whose version is not ours to upload.
import { UNRELEASED } from '../../debian/changelog.ts';
import { isPullMerge } from '../../debian/dgit-marks.ts';
import { readCommit } from '../../git/commit.ts';
import { commitId } from '../../git/object.ts';
import { type PackageRevision, readRevision } from '../../packaging/revision.ts';
import type { Workspace } from '../../packaging/workspace.ts';
import { cameWithUpload } from '../../quilt/merged-series.ts';
import { unlessFaulty } from '../../quilt/patched-tree.ts';
import { silentReporter } from '../../system/reporter.ts';
import { planChangelog } from '../changelog/changelog.ts';
import { CHANGELOG } from '../changelog/history.ts';

async function hasMergedEntryOnTop(workspace: Workspace, { commit: head, entry }: PackageRevision): Promise<boolean> {
  const { repository } = workspace;
  if (entry.distribution === UNRELEASED) return false;
  const last = await repository.gitText(['rev-list', '-n1', '--first-parent', head.id, '--', CHANGELOG]);
  if (!last) return false;
  const { parents, message } = await readCommit(repository.objects, commitId(last));
  if (parents.length < 2) return false;
  const [ours, theirs] = await Promise.all(parents.map((id) => unlessFaulty(readRevision(workspace, id))));
  if (!ours || !theirs || theirs.entry.version !== entry.version || ours.entry.version === entry.version) return false;
  if (theirs.commit.tree === head.tree) return false;
  return isPullMerge(message) || cameWithUpload(repository, theirs.commit.id, CHANGELOG);
}

/** The command that puts an entry of ours on top, if the top one came with an upload that HEAD has changed. */
export async function commandForOwnEntry(workspace: Workspace, revision: PackageRevision): Promise<string | undefined> {
  if (!(await hasMergedEntryOnTop(workspace, revision))) return undefined;
  const plan = await unlessFaulty(planChangelog({ ...workspace, reporter: silentReporter }, {}));
  return plan && plan.entry.text === plan.file.committed ? 'dgit changelog --increment' : 'dgit changelog';
}
