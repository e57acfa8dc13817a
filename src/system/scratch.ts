import { chmodSync, lstatSync, mkdtempSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { listDirectory, uniqueSuffix } from './files.ts';
import type { Programs } from './programs.ts';
import { makeDirectories, SCRATCH_PREFIX } from './sharing.ts';

const ABANDONED_AFTER_MS = 7 * 24 * 3600 * 1000;

/** Runs `cleanUp` if the process exits first, as on Ctrl-C, ahead of older ones. The returned function cancels that. */
export function onExit(cleanUp: () => void): () => void {
  process.setMaxListeners(process.getMaxListeners() + 1);
  process.prependOnceListener('exit', cleanUp);
  return () => {
    process.off('exit', cleanUp);
    process.setMaxListeners(process.getMaxListeners() - 1);
  };
}

function openUp(path: Buffer): void {
  chmodSync(path, 0o700);
  for (const name of readdirSync(path, { encoding: 'buffer' })) {
    const child = Buffer.concat([path, Buffer.from('/'), name]);
    if (lstatSync(child).isDirectory()) openUp(child);
  }
}

/** Removes a tree, even one that a tarball left with unwritable directories. */
export function removeTree(path: string): void {
  try {
    rmSync(path, { recursive: true, force: true });
  } catch {
    openUp(Buffer.from(path));
    rmSync(path, { recursive: true, force: true });
  }
}

/** Removes the scratch directories that killed runs left in `parent`, once no run can still be using them. */
function removeAbandoned(parent: string): void {
  for (const name of listDirectory(parent).filter((entry) => entry.startsWith(SCRATCH_PREFIX))) {
    const status = lstatSync(join(parent, name), { throwIfNoEntry: false });
    if (status && status.uid === process.getuid?.() && Date.now() - status.mtimeMs > ABANDONED_AFTER_MS) {
      removeTree(join(parent, name));
    }
  }
}

/** Gives `work` a new private directory under `parent`, and removes it afterwards unless it is to be kept. */
export async function withScratchDirectory<T>(
  parent: string,
  work: (directory: string) => Promise<T>,
  options: { readonly keep?: boolean } = {},
): Promise<T> {
  makeDirectories(parent);
  removeAbandoned(parent);
  const directory = mkdtempSync(join(parent, SCRATCH_PREFIX));
  if (options.keep) return work(directory);
  const cancel = onExit(() => removeTree(directory));
  try {
    return await work(directory);
  } finally {
    cancel();
    removeTree(directory);
  }
}

/** A new private directory under `parent`, for files that must outlive the step that makes them. */
export function scratchUntilExit(parent: string): string {
  makeDirectories(parent);
  const directory = mkdtempSync(join(parent, SCRATCH_PREFIX));
  onExit(() => removeTree(directory));
  return directory;
}

/** Removes a tree so that a kill leaves all of it or nothing. `scratchParent` must be on the same disk. */
export function removeTreeAtomically(path: string, scratchParent: string): void {
  const discarded = join(scratchParent, `${SCRATCH_PREFIX}${uniqueSuffix()}`);
  makeDirectories(scratchParent);
  renameSync(path, discarded);
  removeTree(discarded);
}

/** For what belongs to no one repository. */
export function cacheDirectoryOf({ env }: Programs): string {
  return join(env.XDG_CACHE_HOME || join(env.HOME ?? homedir(), '.cache'), 'dgit-ts');
}
