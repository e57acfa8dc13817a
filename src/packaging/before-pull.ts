import { UNRELEASED } from '../debian/changelog.ts';
import { isPullMerge } from '../debian/dgit-marks.ts';
import type { Version } from '../debian/version.ts';
import { readCommit } from '../git/commit.ts';
import { commitId } from '../git/object.ts';
import { unlessFaulty } from '../quilt/patched-tree.ts';
import { type PackageRevision, readRevision } from './revision.ts';
import type { Workspace } from './workspace.ts';

/** Enough for the merges between two uploads. */
const MOST_MERGES = 20;

/**
 * The branch's last release, if pulls have since put other people's entries between it and the top one. Where the suite
 * has no version to count from, the .changes counts from this one.
 */
export async function releaseBeforePulls(
  workspace: Workspace,
  { commit, changelog }: PackageRevision,
): Promise<Version | undefined> {
  const { repository } = workspace;
  const walk = ['rev-list', '--first-parent', '--merges', `-n${MOST_MERGES}`, '--remove-empty', commit.id];
  const merges = (await repository.gitText([...walk, '--', 'debian/changelog'])).split('\n').filter(Boolean);
  if (merges.length === 0) return undefined;
  const earlier = changelog.entries.slice(1).map(({ version }) => version);
  let since: Version | undefined;
  for (const id of merges) {
    const { message, parents } = await readCommit(repository.objects, commitId(id));
    if (!isPullMerge(message)) continue;
    const [ours, theirs] = await Promise.all(parents.map((parent) => unlessFaulty(readRevision(workspace, parent))));
    if (!ours || theirs?.entry.version !== (since ?? earlier[0])) break;
    since = ours.changelog.entries.find(({ distribution }) => distribution !== UNRELEASED)?.version;
  }
  return since && earlier.includes(since) ? since : undefined;
}
