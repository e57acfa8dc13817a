// A push stands on the git server's branch, and can undo an upload made without dgit that a fetch does not show:
//
// - one that reaches the archive after the push was checked, or while it is waiting to be finished;
// - one that reaches it while an earlier push is stuck, as a fetch prefers the server's equal or higher version.
import { dirname } from 'node:path';
import { type FetchPlan, importPublished } from '../../archive/fetch.ts';
import { readHistoryInput } from '../../archive/history-input.ts';
import { firstAvailableDsc } from '../../archive/published-dsc.ts';
import type { PublishedSource } from '../../archive/query.ts';
import { UNRELEASED } from '../../debian/changelog.ts';
import { archiveTagName } from '../../debian/dep14.ts';
import { compareVersions, type Version } from '../../debian/version.ts';
import { readCommit } from '../../git/commit.ts';
import { hasHistory } from '../../git/history.ts';
import { type ObjectId, shortId } from '../../git/object.ts';
import { tagRef } from '../../git/refs.ts';
import { type DgitError, isFailure } from '../../system/error.ts';
import { silentReporter } from '../../system/reporter.ts';
import { withScratchDirectory } from '../../system/scratch.ts';
import { publication, type PushRecord } from '../../upload/journal.ts';
import { FinalAdvice } from '../../upload/stages.ts';
import { type Push, rewritesHistory } from './context.ts';

/** Whether debian/changelog has, or ever had, a finished entry for this version in the history of these commits. */
async function historyHasRelease(push: Push, commits: readonly ObjectId[], version: Version): Promise<boolean> {
  const { repository } = push.workspace;
  const tips = await Promise.all(commits.map((commit) => readHistoryInput(repository.objects, commit, 'to be pushed')));
  if (tips.some(({ entry }) => entry.version === version)) return true;
  const heading = `${push.release.source} (${version}) `;
  const search = ['log', '--full-history', '-m', '--root', `-G^${heading.replace(/[.+()]/g, '\\$&')}`];
  const format = '--format= --patch --unified=0 --text --no-color --no-ext-diff --no-textconv --no-show-signature';
  const log = await repository.gitText([...search, ...format.split(' '), ...commits, '--', 'debian/changelog']);
  return log.split('\n').some((line) => line.startsWith(`+${heading}`) && !line.includes(UNRELEASED));
}

/** A commit with the files of the archive's package; undefined if the mirror cannot supply them. */
async function importListed({ workspace, release }: Push, listed: PublishedSource): Promise<ObjectId | undefined> {
  const { repository, importer, buildProductsDirectory: directory } = workspace;
  const reporter = silentReporter;
  try {
    const published = await firstAvailableDsc(repository, release.source, [listed]);
    if (!published) return undefined;
    return await withScratchDirectory(repository.scratchParent, async (scratch) => {
      const store = { directory, parent: dirname(repository.location.top), scratch, reporter };
      const commit = await importPublished({ ...importer, reporter }, store, published);
      await repository.objects.flush();
      return commit;
    });
  } catch (error) {
    if (isFailure(error)) return undefined;
    throw error;
  }
}

function wouldUndo({ release }: Push, listed: string, commit: ObjectId | undefined, advice: string): DgitError[] {
  const see = commit ? `See how it differs: git diff HEAD ${shortId(commit)}\n` : '';
  const message = `the archive has ${listed}, whose changes ${release.version} lacks and would undo`;
  return [new FinalAdvice(message, { hint: see + advice })];
}

/** Whether the archive's package of the server's version was uploaded without dgit, and so may be another. */
function mayDifferFromServer({ workspace }: Push, { dsc, tip, serverRefs }: FetchPlan): boolean {
  if (!dsc || dsc.version !== tip?.version || dsc.fields.get('Dgit') !== undefined) return false;
  return serverRefs.has(tagRef(archiveTagName(workspace.distro.nominal, dsc.version)));
}

/** For a new push: an upload that the fetch passed over for the git server's version. */
export async function uploadBehindServer(push: Push, fetched: FetchPlan): Promise<DgitError[]> {
  const { request } = push;
  const { tip } = fetched;
  const [listed] = await push.archive.query.versions();
  if (!tip || !listed || rewritesHistory(request) || request.overwrite?.version === listed.version) return [];
  const { version } = listed;
  if (compareVersions(version, push.release.version) >= 0) return [];

  if (compareVersions(version, tip.version) < 0) {
    if (await historyHasRelease(push, [tip.commit, push.head], version)) return [];
    const advice = `Commit those changes with their changelog entry. To discard them instead: --overwrite=${version}`;
    return wouldUndo(push, version, await importListed(push, listed), advice);
  }
  // No changelog can tell two uploads of one version apart, so only the user's word will do.
  const commit = !request.overwrite && mayDifferFromServer(push, fetched) && (await importListed(push, listed));
  if (!commit) return [];
  const [theirs, ours] = await Promise.all(
    [commit, tip.commit].map((id) => readCommit(push.workspace.repository.objects, id)),
  );
  if (theirs?.tree === ours?.tree) return [];
  const advice = `Commit what is wanted of it, and then add --overwrite=${version}`;
  return wouldUndo(push, `another ${version} than the git server`, commit, advice);
}

/** For a push that is signed already. `listed` is the archive's highest version now, and lower than the push's. */
export async function uploadSinceSigning(
  push: Push,
  record: PushRecord,
  listed: PublishedSource,
): Promise<DgitError[]> {
  const { commit, basis, command, version: ours } = record;
  const { version } = listed;
  if (push.request.overwrite?.version === version) return [];
  const known = basis && (await hasHistory(push.workspace.repository, [basis])) ? [commit, basis] : [commit];
  if (await historyHasRelease(push, known, version)) return [];
  if (publication(record) !== 'git') {
    return wouldUndo(
      push,
      version,
      undefined,
      `Nothing was published. Take that upload in with "dgit pull", and push again.`,
    );
  }
  const advice =
    `The git server has ${ours}, so commit those changes with their changelog entry, add a new version ("dch -i"), ` +
    `and push that.\nTo discard them and finish this upload instead: dgit ${command} --overwrite=${version}`;
  return wouldUndo(push, version, await importListed(push, listed), advice);
}
