// Which of our changes remain after a pull from the parent, and which are gone. Only trees decide what remains.
import { readPulledUpload } from '../../../debian/dgit-marks.ts';
import { readCommit } from '../../../git/commit.ts';
import { commitId } from '../../../git/object.ts';
import type { Repository } from '../../../git/repository.ts';
import { diffTrees } from '../../../git/tree-diff.ts';
import type { Tree } from '../../../git/tree.ts';
import type { PackageRevision } from '../../../packaging/revision.ts';
import type { Workspace } from '../../../packaging/workspace.ts';
import { QUILT_FORMAT } from '../../../quilt/mode.ts';
import { readWholeText } from '../../../quilt/package-tree.ts';
import { describePatch } from '../../../quilt/patch-description.ts';
import { quietly } from '../../../quilt/patched-tree.ts';
import { PATCH_DIRECTORY, readSeries } from '../../../quilt/series.ts';
import { encodeBytes } from '../../../system/bytes.ts';
import type { Pull } from '../history.ts';
import { type Difference, differencesBetween } from './delta.ts';

/** What we have done to one patch or file. */
export interface OwnChange extends Difference {
  readonly remains: boolean;
  /** A patch's. */
  readonly subject?: string;
  /** A patch's path before the pull, if the parent now uses that. */
  readonly formerPath?: string;
  /** Why it is gone. */
  readonly note?: string;
  /** Whether it needs no line of its own, as with a file that one of our patches changes. */
  readonly isImplied?: boolean;
}

export interface OwnChanges {
  readonly changes: readonly OwnChange[];
  /** Whether HEAD, with any commits since the pull, is the parent's package. */
  readonly isParents: boolean;
}

type Recorded = Pick<OwnChange, 'path' | 'kind' | 'note' | 'isImplied'> & { readonly renamedTo?: string };

/** The lines of `describeChange` in the message of a merge of packages. */
function readReport({ merge, theirs }: Pull): Recorded[] {
  const lines = merge.commit.message.matchAll(/^(kept|refreshed|taken|dropped) +(.+?)(?: \((.*)\))?$/gm);
  return [...lines].flatMap(([, status, path = '', remarks = '']) => {
    const notes = remarks.split('; ');
    const after = (word: string): string | undefined => notes.find((each) => each.startsWith(word))?.slice(word.length);
    if (notes.includes('theirs')) return [];
    const place = notes.includes('by upstream') ? 'upstream' : `in ${theirs.top.version}`;
    const renamed = after('now ');
    return {
      path,
      kind: after('the removal') ? 'removed' : after('the edit') ? 'changed' : 'added',
      note: status === 'taken' ? `Included ${place}${after('in ') ? `, as ${after('in ')}` : ''}` : undefined,
      // All that was kept of debian/control may be its Maintainer field.
      isImplied: status === 'kept' || status === 'refreshed',
      renamedTo: renamed && `${PATCH_DIRECTORY}/${renamed}`,
    };
  });
}

/** The changes that we had before a pull. git's own merge has no report, but there git's base is the right one. */
async function changesBefore(repository: Repository, pull: Pull): Promise<Recorded[]> {
  const { merge, ours, theirs } = pull;
  if (readPulledUpload(merge.commit.message)) return readReport(pull);
  const base = await repository.gitText(['merge-base', ours.commit.id, theirs.commit.id], { allow: [1] });
  const { tree, message } = await readCommit(repository.objects, base ? commitId(base) : ours.commit.id);
  if (/^\[dgit import orig /m.test(message)) return [];
  return differencesBetween(repository.objects, tree, ours.commit.tree);
}

function withPatchedFilesImplied<T extends Pick<OwnChange, 'path' | 'patched' | 'isImplied'>>(all: readonly T[]): T[] {
  const patched = new Set(all.flatMap((change) => change.patched ?? []));
  return all.map((change) => (patched.has(change.path) ? { ...change, isImplied: true } : change));
}

/** `pull` is the last of `pulls`, which are all those that the changelog does not tell of yet. */
export async function findOwnChanges(
  { repository, importer }: Workspace,
  head: PackageRevision,
  pull: Pull,
  pulls: readonly Pull[],
): Promise<OwnChanges> {
  const { objects } = repository;
  const [parent, merged] = [pull.theirs.commit.tree, pull.merge.commit.tree];
  // A merge of packages has put every change to an upstream file into a patch.
  const isAllInDebian = head.format === QUILT_FORMAT && readPulledUpload(pull.merge.commit.message) !== undefined;
  const counts = ({ path }: Difference): boolean => !isAllInDebian || path.startsWith('debian/');
  const touched = new Set((await diffTrees(objects, merged, head.commit.tree)).map(({ path }) => path));
  const atMerge = (await differencesBetween(objects, parent, merged)).filter(counts);
  const now = (await differencesBetween(objects, parent, head.commit.tree)).filter(
    (each) => counts(each) || touched.has(each.path),
  );

  const subjectIn = async (trees: readonly Tree[], path: string): Promise<string | undefined> => {
    const name = path.slice(PATCH_DIRECTORY.length + 1);
    for (const tree of path.startsWith(`${PATCH_DIRECTORY}/`) ? trees : []) {
      if (!(await readSeries(tree)).includes(name)) continue;
      const content = encodeBytes(await readWholeText(tree, path));
      return (await describePatch(quietly(importer), { name, content })).subject;
    }
    return undefined;
  };
  const before: Recorded[] = [];
  for (const each of pulls) {
    const note = readPulledUpload(each.merge.commit.message) ? undefined : `Included in ${each.theirs.top.version}`;
    for (const change of await changesBefore(repository, each)) before.push({ note, ...change });
  }

  const changes = new Map<string, OwnChange>();
  const trees = [head.tree, pull.merge.tree, ...pulls.toReversed().map(({ ours }) => ours.tree), pull.theirs.tree];
  for (const then of atMerge) {
    const { path } = then;
    const current = now.find((each) => each.path === path);
    const formerPath = before.find(({ renamedTo }) => renamedTo === path)?.path;
    changes.set(path, { ...(current ?? then), remains: !!current, formerPath, subject: await subjectIn(trees, path) });
  }
  for (const gone of before.toReversed()) {
    if (changes.has(gone.path) || changes.has(gone.renamedTo ?? '')) continue;
    const subject = await subjectIn([...trees.slice(2), ...trees], gone.path);
    changes.set(gone.path, { words: new Set(), lines: '', ...gone, remains: false, subject });
  }
  const those = (remains: boolean): OwnChange[] =>
    withPatchedFilesImplied([...changes.values()].filter((change) => change.remains === remains));
  return { changes: [...those(true), ...those(false)], isParents: now.length === 0 };
}
