import { decodeBytes } from '../system/bytes.ts';
import { sideBySide } from '../system/promises.ts';
import type { ObjectStore } from './object-store.ts';
import { commitId, EMPTY_TREE, treeId, type CommitId, type TreeId } from './object.ts';
import type { Repository } from './repository.ts';
import { Tree } from './tree.ts';

export interface Commit {
  readonly tree: TreeId;
  readonly parents: readonly CommitId[];
  /** As in the object: `Name <email> SECONDS ±HHMM`. */
  readonly author: string;
  readonly committer: string;
  /** Stored exactly as given: no newline is added. */
  readonly message: string;
}

export interface StoredCommit extends Commit {
  readonly id: CommitId;
  /** The message's encoding, where the commit declares one. */
  readonly encoding: string | undefined;
}

export function writeCommit(objects: ObjectStore, { tree, parents, author, committer, message }: Commit): CommitId {
  // git answers for the empty tree whether it is stored or not, but fsck wants it stored.
  if (tree === EMPTY_TREE) objects.write('tree', '');
  const parentLines = parents.map((parent) => `parent ${parent}\n`).join('');
  return objects.write('commit', `tree ${tree}\n${parentLines}author ${author}\ncommitter ${committer}\n\n${message}`);
}

export async function readCommit(objects: ObjectStore, id: CommitId): Promise<StoredCommit> {
  const text = decodeBytes(await objects.read(id, 'commit'));
  const blank = text.indexOf('\n\n');
  const headers = (blank < 0 ? text : text.slice(0, blank)).split('\n');
  const values = (name: string): string[] =>
    headers.filter((line) => line.startsWith(`${name} `)).map((line) => line.slice(name.length + 1));
  return {
    id,
    tree: treeId(values('tree')[0] ?? ''),
    parents: values('parent').map(commitId),
    author: values('author')[0] ?? '',
    committer: values('committer')[0] ?? '',
    encoding: values('encoding')[0],
    message: blank < 0 ? '' : text.slice(blank + 2),
  };
}

export async function readCommitTree(objects: ObjectStore, id: CommitId): Promise<Tree> {
  return new Tree(objects, (await readCommit(objects, id)).tree);
}

export type Signature = Pick<Commit, 'author' | 'committer'>;

/** Who `git commit` would name, and when. */
export async function userSignature(repository: Pick<Repository, 'gitText'>): Promise<Signature> {
  const hint = 'Tell git who you are: git config --global user.name NAME; git config --global user.email ADDRESS';
  const ask = (role: string): Promise<string> => repository.gitText(['var', `GIT_${role}_IDENT`], { hint });
  const [author, committer] = await sideBySide([ask('AUTHOR'), ask('COMMITTER')]);
  return { author, committer };
}
