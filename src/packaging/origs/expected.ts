// No file in a package lists its origs, so which there should be is learnt from the traces that they leave in git.
import { type Changelog, firstUploadEntry, topEntry } from '../../debian/changelog.ts';
import { readImportedOrigNames, anyRevisionImportMark, anyOrigImportMark } from '../../debian/dgit-marks.ts';
import { parseOrigName } from '../../debian/names.ts';
import { splitVersion, withoutRevision } from '../../debian/version.ts';
import { pristineOrigs } from '../../dsc/pristine-tar.ts';
import type { CommitId } from '../../git/object.ts';
import type { Repository } from '../../git/repository.ts';
import type { Tree } from '../../git/tree.ts';
import { readText } from '../../quilt/package-tree.ts';
import { GBP_CONF, readGbpConf } from '../gbp-conf.ts';
import type { PackageRevision } from '../revision.ts';

/** A margin for changelog dates that are out of order. */
const A_YEAR = 365 * 24 * 3600;

/** The names of this version's origs that were imported into the history of `head`. */
export async function importedOrigs(repository: Repository, head: CommitId, changelog: Changelog): Promise<string[]> {
  const { source, version } = topEntry(changelog);
  const mark = anyOrigImportMark(source, splitVersion(version).upstream);
  // An orig's commit has the date of the version's first upload, so the search can leave out most of a long history.
  const oldest = Date.parse(firstUploadEntry(changelog, withoutRevision(version))?.date ?? '') / 1000 - A_YEAR;
  const filters = ['--max-parents=0', '-F', `--grep=${mark}`, ...(oldest > 0 ? [`--max-age=${oldest}`] : [])];
  const log = await repository.gitText(['rev-list', '--format=%B', ...filters, head, '--']);
  return [...new Set(readImportedOrigNames(log))].sort();
}

/** Format 1.0 allows a native package to have a revision. The import of one has no parent. */
export async function wasImportedAsOneTarball(
  repository: Repository,
  { commit, entry }: PackageRevision,
): Promise<boolean> {
  const mark = anyRevisionImportMark('package', entry.source, withoutRevision(entry.version));
  return (
    (await repository.gitText(['rev-list', '-n1', '--max-parents=0', '-F', `--grep=${mark}`, commit.id, '--'])) !== ''
  );
}

/** The components that a watch file names. */
export function watchedComponents(text: string): string[] {
  return Array.from(
    text.replace(/^[ \t]*#.*/gm, '').matchAll(/\bcomponent\s*[=:]\s*([-\w]+)/gi),
    ([, name = '']) => name,
  );
}

/** Each component that there is a trace of, and where that is. */
export async function expectedComponents(
  repository: Repository,
  head: CommitId,
  tree: Tree,
  changelog: Changelog,
): Promise<Map<string, string>> {
  const { source, version } = topEntry(changelog);
  const componentsOf = (names: readonly string[]) => names.flatMap((name) => parseOrigName(name)?.component ?? []);
  const [conf, imported, pristine] = await Promise.all([
    readGbpConf(repository, tree),
    importedOrigs(repository, head, changelog),
    pristineOrigs(repository, source, splitVersion(version).upstream),
  ]);
  const traces = {
    'debian/watch': watchedComponents(await readText(tree, 'debian/watch')),
    [GBP_CONF]: (['buildpackage', 'export-orig', 'import-orig'] as const).flatMap((command) =>
      conf.list(command, 'component'),
    ),
    "the import in HEAD's history": componentsOf(imported),
    'the pristine-tar branch': componentsOf(pristine.map(({ name }) => name)),
  };
  return new Map(Object.entries(traces).flatMap(([where, names]) => names.map((name) => [name, where] as const)));
}
