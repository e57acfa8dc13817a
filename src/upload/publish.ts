// The git half of publishing: first the server, and only then our own refs.
import { createServerRepository, type GitServer, gitUrl } from '../archive/git-server.ts';
import { fetchRefs, serverSuiteRef, serverSuiteTip, type ServerRefs } from '../archive/server-refs.ts';
import { localPath } from '../archive/url.ts';
import { readCommit } from '../git/commit.ts';
import { isAncestor } from '../git/history.ts';
import { shortId, type CommitId } from '../git/object.ts';
import { advanceHead } from '../git/operation/operation.ts';
import { pushAtomically } from '../git/push.ts';
import { currentBranch, HEAD, readTip, tagRef, updateRefs, type RefUpdate } from '../git/refs.ts';
import type { Repository } from '../git/repository.ts';
import { DgitError, errorMessage } from '../system/error.ts';
import type { Reporter } from '../system/reporter.ts';
import { command } from '../system/shell.ts';
import type { BranchMove, PushRecord, RecordedTag } from './journal.ts';

export function tagsOf({ archiveTag, dep14Tag }: PushRecord): RecordedTag[] {
  return dep14Tag ? [archiveTag, dep14Tag] : [archiveTag];
}

/** No ref holds the tags yet, so `git gc` may have removed them since they were signed. */
export function writeTagObjects(repository: Repository, record: PushRecord): void {
  for (const { base64 } of tagsOf(record)) repository.objects.write('tag', Buffer.from(base64, 'base64'));
}

export function refspecs(record: PushRecord): string[] {
  return [
    `${record.commit}:${serverSuiteRef(record.canonicalSuite)}`,
    ...tagsOf(record).map(({ id, name }) => `${id}:${tagRef(name)}`),
  ].map((refspec) => (record.forced ? `+${refspec}` : refspec));
}

/** When two pushes create a repository at once, dgit-repos-server reports success to both, and keeps only one. */
async function confirmTag(repository: Repository, url: string, { name, id }: RecordedTag): Promise<void> {
  const ref = tagRef(name);
  if ((await fetchRefs(repository, url, [ref])).get(ref) === id) return;
  throw new DgitError(`the git server accepted the tag ${name} but did not keep it; another push came first`, {
    hint: 'To see what the other one pushed: dgit fetch',
  });
}

/**
 * Whether the server's suite branch has the commit, which alone shows that a push won. Whatever `--atomic` says,
 * dgit-repos-server forwards the refs one by one, so the loser of a race can have its tags there and not its branch.
 */
export async function isOnSuiteBranch(
  repository: Repository,
  refs: ServerRefs,
  canonicalSuite: string,
  commit: CommitId,
): Promise<boolean> {
  const branch = serverSuiteTip(refs, canonicalSuite);
  return branch !== undefined && isAncestor(repository, commit, branch);
}

/** Pushes the commit and tags. The push is `redundant` if the server had this very archive/ tag already. */
export async function pushToServer(
  repository: Repository,
  reporter: Reporter,
  server: GitServer,
  record: PushRecord,
): Promise<'accepted' | 'redundant'> {
  await createServerRepository(repository.programs, server);
  const url = gitUrl(server.distro, server.source);
  // On this machine, a search for deltas takes far longer than sending the few bytes that it saves.
  const settings = url.startsWith('/') || localPath(url) ? ['pack.window=0'] : [];
  const push = { destination: url, refspecs: refspecs(record), settings };
  const { refs, failure } = await pushAtomically(repository, reporter, push);
  if (failure !== undefined) throw failure;
  if (!server.exists || record.forced) await confirmTag(repository, url, record.archiveTag);
  return refs.get(tagRef(record.archiveTag.name)) === 'had' ? 'redundant' : 'accepted';
}

/** The tags, and the ref of `--save-dgit-view`. */
export function localRefUpdates(record: PushRecord): RefUpdate[] {
  return [
    ...tagsOf(record).map(({ name, id }): RefUpdate => ({ ref: tagRef(name), from: 'any', to: id })),
    ...(record.savesViewIn ? [{ ref: record.savesViewIn, from: 'any' as const, to: record.commit }] : []),
  ];
}

/**
 * Moves the user's branch, and can be repeated. The push is public by now, so a failure must not hold up the upload.
 */
export async function moveBranch(
  repository: Repository,
  reporter: Reporter,
  { branch, from, to, addsPaths, companions }: BranchMove,
  reason: string,
): Promise<void> {
  if (from === to && companions.length === 0) return;
  const [head, checkedOut] = await Promise.all([readTip(repository, HEAD), currentBranch(repository)]);
  const others = checkedOut === branch ? companions : [];
  try {
    if (head === to) return await updateRefs(repository, others, reason);
    if (head !== from) throw new Error('HEAD has moved');
    if (addsPaths.length > 0) {
      const input = addsPaths.map((path) => `${path}\0`).join('');
      await repository.git(['update-index', '--add', '-z', '--stdin'], { input });
      // No earlier commit has these files, so undoing a damp run must leave them.
      repository.recorder?.noteStagedTree((await readCommit(repository.objects, to)).tree);
    }
    await advanceHead(repository, from, to, reason, others);
    reporter.info(`HEAD is now ${shortId(to)}`);
  } catch (error) {
    reporter.warn(
      `your branch lacks the commits that were added for this push: ${errorMessage(error)}\n` +
        `Get them before the next one: ${command`git merge ${to}`}`,
    );
  }
}
