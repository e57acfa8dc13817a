// Reads the patches that a series lists, as dpkg-source opens them.
import { createGunzip } from 'node:zlib';
import type { ObjectId } from '../../git/object.ts';
import { NULL_DEVICE, resolvePath } from '../../git/symlinks.ts';
import { isRegularFile } from '../../git/tree-object.ts';
import type { Tree } from '../../git/tree.ts';
import { collect } from '../../system/collect.ts';
import { errorMessage } from '../../system/error.ts';
import type { Limits } from '../../system/limits.ts';
import { PatchError, type Patch, type Patcher } from '../patch.ts';
import { PATCH_DIRECTORY, SERIES_PATH } from '../series.ts';
import { patchOverLimit } from './patch-limits.ts';

const DECOMPRESSORS: Readonly<Record<string, string>> = { bz2: 'bzip2', lzma: 'xz', xz: 'xz' };

export function compressionSuffix(name: string): string | undefined {
  return /\.(gz|bz2|lzma|xz)$/.exec(name)?.[1];
}

/** The blob of the patch that the series calls `name`. Symlinks are followed within the tree. */
export async function findPatch(tree: Tree, name: string): Promise<ObjectId> {
  const { path, entry, links, outside } = await resolvePath(tree, `${PATCH_DIRECTORY}/${name}`);
  if (entry && isRegularFile(entry)) return entry.id;
  if (outside === NULL_DEVICE) return tree.objects.write('blob', '');
  if (name.startsWith('\ufeff')) {
    throw new PatchError(name.slice(1), `is not found, because ${SERIES_PATH} starts with a byte order mark`, {
      hint: `dpkg-source takes the mark for part of a name. Remove it: sed -i '1s/^\\xef\\xbb\\xbf//' ${SERIES_PATH}`,
      isPatchSound: true,
    });
  }
  const problem =
    path === undefined
      ? `the symlink ${links.at(-1)} loops or leads out of the source tree`
      : `${path} ${entry ? 'is not a file' : 'does not exist'}`;
  throw new PatchError(name, `is listed in ${SERIES_PATH}, but ${problem}`, {
    hint: 'Add the patch file, or take its line out of the series.',
  });
}

/** Counts a series' patches as they are applied. A small package can hold many large ones, or list one many times. */
export class SeriesBudget {
  readonly #limits: Limits;
  #spent = 0;

  constructor(limits: Limits) {
    this.#limits = limits;
  }

  /** How large the next patch may be. */
  get room(): number {
    return Math.min(this.#limits['patch-size'], this.#limits['series-size'] - this.#spent);
  }

  /** The error for a patch that is larger than that. */
  refusal(name: string): PatchError {
    return this.room < this.#limits['patch-size']
      ? patchOverLimit(this.#limits, name, 'series-size', 'takes the series')
      : patchOverLimit(this.#limits, name, 'patch-size');
  }

  spend(patch: Patch): Patch {
    if (patch.content.length > this.room) throw this.refusal(patch.name);
    this.#spent += patch.content.length;
    return patch;
  }
}

/** The patch that the series calls `name`, decompressed if the name says so. */
export async function readPatch(
  patcher: Patcher,
  tree: Tree,
  name: string,
  budget = new SeriesBudget(patcher.limits),
): Promise<Patch> {
  const { content: stored } = await tree.objects.readBlobWithin(await findPatch(tree, name), budget.room);
  const suffix = compressionSuffix(name);
  let content = stored;
  try {
    if (stored && suffix) content = await collect(decompress(patcher, suffix, stored), budget.room);
  } catch (error) {
    throw new PatchError(name, `cannot be decompressed: ${errorMessage(error)}`);
  }
  if (!content) throw budget.refusal(name);
  return { name, content };
}

async function* decompress({ repository }: Patcher, suffix: string, stored: Buffer): AsyncGenerator<Buffer, void> {
  const program = DECOMPRESSORS[suffix];
  if (program === undefined)
    return yield* createGunzip({ chunkSize: 1 << 16 }).end(stored) as AsyncIterable<Buffer, void>;
  const { child, finished } = repository.programs.start(program, ['-dc'], 'pipe', { input: stored });
  try {
    if (child.stdout) yield* child.stdout as AsyncIterable<Buffer>;
    await finished;
  } finally {
    child.kill();
  }
}
