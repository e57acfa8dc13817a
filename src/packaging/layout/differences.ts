// How a branch's upstream files differ from the orig. A difference is mechanical if it comes of how the orig was made,
// or if dpkg-source would pass it over; the package then has the orig's file. Any other is stray: it is somebody's
// change, or the wrong orig, and a package made of the orig would lose it.
import type { ChangelogEntry } from '../../debian/changelog.ts';
import { diffIgnored } from '../../dsc/build/ignored-files.ts';
import { readCommitTree } from '../../git/commit.ts';
import type { TreeId } from '../../git/object.ts';
import type { Repository } from '../../git/repository.ts';
import { attributesSetIn, directoriesAbove } from '../../git/tree-attributes.ts';
import { diffTrees, type TreeChange } from '../../git/tree-diff.ts';
import { isRegularFile, Mode, sameEntry } from '../../git/tree-object.ts';
import { Tree } from '../../git/tree.ts';
import { overlay, shippedFiles } from '../../quilt/binaries.ts';
import { isGitignore, upstreamTreeOf } from '../../quilt/package-tree.ts';
import type { QuiltMode } from '../../quilt/mode.ts';
import { quietly } from '../../quilt/patched-tree.ts';
import { baselineOf, type QuiltPackage, treeOf } from '../../quilt/quilt-package.ts';
import { readGbpConf } from '../gbp-conf.ts';
import { findUpstreamTags } from '../upstream-tag.ts';

export type MechanicalCause =
  'export-subst' | 'export-ignore' | 'line ends' | 'ident' | 'submodule' | 'not in git' | 'ignored by dpkg-source';

/** `before` is the package's side, and `after` the branch's. */
export interface MechanicalChange extends TreeChange {
  readonly cause: MechanicalCause;
}

export interface Differences {
  readonly mechanical: readonly MechanicalChange[];
  /** Changes to .gitignore files, where there is no other difference. As for dgit, the view carries them in a patch. */
  readonly gitignores: readonly TreeChange[];
  readonly stray: readonly TreeChange[];
}

/** What is compared. `upstream` is the tree of upstream's tag, where there is one. */
export interface Comparison {
  readonly expected: TreeId;
  readonly branch: Tree;
  readonly upstream: () => Promise<Tree | undefined>;
}

/** Whether `exported` is `stored` with something in the place of each `$Format:…$`. */
function isSubstituted(stored: string, exported: string): boolean {
  const [first = '', ...middle] = stored.split(/\$Format:[^$]*\$/);
  const last = middle.pop();
  if (last === undefined || !exported.startsWith(first)) return false;
  let at = first.length;
  for (const piece of middle) {
    const found = exported.indexOf(piece, at);
    if (found < 0) return false;
    at = found + piece.length;
  }
  return exported.slice(at).endsWith(last);
}

/** The attribute that explains two contents of one file. */
async function conversion(
  { objects }: Repository,
  { before, after }: TreeChange,
  attributes: ReadonlySet<string> = new Set(),
): Promise<MechanicalCause | undefined> {
  if (!before || !after || !isRegularFile(before) || before.mode !== after.mode || attributes.size === 0)
    return undefined;
  let texts = await Promise.all(
    [after, before].map(async ({ id }) => (await objects.read(id, 'blob')).toString('latin1')),
  );
  const isEqualAfter = (pattern: RegExp, replacement: string): boolean => {
    texts = texts.map((text) => text.replace(pattern, replacement));
    return texts[0] === texts[1];
  };
  if (['text', 'eol', 'crlf'].some((name) => attributes.has(name)) && isEqualAfter(/\r\n/g, '\n')) return 'line ends';
  if (attributes.has('ident') && isEqualAfter(/\$Id:[^$\n]*\$/g, '$$Id$$')) return 'ident';
  const [stored = '', exported = ''] = texts;
  return attributes.has('export-subst') && isSubstituted(stored, exported) ? 'export-subst' : undefined;
}

async function causesOf(
  repository: Repository,
  { branch, upstream }: Comparison,
  changes: readonly TreeChange[],
): Promise<Map<string, MechanicalCause>> {
  const withDirectories = (path: string): string[] => [...directoriesAbove(path).slice(1), path];
  const asked = new Set(changes.flatMap(({ path, after }) => (after ? withDirectories(path) : [])));
  const [attributes, tagged] = await Promise.all([attributesSetIn(repository, branch, [...asked]), upstream()]);
  // A submodule that the branch has added or moved on is a change like any other.
  const submodules = new Set<string>();
  for (const { path, after } of changes)
    if (after?.mode === Mode.submodule && (!tagged || sameEntry(after, await tagged.entry(path))))
      submodules.add(`${path}/`);

  const causeOf = async (change: TreeChange): Promise<MechanicalCause | undefined> => {
    const { path, before, after } = change;
    if ([`${path}/`, ...directoriesAbove(path)].some((each) => submodules.has(each))) return 'submodule';
    if (!after) return tagged && !(await tagged.entry(path)) ? 'not in git' : undefined;
    if (before) return conversion(repository, change, attributes.get(path));
    return withDirectories(path).some((each) => attributes.get(each)?.has('export-ignore'))
      ? 'export-ignore'
      : undefined;
  };
  const causes = new Map<string, MechanicalCause>();
  for (const change of changes) {
    const cause = await causeOf(change);
    if (cause) causes.set(change.path, cause);
  }
  const open = changes.flatMap(({ path }) => (causes.has(path) ? [] : path));
  for (const path of await diffIgnored(repository.programs, branch, open)) causes.set(path, 'ignored by dpkg-source');
  return causes;
}

