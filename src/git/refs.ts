import { lstatSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { explain } from '../system/error.ts';
import {
  commitId,
  EMPTY_TREE,
  objectId,
  treeId,
  type CommitId,
  type ObjectId,
  type ObjectType,
  type TreeId,
} from './object.ts';
import type { Repository, RepositoryLocation } from './repository.ts';

/** A full ref name, such as `refs/heads/main`, or a pseudo-ref such as `HEAD`. */
export type RefName = string & { readonly brand: 'RefName' };

export function refName(name: string): RefName {
  return name as RefName;
}

export const HEAD = refName('HEAD');

/** A name as the user types it: one that does not start with `refs/` is a branch. */
export function branchRef(name: string): RefName {
  return refName(name.startsWith('refs/') ? name : `refs/heads/${name}`);
}

/** What a revision names, such as `HEAD` or `v1^{commit}`; undefined if there is no such thing. */
export async function resolveRevision(repository: Repository, revision: string): Promise<ObjectId | undefined> {
  const id = await repository.gitText(['rev-parse', '--quiet', '--verify', '--end-of-options', revision], {
    allow: [1],
  });
  return id ? objectId(id) : undefined;
}

/** The running object reader answers for a plain name. Other revisions can make git exit, and get a process. */
async function resolvePeeled(
  repository: Repository,
  revision: string,
  type: ObjectType,
): Promise<ObjectId | undefined> {
  const peeled = `${revision}^{${type}}`;
  if (!/^(?:HEAD|[0-9a-f]{40}|refs\/[\w%+,./=-]+)$/.test(revision)) return resolveRevision(repository, peeled);
  return repository.objects.resolve(peeled);
}

/** The commit that a revision names, through any tags. */
export async function resolveCommit(repository: Repository, revision: string): Promise<CommitId | undefined> {
  const id = await resolvePeeled(repository, revision, 'commit');
  return id && commitId(id);
}

/** The tree that a revision names, through any tags and a commit. */
export async function resolveTree(repository: Repository, revision: string): Promise<TreeId | undefined> {
  const id = await resolvePeeled(repository, revision, 'tree');
  return id && treeId(id);
}

/** The refs that match any of the `git for-each-ref` patterns, with tags unpeeled. */
export async function listRefs(repository: Repository, patterns: readonly string[]): Promise<Map<RefName, ObjectId>> {
  const lines = await repository.gitText(['for-each-ref', '--format=%(objectname) %(refname)', '--', ...patterns]);
  return new Map(lines ? lines.split('\n').map((line) => [refName(line.slice(41)), objectId(line.slice(0, 40))]) : []);
}

export async function readRef(repository: Repository, ref: RefName): Promise<ObjectId | undefined> {
  return ref.startsWith('refs/') ? (await listRefs(repository, [ref])).get(ref) : resolveRevision(repository, ref);
}

/** `listRefs` for refs that hold only commits, as branches do. */
export async function listTips(repository: Repository, patterns: readonly string[]): Promise<Map<RefName, CommitId>> {
  return new Map(Array.from(await listRefs(repository, patterns), ([ref, id]) => [ref, commitId(id)]));
}

/** `readRef` for a ref that holds only commits, as HEAD and branches do. */
export async function readTip(repository: Repository, ref: RefName): Promise<CommitId | undefined> {
  const id = await readRef(repository, ref);
  return id && commitId(id);
}

/** Spares a process where git keeps refs in files, and HEAD names a branch that is no symbolic ref itself. */
function plainlyCheckedOut({ gitDirectory, commonDirectory }: RepositoryLocation): RefName | undefined {
  try {
    // With reftable, the file names the branch ".invalid".
    const [, branch] =
      /^ref: (refs\/heads(?:\/\w[\w+-]*(?:\.\d+)*)+)\n$/.exec(readFileSync(join(gitDirectory, HEAD), 'latin1')) ?? [];
    if (!branch) return undefined;
    const path = join(commonDirectory, branch);
    // A branch without a file is packed or unborn.
    const status = lstatSync(path, { throwIfNoEntry: false });
    const isDirect = !status || (status.isFile() && /^[0-9a-f]{40}\n$/.test(readFileSync(path, 'latin1')));
    return isDirect ? refName(branch) : undefined;
  } catch {
    return undefined;
  }
}

/** The checked-out branch, which may have no commit yet; undefined if HEAD is detached. */
export async function currentBranch(repository: Repository): Promise<RefName | undefined> {
  const name =
    plainlyCheckedOut(repository.location) ??
    (await repository.gitText(['symbolic-ref', '--quiet', 'HEAD'], { allow: [1] }));
  return name ? refName(name) : undefined;
}

export interface RefUpdate {
  readonly ref: RefName;
  /** The value that the ref must have now: undefined if it must not exist, `any` for no check. */
  readonly from: ObjectId | undefined | 'any';
  /** Undefined deletes the ref. */
  readonly to: ObjectId | undefined;
}

const NO_OBJECT = '0'.repeat(40);

/** Moves all of the refs or none. `reason` goes into their reflogs, and the move into the undo journal. */
export async function updateRefs(repository: Repository, updates: readonly RefUpdate[], reason: string): Promise<void> {
  if (updates.length === 0) return;
  const commit = (more: readonly RefUpdate[]): Promise<void> => transact(repository, [...updates, ...more], reason);
  await (repository.recorder ? repository.recorder.recordUpdates(repository, updates, commit) : commit([]));
}

async function transact(repository: Repository, updates: readonly RefUpdate[], reason: string): Promise<void> {
  // git would take the empty tree for present without its being stored.
  if (updates.some(({ to }) => to === EMPTY_TREE)) repository.objects.write('tree', '');
  const commands = updates.map(
    ({ ref, from, to }) => `update ${ref}\0${to ?? NO_OBJECT}\0${from === 'any' ? '' : (from ?? NO_OBJECT)}\0`,
  );
  try {
    // With an explicit `commit`, git abandons the transaction if we are killed while sending it.
    await repository.git(['update-ref', '-z', '-m', reason, '--stdin'], {
      input: `start\0${commands.join('')}commit\0`,
    });
  } catch (error) {
    const names = updates.map(({ ref }) => ref).join(', ');
    throw explain(
      error,
      `cannot update ${names}`,
      'No ref was changed. If another command was running here, try again; if not, mend what git reports.',
    );
  }
}

export function tagRef(name: string): RefName {
  return refName(`refs/tags/${name}`);
}

/** Keeps only the last update of each ref. */
export function lastUpdates(updates: readonly RefUpdate[]): RefUpdate[] {
  return [...new Map(updates.map((update) => [update.ref, update])).values()];
}
