// The checks that a source package unpacks to the commit that it was made from.
import { existsSync } from 'node:fs';
import { posix } from 'node:path';
import { followSymlinks } from '../../git/symlinks.ts';
import { diffTrees, type TreeChange } from '../../git/tree-diff.ts';
import { Mode } from '../../git/tree-object.ts';
import type { ObjectId } from '../../git/object.ts';
import type { Tree } from '../../git/tree.ts';
import { decodeBytes, encodeBytes } from '../../system/bytes.ts';
import { DgitError } from '../../system/error.ts';
import type { Member } from './members.ts';

const MOST_SHOWN = 20;

function describe({ path, before, after }: TreeChange): string {
  if (!before) return `only in git: ${path}`;
  if (!after) return `only in the source package: ${path}`;
  return before.id === after.id ? `mode ${after.mode} in git, ${before.mode} unpacked: ${path}` : `differs: ${path}`;
}

export async function requireSameTree(unpacked: Tree, wanted: ObjectId, hint: string): Promise<void> {
  const changes = await diffTrees(unpacked.objects, await unpacked.write(), wanted);
  if (changes.length === 0) return;
  const lines = changes.slice(0, MOST_SHOWN).map(describe);
  if (changes.length > MOST_SHOWN) lines.push(`and ${changes.length - MOST_SHOWN} more`);
  throw new DgitError(
    `HEAD specifies a different tree from the one that its source package would unpack to:\n  ${lines.join('\n  ')}`,
    { hint },
  );
}

/** Refuses a debian/ that `dpkg-source -x` would change or reject. `members` are what it holds; `top` is the work tree. */
export async function requireUnpackableDebian(tree: Tree, members: readonly Member[], top: string): Promise<void> {
  if ((await tree.entry('debian/rules'))?.mode === Mode.file) {
    throw new DgitError('debian/rules is not executable in git, but would be once the source package is unpacked', {
      hint: 'Make them agree: chmod +x debian/rules && git add --chmod=+x debian/rules && git commit',
    });
  }
  for (const { path, entry } of members) {
    if (entry.mode !== Mode.symlink) continue;
    const target = decodeBytes(await tree.objects.read(entry.id, 'blob'));
    if (target === '/dev/null' || (await followSymlinks(tree, path)) !== undefined) continue;
    // dpkg-source lets a link to the outside pass while it dangles, as those in packages' test data do.
    const isOutward = target.startsWith('/') || posix.join(path, '..', target).startsWith('../');
    if (isOutward && !existsSync(encodeBytes(posix.resolve(top, path, '..', target)))) continue;
    throw new DgitError(
      `the symlink ${path} -> ${target} loops or leads out of the source, so dpkg-source would not unpack it`,
      {
        hint: `Replace it with a file, or remove it: git rm ${path}`,
      },
    );
  }
}
