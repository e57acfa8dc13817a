// Before 1.23, `dpkg-source -x` made debian/rules executable in every format; since then, only after a 1.0 diff.
// An import always does, so that its commits are the same everywhere. A package that is built or pushed is judged by
// the dpkg-source that is installed.
import { createHash } from 'node:crypto';
import { statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { isSourceFormat, type Dsc } from '../../debian/dsc.ts';
import type { Repository } from '../../git/repository.ts';
import { followSymlinks } from '../../git/symlinks.ts';
import { Mode } from '../../git/tree-object.ts';
import { Tree } from '../../git/tree.ts';
import { withScratchDirectory } from '../../system/scratch.ts';
import type { Importer } from '../importer.ts';
import { unpackWithTarballs } from '../unpack.ts';
import { strippedTree } from '../upstream-tree.ts';
import { formatTar } from './tar-writer.ts';

/** Found out by unpacking a tiny package, as a vendor's dpkg need not behave as its version says. */
export function dpkgSourceMakesRulesExecutable({ objects, programs, scratchParent }: Repository): Promise<boolean> {
  return withScratchDirectory(scratchParent, async (cwd) => {
    const entry = { mode: Mode.file, id: objects.write('blob', '') };
    const tarball = gzipSync(await buffer(formatTar(objects, [{ path: 'probe/debian/rules', entry }], 0)));
    const listed = `${createHash('md5').update(tarball).digest('hex')} ${tarball.length} probe_1.tar.gz`;
    writeFileSync(join(cwd, 'probe_1.tar.gz'), tarball);
    writeFileSync(join(cwd, 'probe_1.dsc'), `Format: 3.0 (native)\nSource: probe\nVersion: 1\nFiles:\n ${listed}\n`);
    await programs.run('dpkg-source', ['--no-check', '-x', 'probe_1.dsc', 'probe'], { cwd });
    return (statSync(join(cwd, 'probe/debian/rules')).mode & 0o100) !== 0;
  });
}

/** As `unpackSourcePackage`, but debian/rules has the mode that the installed dpkg-source would give it. */
export async function unpackAsInstalledDpkg(
  importer: Importer,
  dsc: Dsc,
  pathOf: (name: string) => string,
): Promise<Tree> {
  const { repository } = importer;
  const { tarballs, tree } = await unpackWithTarballs(importer, dsc, pathOf);
  const debian = await followSymlinks(tree, 'debian');
  const hasDiff = dsc.files.some(({ name }) => name.endsWith('.diff.gz'));
  if (debian === undefined || hasDiff || !isSourceFormat(dsc.format)) return tree;

  const path = join(debian, 'rules');
  // A later tarball is laid over an earlier one.
  for (const { role, unpacked } of tarballs.filter((tarball) => tarball.role !== 'component').toReversed()) {
    const files =
      role === 'debian' ? new Tree(tree.objects, unpacked.tree) : await strippedTree(tree.objects, unpacked);
    const shipped = await files.entry(path);
    if (!shipped) continue;
    const isChanged = shipped.mode === Mode.file && (await tree.entry(path))?.id === shipped.id;
    if (isChanged && !(await dpkgSourceMakesRulesExecutable(repository))) await tree.set(path, shipped);
    break;
  }
  return tree;
}
