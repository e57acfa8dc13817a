// Finds an earlier version of a package in what is at hand.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { mangleVersion } from '../debian/dep14.ts';
import { packageImportMark, type ImportKind } from '../debian/dgit-marks.ts';
import { fileStem } from '../debian/names.ts';
import type { Version } from '../debian/version.ts';
import { importSourcePackage } from '../dsc/import.ts';
import type { Importer } from '../dsc/importer.ts';
import { readDscFile } from '../dsc/local-files.ts';
import { readCommit } from '../git/commit.ts';
import { commitId, type TreeId } from '../git/object.ts';
import { listRefs, resolveTree } from '../git/refs.ts';
import { Tree } from '../git/tree.ts';
import { applySeries } from '../quilt/applying/apply.ts';
import { trackingRef } from './suite-refs.ts';

async function taggedTree({ repository }: Importer, distro: string, version: Version): Promise<TreeId | undefined> {
  const tags = [...(await listRefs(repository, [`refs/tags/archive/*/${mangleVersion(version)}`])).keys()];
  const tag = tags.find((name) => name.startsWith(`refs/tags/archive/${distro}/`)) ?? tags[0];
  return tag && resolveTree(repository, tag);
}

/** Later commits may still have this version in their changelog, so only the import's own mark will do. */
async function importedTree(importer: Importer, source: string, version: Version): Promise<TreeId | undefined> {
  const { repository } = importer;
  const mark = (kind: ImportKind): string => packageImportMark(kind, source, version);
  const search = ['-n1', '-F', `--grep=${mark('unpatched')}`, `--grep=${mark('package')}`];
  const starts = ['HEAD', '--branches', `--glob=${trackingRef('*')}`];
  const found = await repository.gitText(['rev-list', ...search, ...starts, '--']);
  if (!found) return undefined;
  const commit = await readCommit(repository.objects, commitId(found));
  const tree = new Tree(repository.objects, commit.tree);
  if (commit.message.includes(mark('unpatched'))) await applySeries(importer, tree);
  return tree.write();
}

async function unpackedTree(
  importer: Importer,
  source: string,
  version: Version,
  directory: string,
): Promise<TreeId | undefined> {
  const path = join(directory, `${fileStem(source, version)}.dsc`);
  if (!existsSync(path)) return undefined;
  const { dsc } = readDscFile(path, importer.limits);
  if (dsc.version !== version) return undefined;
  const commit = await importSourcePackage(importer, dsc, (name) => join(directory, name));
  return (await readCommit(importer.repository.objects, commit)).tree;
}

/** The version as `dpkg-source -x` unpacks it: from its archive/ tag, its import, or else its .dsc in `directory`. */
export async function findPastVersion(
  importer: Importer,
  wanted: { readonly distro: string; readonly source: string; readonly version: Version },
  directory: string,
): Promise<TreeId | undefined> {
  const { distro, source, version } = wanted;
  return (
    (await taggedTree(importer, distro, version)) ??
    (await importedTree(importer, source, version)) ??
    unpackedTree(importer, source, version, directory)
  );
}
