import { type ChangelogEntry, parseChangelog, topEntry } from '../debian/changelog.ts';
import { changelogIdentity } from '../debian/identity.ts';
import { importCommitter, type ImportStyle } from '../dsc/import-style.ts';
import { readCommit, writeCommit } from '../git/commit.ts';
import type { ObjectStore } from '../git/object-store.ts';
import type { CommitId, TreeId } from '../git/object.ts';
import { Tree } from '../git/tree.ts';
import { decodeBytes } from '../system/bytes.ts';
import { DgitError } from '../system/error.ts';
import { command } from '../system/shell.ts';

/** A commit that goes into the history of a suite. */
export interface HistoryInput {
  readonly commit: CommitId;
  readonly tree: TreeId;
  /** The top of its changelog. */
  readonly entry: ChangelogEntry;
  /** What a pseudomerge's message calls it, and so a part of commit ids. */
  readonly label: string;
}

export async function readHistoryInput(objects: ObjectStore, commit: CommitId, label: string): Promise<HistoryInput> {
  const { tree } = await readCommit(objects, commit);
  const changelog = await new Tree(objects, tree).readFile('debian/changelog');
  if (!changelog) {
    throw new DgitError(`the commit ${commit} (${label}) has no debian/changelog`, {
      hint: `It is not a Debian source package. See what it is: ${command`git show --stat ${commit}`}`,
    });
  }
  return {
    commit,
    tree,
    label,
    entry: topEntry(parseChangelog(decodeBytes(changelog)), `debian/changelog in ${commit}`),
  };
}

/** A merge that has `winner`'s tree, and its changelog's identity, so that all who make it in one style get one id. */
export function writePseudomerge(
  objects: ObjectStore,
  winner: HistoryInput,
  parents: readonly HistoryInput[],
  message: string,
  style: ImportStyle,
): CommitId {
  const identity = changelogIdentity(winner.entry);
  return writeCommit(objects, {
    tree: winner.tree,
    parents: [...new Set(parents.map(({ commit }) => commit))],
    author: identity,
    committer: importCommitter(style, identity),
    message,
  });
}
