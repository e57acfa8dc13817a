// A push stands on the git server's branch, and can undo an upload made without dgit that a fetch does not show:
//
// - one that reaches the archive after the push was checked, or while it is waiting to be finished;
// - one that reaches it while an earlier push is stuck, as a fetch prefers the server's equal or higher version.
import { parseDgitField } from '../../archive/dgit-field.ts';
import { type FetchPlan, importPublished } from '../../archive/fetch.ts';
import { findAvailableDsc, type PublishedDsc } from '../../archive/published-dsc.ts';
import type { PublishedSource } from '../../archive/query.ts';
import { type ChangelogEntry, UNRELEASED } from '../../debian/changelog.ts';
import { archiveTagName } from '../../debian/dep14.ts';
import { packageImportMark } from '../../debian/dgit-marks.ts';
import { compareVersions, type Version } from '../../debian/version.ts';
import { readCommit } from '../../git/commit.ts';
import { hasHistory, isAncestor } from '../../git/history.ts';
import { shortId, type CommitId, type TreeId } from '../../git/object.ts';
import { resolveCommit, tagRef } from '../../git/refs.ts';
import { fileStoreOf } from '../../packaging/archive-access.ts';
import { type PackageRevision, readRevision } from '../../packaging/revision.ts';
import { type DgitError, isFailure } from '../../system/error.ts';
import { silentReporter } from '../../system/reporter.ts';
import { withScratchDirectory } from '../../system/scratch.ts';
import { command } from '../../system/shell.ts';
import { FinalAdvice } from '../../upload/failures.ts';
import { publication, type PushRecord } from '../../upload/journal.ts';
import { type Push, rewritesHistory } from './context.ts';

/** A commit with the files of the archive's package; undefined if the mirror cannot supply them. */
async function importListed({ workspace }: Push, published: PublishedDsc): Promise<CommitId | undefined> {
  const { repository } = workspace;
  const importer = { ...workspace.importer, reporter: silentReporter };
  try {
    return await withScratchDirectory(repository.scratchParent, async (scratch) => {
      const commit = await importPublished(
        importer,
        { ...fileStoreOf(workspace), reporter: silentReporter, scratch },
        published,
      );
      await repository.objects.flush();
      return commit;
    });
  } catch (error) {
    if (isFailure(error)) return undefined;
    throw error;
  }
}

/**
 * Undefined if these commits are known to descend from the archive's package, or one of them equals it. Otherwise gives
 * the package's files as a commit, if they can be had. A changelog entry is no evidence, as two people may have chosen
 * the same version.
 */
async function unseenIn(
  push: Push,
  commits: readonly CommitId[],
  listed: PublishedSource,
): Promise<{ readonly files: CommitId | undefined } | undefined> {
  const { repository, distro } = push.workspace;
  const { source } = push.release;
  const contains = async (id: CommitId | undefined): Promise<boolean> =>
    id !== undefined &&
    (await hasHistory(repository, [id])) &&
    (await Promise.all(commits.map((commit) => isAncestor(repository, id, commit)))).includes(true);
  const published = await findAvailableDsc({ repository }, source, [listed]);
  if (published && (await contains(parseDgitField(published.dsc, distro.config)?.commit))) return undefined;
  const marks = (['unpatched', 'package'] as const).map(
    (kind) => `--grep=${packageImportMark(kind, source, listed.version)}`,
  );
  if (await repository.gitText(['rev-list', '-n1', '-F', ...marks, ...commits, '--'])) return undefined;

  const tag = (await push.fetch()).serverRefs.get(tagRef(archiveTagName(distro.nominal, listed.version)));
  const tagged = tag && (await resolveCommit(repository, tag));
  const pushed = tagged && (await contains(tagged)) ? [tagged] : [];
  const files = published && (await importListed(push, published));
  // With its files out of reach, the git server's push of that version is the best evidence there is.
  if (!files) return pushed.length > 0 ? undefined : { files };
  const treeOf = async (id: CommitId): Promise<TreeId> => (await readCommit(repository.objects, id)).tree;
  return (await Promise.all([...commits, ...pushed].map(treeOf))).includes(await treeOf(files)) ? undefined : { files };
}

/** Whether the user has put a finished entry for this version into the changelog since `commit`. */
async function hasTakenEntry({ workspace, revision }: Push, commit: CommitId, version: Version): Promise<boolean> {
  const entryIn = ({ changelog }: PackageRevision): ChangelogEntry | undefined =>
    changelog.entries.find((entry) => entry.version === version);
  const [before, now] = [entryIn(await readRevision(workspace, commit)), entryIn(revision)];
  return now !== undefined && !now.distribution.includes(UNRELEASED) && now.text.trim() !== before?.text.trim();
}

function wouldUndo({ release }: Push, listed: string, commit: CommitId | undefined, advice: string): DgitError[] {
  const see = commit ? `See how it differs: git diff HEAD ${shortId(commit)}\n` : '';
  const message = `the archive has ${listed}, whose changes ${release.version} lacks and would undo`;
  return [new FinalAdvice(message, { hint: see + advice })];
}

/** For a new push: an upload that the fetch passed over for the git server's version. */
export async function uploadBehindServer(push: Push, { tip, dsc, serverRefs }: FetchPlan): Promise<DgitError[]> {
  const { request, release, workspace } = push;
  const [listed] = await push.archive.query.versions();
  if (!tip || !listed || rewritesHistory(request) || request.overwrite?.version === listed.version) return [];
  const { version } = listed;
  if (compareVersions(version, release.version) >= 0 || compareVersions(version, tip.version) > 0) return [];

  const hasRival = version === tip.version;
  // The usual case, in which the tip was made from the archive's package or named by it.
  const isPushed = serverRefs.has(tagRef(archiveTagName(workspace.distro.nominal, version)));
  if (hasRival && (!isPushed || dsc?.version !== version || dsc.fields.get('Dgit') !== undefined)) return [];
  const unseen = await unseenIn(push, [tip.commit, push.head], listed);
  if (!unseen || (await hasTakenEntry(push, tip.commit, version))) return [];
  const overwrite = command`--overwrite=${version}`;
  const advice = `Commit those changes with their changelog entry. To go on without that: ${overwrite}`;
  return wouldUndo(push, hasRival ? `another ${version} than the git server` : version, unseen.files, advice);
}

/** For a push that is signed already. `listed` is the archive's highest version now, and lower than the push's. */
export async function uploadSinceSigning(
  push: Push,
  record: PushRecord,
  listed: PublishedSource,
): Promise<DgitError[]> {
  const { commit, basis } = record;
  const { version } = listed;
  if (version === record.listedVersion || version === push.request.overwrite?.version) return [];
  const known = basis && (await hasHistory(push.workspace.repository, [basis])) ? [commit, basis] : [commit];
  const unseen = await unseenIn(push, known, listed);
  if (!unseen) return [];
  if (publication(record) !== 'git') {
    return wouldUndo(
      push,
      version,
      undefined,
      'Nothing was published. Take that upload in with "dgit pull", and push again.',
    );
  }
  const advice =
    `The git server has ${record.version}, so commit those changes with their changelog entry, add a new version ("dgit changelog --increment --release"), ` +
    `and push that.\nTo discard them and finish this upload instead: ${command`dgit ${record.command} --overwrite=${version}`}`;
  return wouldUndo(push, version, unseen.files, advice);
}
