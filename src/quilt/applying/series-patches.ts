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

type SizeLimit = 'patch-size' | 'series-size' | 'compressed-patches-size';

function totalsOf(name: string): SizeLimit[] {
  return compressionSuffix(name) ? ['series-size', 'compressed-patches-size'] : ['series-size'];
}

/** Counts a series' patches as they are applied. A small package can hold many large ones, or list one many times. */
export class SeriesBudget {
  readonly #limits: Limits;
  readonly #spent = { 'patch-size': 0, 'series-size': 0, 'compressed-patches-size': 0 };

  constructor(limits: Limits) {
    this.#limits = limits;
  }

  /** How large a patch of this name may be, and the limit that says so. */
  roomFor(name: string): { readonly bytes: number; readonly limit: SizeLimit } {
    return [...totalsOf(name), 'patch-size' as const]
      .map((limit) => ({ limit, bytes: this.#limits[limit] - this.#spent[limit] }))
      .reduce((least, next) => (next.bytes <= least.bytes ? next : least));
  }

  /** The error for a patch that is larger than that. */
  refusal(name: string): PatchError {
    const { limit } = this.roomFor(name);
    return patchOverLimit(this.#limits, name, limit, limit === 'patch-size' ? 'is' : 'takes the series');
  }

  /** Refuses at once what is sure to go over, as the patches before that one could take long to apply. */
  foresee(patches: readonly { readonly name: string; readonly size: number }[]): void {
    const trial = new SeriesBudget(this.#limits);
    Object.assign(trial.#spent, this.#spent);
    for (const { name, size } of patches) trial.#take(name, size);
  }

  #take(name: string, size: number): void {
    if (size > this.roomFor(name).bytes) throw this.refusal(name);
    for (const total of totalsOf(name)) this.#spent[total] += size;
  }

  spend(patch: Patch): Patch {
    this.#take(patch.name, patch.content.length);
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
  const { bytes } = budget.roomFor(name);
  const suffix = compressionSuffix(name);
  const mostStored = suffix ? patcher.limits['patch-size'] : bytes;
  const { content: stored } = await tree.objects.readBlobWithin(await findPatch(tree, name), mostStored);
  let content = stored;
  try {
    if (stored && suffix) content = await collect(decompress(patcher, suffix, stored), bytes);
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
