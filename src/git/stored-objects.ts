import { realpathSync, statSync, utimesSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { listDirectory, readFileIfExists, unlessMissing } from '../system/files.ts';
import type { ObjectId } from './object.ts';
import { PackIndex } from './pack-index.ts';

interface Pack {
  readonly path: string;
  readonly index: PackIndex;
  fresh?: boolean;
}

/** git does not look in alternates that are nested deeper, so what they hold does not count as stored. */
const DEEPEST_ALTERNATE = 6;

function withAlternates(path: string, depth = 0, seen = new Set<string>()): string[] {
  const directory = unlessMissing(() => realpathSync.native(path));
  if (directory === undefined || depth > DEEPEST_ALTERNATE || seen.has(directory)) return [];
  seen.add(directory);
  const lines = readFileIfExists(join(directory, 'info/alternates'))?.toString().split('\n') ?? [];
  const alternates = lines.filter((line) => line && !line.startsWith('#'));
  return [directory, ...alternates.flatMap((line) => withAlternates(resolve(directory, line), depth + 1, seen))];
}

/** As git does before relying on an old copy: a new time stamp keeps `git gc` from pruning it under us. */
function freshen(path: string): boolean {
  try {
    utimesSync(path, new Date(), new Date());
    return true;
  } catch {
    return false;
  }
}

/**
 * Which objects a repository had when this was made, found without asking git, as a tarball raises the question
 * for each of its files. A wrong "no" only stores an object twice.
 */
export class StoredObjects {
  readonly #packs: Pack[] = [];
  /** By the first two digits of the id. */
  readonly #looseDirectories = new Map<string, string[]>();

  constructor(objectDirectory: string) {
    for (const directory of withAlternates(objectDirectory)) {
      for (const name of listDirectory(join(directory, 'pack')).filter((entry) => /^pack-.*\.idx$/.test(entry))) {
        const index = unlessMissing(() => new PackIndex(join(directory, 'pack', name)));
        if (index) this.#packs.push({ path: join(directory, 'pack', name.replace(/idx$/, 'pack')), index });
      }
      for (const digits of listDirectory(directory).filter((entry) => entry.length === 2)) {
        this.#looseDirectories.set(digits, [...(this.#looseDirectories.get(digits) ?? []), join(directory, digits)]);
      }
    }
  }

  has(id: ObjectId): boolean {
    if (this.#packs.length > 0) {
      const binary = Buffer.from(id, 'hex');
      if (
        this.#packs.some((pack) => unlessMissing(() => pack.index.has(binary)) && (pack.fresh ??= isUsable(pack.path)))
      )
        return true;
    }
    return (this.#looseDirectories.get(id.slice(0, 2)) ?? []).some((directory) => {
      const path = `${directory}/${id.slice(2)}`;
      // A power cut can leave an empty loose object behind.
      return Boolean(statSync(path, { throwIfNoEntry: false })?.size) && freshen(path);
    });
  }
}

/** A cruft pack keeps a time for each object, so touching the pack would not save them. */
function isUsable(packPath: string): boolean {
  return !statSync(packPath.replace(/pack$/, 'mtimes'), { throwIfNoEntry: false }) && freshen(packPath);
}
