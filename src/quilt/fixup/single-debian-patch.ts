// With the single-debian-patch option, dpkg-source rewrites the patch on every build. Only a patch that it wrote comes
// through that unchanged, so it makes ours too, from a miniature package that has nothing but the changed files.
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { trim } from '../../debian/text.ts';
import { isRegularFile, Mode, type TreeEntry } from '../../git/tree-object.ts';
import type { Tree } from '../../git/tree.ts';
import { encodeBytes } from '../../system/bytes.ts';
import { readFileIfExists } from '../../system/files.ts';
import { withScratchDirectory } from '../../system/scratch.ts';
import { readLines } from '../package-tree.ts';
import { applySeriesToOrig } from '../patched-tree.ts';
import type { QuiltPackage } from '../quilt-package.ts';
import { PATCH_DIRECTORY } from '../series.ts';
import { type AddedPatches, extendSeries } from './add-patches.ts';
import type { Pending } from './pending.ts';
import { findObstacles, refuseObstacles } from './representable.ts';

export const DPKG_PATCH = 'debian-changes';

const PACKAGING = ['debian/changelog', 'debian/control', 'debian/source/format', 'debian/source/patch-header'];

export async function wantsSingleDebianPatch(tree: Tree): Promise<boolean> {
  const lines = await readLines(tree, 'debian/source/options');
  return lines.some((line) => /^(?:--)?single-debian-patch$/.test(trim(line)));
}

/** Writes the patch into `tree`, which has no debian/patches. */
export async function addDpkgPatch(quiltPackage: QuiltPackage, tree: Tree, pending: Pending): Promise<AddedPatches> {
  const { patcher, force } = quiltPackage;
  const { orig } = pending.baseline;
  refuseObstacles(
    findObstacles(pending.changes, ({ before, after }) =>
      after && after.mode !== (before?.mode ?? Mode.file) ? 'mode change with single-debian-patch' : undefined,
    ),
    { reporter: patcher.reporter, force },
    'Take single-debian-patch out of debian/source/options, commit, and use --quilt=single.',
  );
  const content = pending.changes.length > 0 ? await runDpkgSource(quiltPackage, tree, pending) : undefined;
  if (!content) return { names: [], patchedTree: orig };
  await tree.writeFile(`${PATCH_DIRECTORY}/${DPKG_PATCH}`, content);
  await extendSeries(tree, [DPKG_PATCH]);
  return { names: [DPKG_PATCH], patchedTree: await applySeriesToOrig(patcher, orig, tree) };
}

function runDpkgSource(
  quiltPackage: QuiltPackage,
  tree: Tree,
  { baseline, changes }: Pending,
): Promise<Buffer | undefined> {
  const { programs, scratchParent } = quiltPackage.patcher.repository;
  return withScratchDirectory(scratchParent, async (cwd) => {
    const write = async (path: string, entry: TreeEntry | undefined): Promise<void> => {
      if (!entry || !isRegularFile(entry)) return;
      mkdirSync(encodeBytes(dirname(join(cwd, path))), { recursive: true });
      writeFileSync(encodeBytes(join(cwd, path)), await tree.objects.read(entry.id, 'blob'));
    };
    mkdirSync(join(cwd, 'orig'));
    for (const { path, before, after } of changes) {
      await write(`orig/${path}`, before);
      await write(`work/${path}`, after);
    }
    for (const path of PACKAGING) await write(`work/${path}`, await tree.entry(path));
    const tarball = `${quiltPackage.entry.source}_${baseline.upstreamVersion}.orig.tar.gz`;
    await programs.run('tar', ['-czf', `./${tarball}`, 'orig'], { cwd, env: { TAR_OPTIONS: undefined } });
    const options = ['--single-debian-patch', '--include-removal', '-i^$', '-I.git', '-Zgzip'];
    await programs.run('dpkg-source', [...options, '-b', 'work'], { cwd, env: { LC_ALL: 'C' } });
    return readFileIfExists(join(cwd, 'work', PATCH_DIRECTORY, DPKG_PATCH));
  });
}
