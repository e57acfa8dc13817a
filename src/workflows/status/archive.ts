// HEAD beside the archive as last fetched.
import type { FetchedSuite } from '../../archive/last-fetched.ts';
import { readCommit, readCommitTree } from '../../git/commit.ts';
import { commitId } from '../../git/object.ts';
import { newestCommonEntry } from '../../packaging/merge/base.ts';
import { findProof, type Containment } from '../../packaging/proof/proof.ts';
import { differencesFromUpload } from '../../packaging/proof/same-package.ts';
import { type PackageRevision, readRevision } from '../../packaging/revision.ts';
import type { Workspace } from '../../packaging/workspace.ts';
import type { PushRecord } from '../../upload/journal.ts';
import type { ArchiveReport } from './report.ts';
import type { SourceSurvey } from './source.ts';

export interface ArchiveComparison {
  readonly report: ArchiveReport;
  /** Whether HEAD's changelog has the archive's top entry, with no tag or pull to show that HEAD has its changes. */
  readonly acknowledged: boolean;
  /** The files in which the upload differs from its tag in HEAD's history. */
  readonly differingPaths?: readonly string[];
  /** Whether an upload of HEAD would unpack to what the archive has. */
  readonly isUploaded: boolean;
}

async function isOnlyInChangelog(
  { repository }: Workspace,
  { commit: head, changelog }: PackageRevision,
  { commit, entry, changelog: theirs }: FetchedSuite,
  { difference }: Containment,
  split: boolean,
): Promise<boolean> {
  const hasEntry = (own: typeof changelog): boolean => newestCommonEntry(own, theirs)?.version === entry.version;
  if (!hasEntry(changelog) || (difference && hasEntry(difference.revision.changelog))) return false;
  if (split || changelog.entries.find(({ version }) => version === entry.version)?.text.trim() === entry.text.trim())
    return true;
  // The entries are only alike. A pull settles that, if it has a package to merge from.
  const fork = await repository.gitText(['merge-base', head.id, commit], { allow: [1] });
  return !fork || !(await (await readCommitTree(repository.objects, commitId(fork))).entry('debian/changelog'));
}

export async function compareWithArchive(
  workspace: Workspace,
  head: PackageRevision,
  fetched: FetchedSuite,
  { split, uploadTree }: SourceSurvey,
  unfinishedPushes: readonly PushRecord[],
): Promise<ArchiveComparison> {
  const { repository } = workspace;
  const { suite, commit, entry } = fetched;
  const count = (...range: string[]): Promise<string> => repository.gitText(['rev-list', '--count', ...range, '--']);
  const [ahead = 0, behind = 0] = (await count('--left-right', `${head.commit.id}...${commit}`))
    .split('\t')
    .map(Number);
  const found = behind > 0 ? await findProof(workspace, { head, upload: commit }) : {};
  const { proof, difference } = found;
  const upload = await readCommit(repository.objects, commit);
  // An upload made without dgit lacks files such as .gitignore, which are no reason for another one.
  const isSamePackage = async (): Promise<boolean> =>
    (proof?.kind === 'pulled' || proof?.commit === head.commit.id) &&
    head.entry.version === entry.version &&
    (await differencesFromUpload(workspace, head, await readRevision(workspace, commit))).length === 0;
  return {
    report: {
      suite,
      version: entry.version,
      commit,
      ahead: proof ? Number(await count(head.commit.id, `^${proof.commit}`, `^${commit}`)) : ahead,
      behind: proof ? 0 : behind,
      // A push moves the tracking ref before it runs dput.
      awaitsUpload: unfinishedPushes.some((push) => push.canonicalSuite === suite && push.commit === commit),
    },
    acknowledged: behind > 0 && !proof && (await isOnlyInChangelog(workspace, head, fetched, found, split)),
    differingPaths: difference?.paths,
    isUploaded: (uploadTree ?? head.commit.tree) === upload.tree || (await isSamePackage()),
  };
}
