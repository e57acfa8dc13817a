// HEAD beside the archive as last fetched.
import type { FetchedSuite } from '../../archive/last-fetched.ts';
import { findTopEntry, parseChangelog } from '../../debian/changelog.ts';
import { readCommit } from '../../git/commit.ts';
import { commitId } from '../../git/object.ts';
import type { Repository } from '../../git/repository.ts';
import { Tree } from '../../git/tree.ts';
import type { PackageRevision } from '../../packaging/revision.ts';
import { readText } from '../../quilt/package-tree.ts';
import type { PushRecord } from '../../upload/journal.ts';
import type { ArchiveReport } from './report.ts';
import type { SourceSurvey } from './source.ts';

export interface ArchiveComparison {
  readonly report: ArchiveReport;
  /** Whether the two histories share a commit. */
  readonly related: boolean;
  /** Whether HEAD's changelog has the archive's top entry, word for word. */
  readonly acknowledged: boolean;
  /** Whether an upload of HEAD would unpack to what the archive has. */
  readonly isUploaded: boolean;
}

export async function compareWithArchive(
  repository: Repository,
  { commit: head, changelog }: PackageRevision,
  { suite, commit, entry }: FetchedSuite,
  { split, uploadTree }: SourceSurvey,
  unfinishedPushes: readonly PushRecord[],
): Promise<ArchiveComparison> {
  const { objects } = repository;
  const counts = await repository.gitText(['rev-list', '--count', '--left-right', `${head.id}...${commit}`, '--']);
  const [ahead = 0, behind = 0] = counts.split('\t').map(Number);
  const base = behind > 0 ? await repository.gitText(['merge-base', head.id, commit], { allow: [1] }) : commit;

  // In split view the archive has commits of dgit's on top of the one that was pushed, and the branch never gets them.
  const pushed = split && base ? new Tree(objects, (await readCommit(objects, commitId(base))).tree) : undefined;
  const pushedEntry = pushed && findTopEntry(parseChangelog(await readText(pushed, 'debian/changelog')));
  const own = behind > 0 ? changelog.entries.find(({ version }) => version === entry.version) : entry;
  return {
    report: {
      suite,
      version: entry.version,
      commit,
      ahead,
      behind: pushedEntry?.version === entry.version ? 0 : behind,
      // A push moves the tracking ref before it runs dput.
      awaitsUpload: unfinishedPushes.some((push) => push.canonicalSuite === suite && push.commit === commit),
    },
    related: base !== '',
    acknowledged: own?.text.trim() === entry.text.trim(),
    isUploaded: (uploadTree ?? head.tree) === (await readCommit(objects, commit)).tree,
  };
}
