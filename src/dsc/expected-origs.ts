// No file in a package lists its origs, so which there should be is learnt from the traces that they leave in git.
import { type Changelog, firstUploadEntry, topEntry } from '../debian/changelog.ts';
import { parseOrigName } from '../debian/names.ts';
import { splitVersion, withoutRevision } from '../debian/version.ts';
import type { ObjectId } from '../git/object.ts';
import type { Repository } from '../git/repository.ts';
import type { Tree } from '../git/tree.ts';
import { readText } from '../quilt/layout.ts';
import { pristineOrigs } from './pristine-tar.ts';

/** For changelog dates that are out of order. */
const A_YEAR = 365 * 24 * 3600;

/** The names of this version's origs that were imported into the history of `head`. */
export async function importedOrigs(repository: Repository, head: ObjectId, changelog: Changelog): Promise<string[]> {
  const { source, version } = topEntry(changelog);
  const mark = `[dgit import orig ${source}_${splitVersion(version).upstream}.orig`;
  // They are dated as the version's first upload, so the search can leave out most of a long history.
  const oldest = Date.parse(firstUploadEntry(changelog, withoutRevision(version))?.date ?? '') / 1000 - A_YEAR;
  const filters = ['--max-parents=0', '-F', `--grep=${mark}`, ...(oldest > 0 ? [`--max-age=${oldest}`] : [])];
  const log = await repository.gitText(['rev-list', '--format=%B', ...filters, head, '--']);
  return [...new Set(log.match(/(?<=^\[dgit import orig )\S+(?=\]$)/gm))].sort();
}

/** The components that a gbp.conf or a watch file names. */
export function declaredComponents(text: string): string[] {
  const settings = text.replace(/^\s*#.*/gm, '').matchAll(/\bcomponents?\s*[=:]\s*(\[[^\]]*\]|[-\w]+)/gi);
  return Array.from(settings, ([, value = '']) => value.match(/[-\w]+/g) ?? []).flat();
}

/** Each component that there is a trace of, and where that is. */
export async function expectedComponents(
  repository: Repository,
  head: ObjectId,
  tree: Tree,
  changelog: Changelog,
): Promise<Map<string, string>> {
  const { source, version } = topEntry(changelog);
  const componentsOf = (names: readonly string[]) => names.flatMap((name) => parseOrigName(name)?.component ?? []);
  const [imported, pristine] = await Promise.all([
    importedOrigs(repository, head, changelog),
    pristineOrigs(repository, source, splitVersion(version).upstream),
  ]);
  const traces = {
    'debian/watch': declaredComponents(await readText(tree, 'debian/watch')),
    'debian/gbp.conf': declaredComponents(await readText(tree, 'debian/gbp.conf')),
    "the import in HEAD's history": componentsOf(imported),
    'the pristine-tar branch': componentsOf(pristine.map(({ name }) => name)),
  };
  return new Map(Object.entries(traces).flatMap(([where, names]) => names.map((name) => [name, where] as const)));
}