export async function findDifferences(repository: Repository, comparison: Comparison): Promise<Differences> {
  const { objects } = repository;
  const actual = await upstreamTreeOf(objects, await comparison.branch.write());
  const changes = await diffTrees(objects, comparison.expected, actual);
  const [gitignores, others] = [
    changes.filter(({ path }) => isGitignore(path)),
    changes.filter(({ path }) => !isGitignore(path)),
  ];
  if (others.length === 0) return { mechanical: [], gitignores, stray: [] };
  const causes = await causesOf(repository, comparison, others);
  // Taking the orig's file must not displace a stray one that is in its way, as a directory or in the place of one.
  const unexplained = others.flatMap(({ path }) => (causes.has(path) ? [] : `${path}/`));
  const [strayPaths, strayDirectories] = [new Set(unexplained), new Set(unexplained.flatMap(directoriesAbove))];
  for (const path of causes.keys())
    if (strayDirectories.has(`${path}/`) || directoriesAbove(path).some((each) => strayPaths.has(each)))
      causes.delete(path);
  const stray = others.filter(({ path }) => !causes.has(path));
  if (causes.size === 0) return { mechanical: [], gitignores, stray };
  const mechanical = changes.flatMap((change) => {
    const cause = isGitignore(change.path) ? 'ignored by dpkg-source' : causes.get(change.path);
    return cause ? [{ ...change, cause }] : [];
  });
  return { mechanical, gitignores: [], stray };
}

/** The tree of upstream's tag for the package's version, unless there is none or it is in doubt which. */
export async function upstreamTagTree(quiltPackage: QuiltPackage): Promise<Tree | undefined> {
  const { repository } = quiltPackage.patcher;
  const conf = await readGbpConf(repository, treeOf(quiltPackage));
  const [tag, ...others] = await findUpstreamTags(repository, conf, quiltPackage.entry.version);
  return tag && others.every(({ commit }) => commit === tag.commit)
    ? readCommitTree(repository.objects, tag.commit)
    : undefined;
}

/** Both the layout and the view ask. The answer lasts as long as the revision that was read, since tags can move. */
const compared = new WeakMap<ChangelogEntry, { key: string; differences: Promise<Differences> }>();

/** How the commit of a patches-unapplied package differs from its origs, with the binaries that it ships laid over them. */
export function differencesFromOrig(quiltPackage: QuiltPackage): Promise<Differences> {
  const { entry, head, orig } = quiltPackage;
  const [key, last] = [`${head.tree} ${orig}`, compared.get(entry)];
  if (last?.key === key) return last.differences;
  const differences = compareWithOrigs(quiltPackage);
  compared.set(entry, { key, differences });
  return differences;
}

async function compareWithOrigs(quiltPackage: QuiltPackage): Promise<Differences> {
  const { repository } = quiltPackage.patcher;
  const branch = treeOf(quiltPackage);
  const expected = await overlay(repository.objects, quiltPackage.orig, await shippedFiles(branch));
  return findDifferences(repository, { expected, branch, upstream: () => upstreamTagTree(quiltPackage) });
}

/** How the commit differs from what a splitting mode expects. In `dpm` that is the orig with the series. */
export async function differencesInMode(quiltPackage: QuiltPackage, mode: QuiltMode): Promise<Differences> {
  if (mode !== 'dpm') return differencesFromOrig(quiltPackage);
  const { patcher } = quiltPackage;
  const branch = treeOf(quiltPackage);
  const quiet = { ...quiltPackage, patcher: quietly(patcher) };
  const { applied: expected } = await baselineOf(quiet, await shippedFiles(branch), 'applied');
  return findDifferences(patcher.repository, { expected, branch, upstream: () => upstreamTagTree(quiltPackage) });
}

/** A copy of the tree, with each of the paths as it was before its change. */
export async function withChangesUndone(tree: Tree, changes: readonly TreeChange[]): Promise<Tree> {
  const result = new Tree(tree.objects, await tree.write());
  // Removals come first, as a file may be giving way to a directory of its name.
  for (const { path, before } of changes) if (!before) await result.remove(path);
  for (const { path, before } of changes) if (before) await result.set(path, before);
  return result;
}
