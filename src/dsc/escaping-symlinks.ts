import { existsSync } from 'node:fs';
import { dirname } from 'node:path';
import { NULL_DEVICE, resolvePath } from '../git/symlinks.ts';
import { Mode } from '../git/tree-object.ts';
import type { Tree } from '../git/tree.ts';
import { decodeBytes, encodeBytes } from '../system/bytes.ts';
import { DgitError } from '../system/error.ts';
import { command } from '../system/shell.ts';

export interface EscapingSymlink {
  readonly path: string;
  readonly target: string;
  /** Whether it leads into a directory that is not there, in which case dpkg-source lets it pass. */
  readonly isDeadEnd: boolean;
}

/** The symlinks that would lead tools which read debian/ to files outside the package. */
export async function escapingSymlinks(tree: Tree): Promise<EscapingSymlink[]> {
  const debian = await tree.entry('debian');
  const files = debian?.mode === Mode.symlink ? new Map([['debian', debian]]) : await tree.files('debian');
  const found = [];
  for (const [path, { mode, id }] of files) {
    if (mode !== Mode.symlink) continue;
    const { path: inside, outside } = await resolvePath(tree, path);
    if (inside !== undefined || outside === NULL_DEVICE) continue;
    const target = decodeBytes(await tree.objects.read(id, 'blob'));
    found.push({ path, target, isDeadEnd: outside !== undefined && isDeadEnd(outside) });
  }
  return found;
}

/** dpkg-source may be run anywhere, so of the directories around the package only its parents are sure to exist. */
function isDeadEnd(outside: string): boolean {
  const directory = dirname(outside);
  return outside.startsWith('/') ? !existsSync(encodeBytes(directory)) : /[^./]/.test(directory);
}

/** Even a dead end is refused here, as the package would not unpack on a machine that has that directory. */
export async function refuseEscapingSymlinks(tree: Tree, consequence: string): Promise<void> {
  const [link] = await escapingSymlinks(tree);
  if (!link) return;
  throw new DgitError(`${consequence}: ${link.path} is a symlink to ${link.target}, outside the package`, {
    hint: `Replace it with a file, or remove it: ${command`git rm ${link.path}`}`,
  });
}
