// How one package differs from another: patch by patch and file by file, in any layout and without the origs.
import { CONTROL_PATHS, withoutOwnerFields } from '../../../debian/ubuntu-maintainer.ts';
import type { ObjectStore } from '../../../git/object-store.ts';
import type { TreeId } from '../../../git/object.ts';
import { diffTrees } from '../../../git/tree-diff.ts';
import { Tree } from '../../../git/tree.ts';
import { splitPatch } from '../../../quilt/editing/patch-text.ts';
import { GITIGNORE_PATCH } from '../../../quilt/fixup/squashed-patches.ts';
import { isGitignore, readWholeText } from '../../../quilt/package-tree.ts';
import { PATCH_DIRECTORY, readSeries, SERIES_PATH } from '../../../quilt/series.ts';
import { encodeBytes } from '../../../system/bytes.ts';
import { CHANGELOG } from '../history.ts';

export interface Difference {
  readonly path: string;
  readonly kind: 'added' | 'changed' | 'removed';
  /** Set for a patch of either series: the files that it changes. */
  readonly patched?: readonly string[];
  /** `+word` and `-word`, for the words that the file has more or fewer times. These outlast a merge or a refresh. */
  readonly words: ReadonlySet<string>;
  /** The lines that only one side has. */
  readonly lines: string;
}

export function wordsIn(text: string): string[] {
  return text.toLowerCase().match(/[\p{L}\d]+(?:[-_.+][\p{L}\d]+)*/gu) ?? [];
}

/** What one list has more often than the other, with `+` for `after` and `-` for `before`. */
function surplus(before: readonly string[], after: readonly string[]): string[] {
  const counts = new Map<string, number>();
  for (const each of before) counts.set(each, (counts.get(each) ?? 0) - 1);
  for (const each of after) counts.set(each, (counts.get(each) ?? 0) + 1);
  return [...counts].flatMap(([each, count]) => (count === 0 ? [] : (count > 0 ? '+' : '-') + each));
}

/** What counts of a file. Of a patch, that is what stays when it is refreshed or described anew. */
async function substance(
  tree: Tree,
  path: string,
  isPatch: boolean,
): Promise<{ text: string; patched?: readonly string[] }> {
  const text = await readWholeText(tree, path);
  if (!isPatch) return { text: CONTROL_PATHS.includes(path) ? withoutOwnerFields(text) : text };
  const { sections } = splitPatch({ name: path, content: encodeBytes(text) });
  const lines = sections.flatMap(({ diff }) => diff.match(/^(?!\+\+\+ |--- )(?:[-+]|new mode ).*/gm) ?? []);
  return { text: lines.join('\n'), patched: [...new Set(sections.flatMap(({ paths }) => paths))] };
}

async function patchPaths(tree: Tree): Promise<Set<string>> {
  return new Set((await readSeries(tree)).map((name) => `${PATCH_DIRECTORY}/${name}`));
}

/** No source package has the same .gitignore files as a branch need have. */
function isBookkeepingFile(path: string): boolean {
  return [CHANGELOG, SERIES_PATH, `${PATCH_DIRECTORY}/${GITIGNORE_PATCH}`, '.pc'].includes(path) || isGitignore(path);
}

/** The patches come first. The changelog, the maintainer and a patch's number, header and context make no difference. */
export async function differencesBetween(objects: ObjectStore, from: TreeId, to: TreeId): Promise<Difference[]> {
  const [before, after] = [new Tree(objects, from), new Tree(objects, to)];
  const [old, now] = [await patchPaths(before), await patchPaths(after)];
  const changed = new Set((await diffTrees(objects, from, to, isBookkeepingFile)).map(({ path }) => path));
  const patches = [...now, ...old].filter((path) => changed.has(path) || old.has(path) !== now.has(path));
  const found: Difference[] = [];
  for (const path of new Set([...patches, ...changed])) {
    if (isBookkeepingFile(path)) continue;
    const isPatch = old.has(path) || now.has(path);
    const read = async (tree: Tree, series: ReadonlySet<string>) =>
      (isPatch ? series.has(path) : await tree.entry(path)) ? substance(tree, path, isPatch) : undefined;
    const [one, other] = [await read(before, old), await read(after, now)];
    const [was, is] = [one?.text ?? '', other?.text ?? ''];
    if (one && other && was === is && (isPatch || CONTROL_PATHS.includes(path))) continue;
    found.push({
      path,
      kind: !one ? 'added' : other ? 'changed' : 'removed',
      patched: (other ?? one)?.patched,
      words: new Set(surplus(wordsIn(was), wordsIn(is))),
      lines: surplus(was.split('\n'), is.split('\n')).join('\n'),
    });
  }
  const unsigned = ({ patched, lines }: Difference): string => `${patched?.join()}\n${lines.replace(/^./gm, '')}`;
  const isRenaming = (one: Difference, other: Difference): boolean =>
    one.kind === 'added' && other.kind === 'removed' && !!one.patched && unsigned(one) === unsigned(other);
  return found.filter((one) => !found.some((other) => isRenaming(one, other) || isRenaming(other, one)));
}
