// The commits of an import depend on the source package and the import style alone, and are dgit's to the byte:
//
//   orig ---------.
//   components ----+-- the package, unpatched -- one commit for each patch
//   Debian tarball'
//
// A package of a single file has only the middle commit.
import { packageImportMark } from '../debian/dgit-marks.ts';
import type { Dsc } from '../debian/dsc.ts';
import { writeCommit } from '../git/commit.ts';
import type { CommitId } from '../git/object.ts';
import { commitSeries } from '../quilt/patch-commits.ts';
import { sideBySide } from '../system/promises.ts';
import { abbreviateList, type Reporter } from '../system/reporter.ts';
import { readAuthorship } from './import-authorship.ts';
import { chooseImportStyle, importCommitter, type ImportStyle } from './import-style.ts';
import type { Importer } from './importer.ts';
import { commitTarball } from './tarball-commit.ts';
import { type ImportedTarball, unpackWithTarballs } from './unpack.ts';
import { strippedDirectory } from './upstream-tree.ts';

/** Verifies the files that `pathOf` finds, writes the package's history and returns its tip. No ref moves. */
export async function importSourcePackage(
  importer: Importer,
  dsc: Dsc,
  pathOf: (name: string) => string,
  chosenStyle?: ImportStyle,
): Promise<CommitId> {
  const { objects } = importer.repository;
  const [style, { tarballs, tree, addedFormatFile }] = await sideBySide([
    chosenStyle ?? chooseImportStyle(importer.repository),
    unpackWithTarballs(importer, dsc, pathOf),
  ]);
  const { version, changes, identity, origIdentity } = await readAuthorship(importer, dsc, tree);

  const parents: CommitId[] = [];
  let firstUpload: string | undefined;
  for (const { name, role, unpacked } of dsc.files.length > 1 ? tarballs : []) {
    const isOrig = role === 'orig' || role === 'component';
    const [kind, author] = isOrig
      ? ['orig', (firstUpload ??= origIdentity())]
      : [`tarball ${dsc.source} ${version}`, identity];
    parents.push(await commitTarball(objects, name, unpacked, kind, author, style));
  }

  const hasSeries = dsc.format === '3.0 (quilt)';
  const message = `${changes}\n\n${packageImportMark(hasSeries ? 'unpatched' : 'package', dsc.source, version)}\n`;
  const base = writeCommit(objects, {
    tree: await tree.write(),
    parents,
    author: identity,
    committer: importCommitter(style, identity),
    message,
  });
  const series = { addedFile: addedFormatFile, committerFor: (uploader: string) => importCommitter(style, uploader) };
  const tip = hasSeries ? await commitSeries(importer, base, identity, series) : base;
  for (const tarball of tarballs) warnOfOmissions(importer.reporter, tarball);
  return tip;
}

function warnOfOmissions(reporter: Reporter, { name, unpacked }: ImportedTarball): void {
  const top = strippedDirectory(unpacked.topNames);
  const shown = (paths: readonly string[]): string =>
    abbreviateList(paths.map((path) => path.slice(top.length) || path));
  if (unpacked.leftOut.length > 0)
    reporter.warn(`${name} has files that git cannot hold, left out: ${shown(unpacked.leftOut)}`);
  if (unpacked.emptyDirectories.length > 0) {
    reporter.warn(`${name} has empty directories, which git does not record: ${shown(unpacked.emptyDirectories)}`);
  }
}
