import type { ObjectStore } from '../../git/object-store.ts';
import { isSafeTreePath } from '../../git/reserved-names.ts';
import { Mode, type TreeEntry } from '../../git/tree-object.ts';
import type { Tree } from '../../git/tree.ts';
import { compareBytes } from '../../system/bytes.ts';
import { DgitError } from '../../system/error.ts';
import { command } from '../../system/shell.ts';

/** A file, symlink or directory on its way into a tarball or onto the disk. */
export interface Member {
  readonly path: string;
  readonly entry: TreeEntry;
}

const READ_AT_ONCE = 64;

/** Everything below `directory`, in the order of `tar --sort=name`. */
export async function listMembers(tree: Tree, directory = ''): Promise<Member[]> {
  const children = [...(await tree.list(directory))].sort(([a], [b]) => compareBytes(a, b));
  const members = await Promise.all(
    children.map(async ([name, entry]) => {
      const path = directory ? `${directory}/${name}` : name;
      if (name.includes('/') || !isSafeTreePath(name)) {
        throw new DgitError(`the commit holds ${path}, a name that git refuses to check out`, {
          hint: 'Remove it from the branch; "git fsck" shows such names.',
        });
      }
      if (entry.mode === Mode.submodule) {
        throw new DgitError(`cannot represent change: ${path} is a git submodule, which no source package can hold`, {
          hint: `Commit its files in its place, or remove it: ${command`git rm ${path}`}`,
        });
      }
      return [{ path, entry }, ...(entry.mode === Mode.directory ? await listMembers(tree, path) : [])];
    }),
  );
  return members.flat();
}

/** Reads the members a few at a time, so that git is kept busy and a large tree is never in memory. */
export async function* withContents(
  objects: ObjectStore,
  members: readonly Member[],
): AsyncGenerator<(Member & { content: Buffer })[]> {
  for (let at = 0; at < members.length; at += READ_AT_ONCE) {
    yield Promise.all(
      members.slice(at, at + READ_AT_ONCE).map(async ({ path, entry }) => ({
        path,
        entry,
        content: entry.mode === Mode.directory ? Buffer.alloc(0) : await objects.read(entry.id, 'blob'),
      })),
    );
  }
}
