// One source package can have several imports: dgit 12's and dgit 14's differ in every commit id. A branch that was
// copied by `git clone`, or begun by a colleague, may build on another one than ours. A fetch takes that one, so that
// the branch descends from the archive's version and never gains a second import of it.
//
// A commit's message only says where to look. What proves that it is this very package is its tree.
import { readPackageImportMark } from '../debian/dgit-marks.ts';
import { dateOf, importCommitter, styleOfCommitter } from '../dsc/import-style.ts';
import { readCommit, type StoredCommit } from '../git/commit.ts';
import { isAncestor } from '../git/history.ts';
import type { ObjectStore } from '../git/object-store.ts';
import { commitId, hashObject, type CommitId } from '../git/object.ts';
import { HEAD, readTip } from '../git/refs.ts';
import type { Repository } from '../git/repository.ts';
import { decodeBytes, encodeBytes } from '../system/bytes.ts';

/** A margin for clocks and changelog dates that are out of order. */
const A_YEAR = 365 * 24 * 3600;

const PATCH_MARK = 'Gbp-Pq: Name ';
const FETCH_MERGE = /^Record \S+ \(\S+\) in archive suite /;

interface Import {
  readonly tip: StoredCommit;
  /** The commit of the package, before any patch. */
  readonly base: StoredCommit;
  /** The last line of the base's message, which names the package and its version. */
  readonly mark: string;
  readonly patches: number;
  readonly tarballs: readonly StoredCommit[];
}

/** Undefined if one is missing, as in a shallow clone. */
async function readParents(objects: ObjectStore, { parents }: StoredCommit): Promise<StoredCommit[] | undefined> {
  const read: StoredCommit[] = [];
  for (const parent of parents) {
    if (!(await objects.find(parent))) return undefined;
    read.push(await readCommit(objects, parent));
  }
  return read;
}

function secondsOf({ committer }: StoredCommit): number {
  return Number.parseInt(dateOf(committer));
}

/** Undefined unless `tip` ends an import, and has no other history. */
async function readImport(objects: ObjectStore, tip: StoredCommit): Promise<Import | undefined> {
  let [base, patches] = [tip, 0];
  while (base.parents.length === 1 && base.message.includes(`\n${PATCH_MARK}`)) {
    const [parent] = (await readParents(objects, base)) ?? [];
    if (!parent || secondsOf(parent) !== secondsOf(tip)) return undefined;
    [base, patches] = [parent, patches + 1];
  }
  const mark = readPackageImportMark(base.message);
  if (mark === undefined) return undefined;
  const tarballs = await readParents(objects, base);
  return tarballs?.every(({ parents }) => parents.length === 0) ? { tip, base, mark, patches, tarballs } : undefined;
}

/** The import that `commit` ends, or that it takes its tree from if it is the merge that a fetch makes. */
async function importBehind(objects: ObjectStore, commit: StoredCommit): Promise<Import | undefined> {
  if (!FETCH_MERGE.test(commit.message)) return readImport(objects, commit);
  const winner = (await readParents(objects, commit))?.find(({ tree }) => tree === commit.tree);
  return winner && readImport(objects, winner);
}

/** The commits in HEAD's history that have the tree of `model` and one of `texts` in their message, newest first. */
async function searchHead(
  repository: Repository,
  model: StoredCommit,
  texts: readonly string[],
): Promise<StoredCommit[]> {
  const { objects } = repository;
  const head = await readTip(repository, HEAD);
  if (!head) return [];
  // Imports are dated by the changelog, as `model` is, so the search can leave out most of a long history.
  const oldest = Math.min(secondsOf(model), secondsOf(await readCommit(objects, head))) - A_YEAR;
  const filters = ['-F', ...texts.map((text) => `--grep=${text}`), ...(oldest > 0 ? [`--max-age=${oldest}`] : [])];
  const log = await repository.gitText(['rev-list', '--format=%T %H', ...filters, head, '--']);
  const found = log.split('\n').filter((line) => line.startsWith(model.tree));
  return Promise.all(found.map((line) => readCommit(objects, commitId(line.slice(41)))));
}

/** The import in HEAD's history of the same source package, unless that history has `own` itself. */
async function otherImportInHead(repository: Repository, own: Import): Promise<CommitId | undefined> {
  const found = await searchHead(repository, own.tip, [own.patches > 0 ? PATCH_MARK : own.mark]);
  if (found.some(({ id }) => id === own.tip.id)) return undefined;
  const contents = ({ mark, patches, base, tarballs }: Import): string =>
    [mark, patches, base.tree, ...tarballs.map(({ tree }) => tree)].join(' ');
  for (const commit of found) {
    const other = await readImport(repository.objects, commit);
    if (other && contents(other) === contents(own)) return commit.id;
  }
  return undefined;
}

/** What HEAD's history has in place of a fresh import, if it has another of the same source package. */
export async function importInHead(repository: Repository, imported: CommitId): Promise<CommitId | undefined> {
  const own = await readImport(repository.objects, await readCommit(repository.objects, imported));
  return own && otherImportInHead(repository, own);
}

/** An earlier fetch's merge in HEAD's history that does the job of `merge`: its subject and tree, and all its parents. */
export async function mergeInHead(
  repository: Repository,
  merge: StoredCommit,
  parents = merge.parents,
): Promise<CommitId | undefined> {
  const [subject = ''] = merge.message.split('\n', 1);
  const found = await searchHead(repository, merge, [subject]);
  if (found.some(({ id }) => id === merge.id)) return merge.id;
  for (const { id, message } of found) {
    if (!message.startsWith(`${subject}\n`)) continue;
    if (!(await Promise.all(parents.map((parent) => isAncestor(repository, parent, id)))).includes(false)) return id;
  }
  return undefined;
}

/** Whether the repository has the import in the other style too, going by one commit, whose id can be worked out. */
async function hasOtherStyle(objects: ObjectStore, { base, tarballs }: Import): Promise<boolean> {
  const { id, author, committer } = tarballs.at(-1) ?? base;
  const other = importCommitter(styleOfCommitter(committer) === '12' ? '14' : '12', author);
  const text = decodeBytes(await objects.read(id, 'commit')).replace(/^committer .*/m, () => `committer ${other}`);
  return (await objects.find(hashObject('commit', encodeBytes(text)))) !== undefined;
}

/**
 * What HEAD's history has in place of a tracking ref's commit, if that is an import and HEAD builds on the other
 * style's. Every fetch asks this, so history is searched only in a repository that has both.
 */
export async function trackedInHead(repository: Repository, tracked: CommitId): Promise<CommitId | undefined> {
  const { objects } = repository;
  const commit = await readCommit(objects, tracked);
  const own = await importBehind(objects, commit);
  const other = own && (await hasOtherStyle(objects, own)) ? await otherImportInHead(repository, own) : undefined;
  if (!other || own?.tip.id === tracked) return other;
  return (await mergeInHead(repository, commit, [other])) ?? other;
}
