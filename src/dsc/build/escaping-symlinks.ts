import type { Tree } from '../../git/tree.ts';
import { DgitError } from '../../system/error.ts';
import { command } from '../../system/shell.ts';
import { escapingSymlinks } from '../escaping-symlinks.ts';

/** Even a dead end is refused here, as the package would not unpack on a machine that has that directory. */
export async function refuseEscapingSymlinks(tree: Tree, consequence: string): Promise<void> {
  const [link] = await escapingSymlinks(tree);
  if (!link) return;
  throw new DgitError(`${consequence}: ${link.path} is a symlink to ${link.target}, outside the package`, {
    hint: `Replace it with a file, or remove it: ${command`git rm ${link.path}`}`,
  });
}
