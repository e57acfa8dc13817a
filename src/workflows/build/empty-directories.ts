// git records no empty directory, so a native package that is built from a commit has none. debian/rules may need one.
import { dirname, join } from 'node:path';
import { fileStem } from '../../debian/names.ts';
import { splitVersion } from '../../debian/version.ts';
import { NO_ARCHIVER_SETTINGS } from '../../dsc/tar/archiver-settings.ts';
import { directoriesAbove } from '../../git/tree-attributes.ts';
import type { PackageRevision } from '../../packaging/revision.ts';
import type { Workspace } from '../../packaging/workspace.ts';
import { decodeBytes } from '../../system/bytes.ts';
import { listDirectory } from '../../system/files.ts';
import { abbreviateList } from '../../system/reporter.ts';
import { command } from '../../system/shell.ts';

/** The empty directories of the last version's tarball, if that is at hand, as it is after a fetch. */
async function inLastUpload(
  { repository, buildProductsDirectory }: Workspace,
  revision: PackageRevision,
): Promise<string[]> {
  const [, last] = revision.changelog.newestFirst();
  if (!last) return [];
  const stem = fileStem(last.source, last.version);
  const [tarball] = [buildProductsDirectory, dirname(repository.location.top)].flatMap((directory) =>
    listDirectory(directory).flatMap((name) =>
      name.replace(/\.tar\.\w+$/, '/') === `${stem}/` ? join(directory, name) : [],
    ),
  );
  if (!tarball) return [];
  const args = ['--list', '--force-local', '--quoting-style=literal', '--file', tarball];
  const { stdout } = await repository.programs.run('tar', args, { env: NO_ARCHIVER_SETTINGS, allow: 'any' });
  const paths = decodeBytes(stdout)
    .split('\n')
    .map((name) => name.replace(/^(?:\.\/)?[^/]*\/?/, ''));
  const occupied = new Set(paths.flatMap(directoriesAbove));
  return paths.filter((path) => path.endsWith('/') && !occupied.has(path) && !/(?:^|\/)\.git\//.test(path));
}

export async function warnOfDroppedDirectories(workspace: Workspace, revision: PackageRevision): Promise<void> {
  const { format, entry, tree } = revision;
  if (format !== '3.0 (native)' && (format !== '1.0' || splitVersion(entry.version).revision !== undefined)) return;
  const dropped: string[] = [];
  for (const path of await inLastUpload(workspace, revision))
    if (!(await tree.entry(path.slice(0, -1)))) dropped.push(path);
  const [first] = dropped;
  if (first === undefined) return;
  workspace.reporter.warn(
    `this upload drops the empty ${dropped.length > 1 ? 'directories' : 'directory'} ${abbreviateList(dropped)}, which git cannot record\n` +
      `If the build needs one, commit a file in it: ${command`mkdir -p ${first} && touch ${`${first}.keep`}`}`,
  );
}
