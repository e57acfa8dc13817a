// Directories that several users write to, such as a git directory with core.sharedRepository. Like the umask, this
// holds for the whole process: the functions that make files and directories look it up by path, so no caller can
// forget it.
import { chmodSync, lstatSync, mkdirSync, readdirSync } from 'node:fs';
import { join, resolve, sep } from 'node:path';

export interface Sharing {
  /** Read and write bits, as for a file. */
  readonly permissions: number;
  /** Whether they replace what the umask allows, and are not just added to it. */
  readonly isExact: boolean;
}

/** A scratch directory stays private wherever it is, as a hostile tarball may be unpacked in it. */
export const SCRATCH_PREFIX = 'dgit-scratch-';

const SETGID = 0o2000;

const sharedRoots = new Map<string, () => Sharing | undefined>();

/** Says how what is made below `root` is shared, if it is. `lookUp` is not called until something is made there. */
export function shareBelow(root: string, lookUp: () => Sharing | undefined): void {
  sharedRoots.set(resolve(root), lookUp);
}

/** The rules are git's: a read-only file stays so, and whoever may read a program or a directory may also enter it. */
export function sharedMode({ permissions, isExact }: Sharing, mode: number, isDirectory: boolean): number {
  const readable = mode & 0o200 ? permissions : permissions & ~0o222;
  const given = mode & 0o100 ? readable | ((readable & 0o444) >> 2) : readable;
  const shared = (isExact ? mode & ~0o777 : mode) | given;
  if (!isDirectory) return shared;
  return shared | ((shared & 0o444) >> 2) | (shared & 0o060 ? SETGID : 0);
}

function findSharing(path: string): { root: string; sharing: Sharing } | undefined {
  for (const [root, lookUp] of sharedRoots) {
    const sharing = path.startsWith(root + sep) ? lookUp() : undefined;
    if (sharing) return { root, sharing };
  }
  return undefined;
}

/** What belongs to another user is for that user's runs to put right. */
function applySharing(sharing: Sharing, path: string): void {
  const status = lstatSync(path);
  if (status.isSymbolicLink() || status.uid !== process.geteuid?.()) return;
  const mode = status.mode & 0o7777;
  const wanted = sharedMode(sharing, mode, status.isDirectory());
  if (wanted !== mode) chmodSync(path, wanted);
}

/** Gives a new file, or a directory with all that is in it, the permissions that its place calls for. */
export function share(path: string): void {
  const found = findSharing(resolve(path));
  if (!found) return;
  applySharing(found.sharing, path);
  if (lstatSync(path).isDirectory()) for (const name of readdirSync(path)) share(join(path, name));
}

/** `mkdir -p`. In a shared place it also opens up the directories on the way that were made before it was shared. */
export function makeDirectories(path: string): void {
  const absolute = resolve(path);
  const found = findSharing(absolute);
  mkdirSync(absolute, { recursive: true });
  if (!found) return;
  let directory = found.root;
  for (const name of absolute.slice(found.root.length + 1).split(sep)) {
    directory = join(directory, name);
    if (!name.startsWith(SCRATCH_PREFIX)) applySharing(found.sharing, directory);
  }
}
