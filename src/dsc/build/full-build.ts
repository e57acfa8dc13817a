// The other way to build: a plain `dpkg-source -b`, on a checkout or on a copy of the work tree.
import { chmodSync, lutimesSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { isSourceFormat, parseDsc } from '../../debian/dsc.ts';
import { Mode } from '../../git/tree-object.ts';
import type { Tree } from '../../git/tree.ts';
import { applySeries } from '../../quilt/applying/apply.ts';
import { SERIES_PATH, seriesNames } from '../../quilt/series.ts';
import { decodeBytes, encodeBytes } from '../../system/bytes.ts';
import { readFileIfExists } from '../../system/files.ts';
import type { Importer } from '../importer.ts';
import { buildDsc, DPKG_SOURCE_IGNORES } from './dpkg-tools.ts';
import { listMembers, withContents } from './members.ts';
import type { Packaging } from './packaging.ts';
import { unpackAsInstalledDpkg } from './rules-mode.ts';
import { permissionsOf } from './tar-writer.ts';
import { compareWithCommit, type OnMismatch } from './unpack-check.ts';

/**
 * Writes the tree to disk without git, whose attributes and settings change contents. No umask or clock decides the
 * modes and dates.
 */
async function checkOut(tree: Tree, directory: string, time: number): Promise<void> {
  const members = await listMembers(tree);
  const onDisk = (path: string): Buffer => encodeBytes(join(directory, path));
  mkdirSync(directory);
  chmodSync(directory, 0o755);
  for await (const batch of withContents(tree.objects, members)) {
    for (const { path, entry, content } of batch) {
      if (entry.mode === Mode.symlink) {
        symlinkSync(content, onDisk(path));
        continue;
      }
      if (entry.mode === Mode.directory) mkdirSync(onDisk(path));
      else writeFileSync(onDisk(path), content, { flag: 'wx' });
      chmodSync(onDisk(path), permissionsOf(entry));
    }
  }
  for (const { path } of [...members, { path: '.' }]) lutimesSync(onDisk(path), time, time);
}

function runFullBuild(
  importer: Importer,
  { format, stem, time }: Packaging,
  playground: string,
  quiltOptions: readonly string[],
): Promise<Buffer> {
  const options = format === '3.0 (quilt)' ? ['--include-removal', ...quiltOptions] : [];
  return buildDsc(importer, `${stem}.dsc`, [...DPKG_SOURCE_IGNORES, '-b', ...options, '--', 'work'], {
    cwd: playground,
    env: { SOURCE_DATE_EPOCH: String(time) },
  });
}

/** Builds in `playground`, which has the origs, and checks that the result unpacks to `tree`. */
export async function buildFromCheckout(
  importer: Importer,
  tree: Tree,
  packaging: Packaging,
  playground: string,
  onMismatch: OnMismatch,
): Promise<void> {
  await checkOut(tree, join(playground, 'work'), packaging.time);
  const built = await runFullBuild(importer, packaging, playground, ['--no-preparation']);
  const dsc = parseDsc(built, `${packaging.stem}.dsc`);
  if (!isSourceFormat(dsc.format)) {
    return importer.reporter.warn(`cannot check that a package in format ${dsc.format} unpacks to the commit`);
  }
  const unpacked = await unpackAsInstalledDpkg(importer, dsc, (file) => join(playground, file));
  if (dsc.format === '3.0 (quilt)') await applySeries(importer, unpacked);
  await compareWithCommit(
    unpacked,
    await tree.write(),
    dsc.files.some((file) => file.name.endsWith('.diff.gz'))
      ? 'A format 1.0 diff cannot carry deletions, modes or empty files. Undo those changes, or move to 3.0 (quilt).'
      : 'See whether debian/source/options or a --dpkg-source: option leaves these files out or changes them.',
    onMismatch,
  );
}

/** Before it adds a patch, dpkg-source applies all those that quilt's records lack. */
function markSeriesApplied(work: string): void {
  const names = seriesNames(decodeBytes(readFileIfExists(join(work, SERIES_PATH)) ?? Buffer.alloc(0)));
  mkdirSync(join(work, '.pc'));
  writeFileSync(join(work, '.pc/.version'), '2\n');
  writeFileSync(join(work, '.pc/applied-patches'), encodeBytes(names.map((name) => `${name}\n`).join('')));
}

/** dpkg-source may apply and record patches, so it is given a copy. */
export async function buildFromWorkTree(
  importer: Importer,
  packaging: Packaging,
  playground: string,
  recordUpstreamChanges: boolean,
): Promise<void> {
  const { programs, location } = importer.repository;
  const work = join(playground, 'work');
  mkdirSync(work);
  const names = readdirSync(location.top, { encoding: 'buffer' }).filter((name) => name.toString() !== '.git');
  await programs.run('xargs', ['-0', 'cp', '-a', '--reflink=auto', '-t', work, '--'], {
    input: Buffer.concat(names.flatMap((name) => [name, Buffer.of(0)])),
  });
  if (recordUpstreamChanges) markSeriesApplied(work);
  await runFullBuild(
    importer,
    packaging,
    playground,
    recordUpstreamChanges ? ['--no-preparation', '--auto-commit'] : [],
  );
}
