import { followSymlinks } from '../../git/symlinks.ts';
import { Mode } from '../../git/tree-object.ts';
import type { Tree } from '../../git/tree.ts';
import { decodeBytes } from '../../system/bytes.ts';
import { DgitError } from '../../system/error.ts';

export async function refuseEscapingSymlinks(tree: Tree, consequence: string): Promise<void> {
  for (const [path, { mode, id }] of await tree.files('debian')) {
    if (mode !== Mode.symlink) continue;
    const target = decodeBytes(await tree.objects.read(id, 'blob'));
    if (target === '/dev/null' || (await followSymlinks(tree, path)) !== undefined) continue;
    throw new DgitError(`${consequence}: ${path} is a symlink to ${target}, outside the package`, {
      hint: `Replace it with a file, or remove it: git rm ${path}`,
    });
  }
}
