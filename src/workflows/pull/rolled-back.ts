// A suite that goes back keeps its history: a pseudomerge with the older files follows the newer commit. git then takes
// the newer one for merged, and its loss for a change of ours.
import { readHistoryInput } from '../../archive/history-input.ts';
import { compareVersions } from '../../debian/version.ts';
import { readCommit } from '../../git/commit.ts';
import { commitId } from '../../git/object.ts';
import type { Repository } from '../../git/repository.ts';
import type { PackageRevision } from '../../packaging/revision.ts';
import { unlessFaulty } from '../../quilt/patched-tree.ts';

/** Whether HEAD has the ancestor `fork` only in its history, because an archive went back from it. */
export async function isRolledBack(
  repository: Repository,
  fork: PackageRevision,
  head: PackageRevision,
): Promise<boolean> {
  for (const { version } of head.changelog.newestFirst()) if (version === fork.entry.version) return false;
  const { objects } = repository;
  const search = ['rev-list', '--merges', '--ancestry-path', '--grep=^Record .* in archive suite '];
  const records = await repository.gitText([...search, `${fork.commit.id}..${head.commit.id}`, '--']);
  for (const id of records.split('\n').filter(Boolean).map(commitId)) {
    const { parents } = await readCommit(objects, id);
    const [own, ...earlier] = await Promise.all(
      [id, ...parents].map(async (each) => (await unlessFaulty(readHistoryInput(objects, each, each)))?.entry.version),
    );
    if (own && earlier.some((version) => version && compareVersions(version, own) > 0)) return true;
  }
  return false;
}
