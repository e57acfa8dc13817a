// Reads the patches that a series lists, as dpkg-source opens them.
import { gunzipSync } from 'node:zlib';
import type { ObjectId } from '../../git/object.ts';
import { NULL_DEVICE, resolvePath } from '../../git/symlinks.ts';
import { isRegularFile } from '../../git/tree-object.ts';
import type { Tree } from '../../git/tree.ts';
import { errorCode, errorMessage } from '../../system/error.ts';
import { PatchError, type Patch, type Patcher } from '../patch.ts';
import { PATCH_DIRECTORY, SERIES_PATH } from '../series.ts';
import { patchTooLarge } from './patch-checks.ts';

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

/** The patch that the series calls `name`, decompressed if the name says so. */
export async function readPatch(patcher: Patcher, tree: Tree, name: string): Promise<Patch> {
  const id = await findPatch(tree, name);
  const { content: stored } = await tree.objects.readBlobWithin(id, patcher.limits['patch-size']);
  if (!stored) throw patchTooLarge(patcher, name);
  try {
    return { name, content: await decompress(patcher, name, stored) };
  } catch (error) {
    if (error instanceof PatchError) throw error;
    if (errorCode(error) === 'ERR_BUFFER_TOO_LARGE') throw patchTooLarge(patcher, name);
    throw new PatchError(name, `cannot be decompressed: ${errorMessage(error)}`);
  }
}

async function decompress(patcher: Patcher, name: string, stored: Buffer): Promise<Buffer> {
  const limit = patcher.limits['patch-size'];
  const suffix = compressionSuffix(name) ?? '';
  if (suffix === 'gz') return gunzipSync(stored, { maxOutputLength: limit });
  const program = DECOMPRESSORS[suffix];
  if (program === undefined) return stored;

  const { child, finished } = patcher.repository.programs.start(program, ['-dc'], 'pipe', { input: stored });
  const chunks: Buffer[] = [];
  let size = 0;
  child.stdout?.on('data', (chunk: Buffer) => {
    if ((size += chunk.length) > limit) child.kill();
    else chunks.push(chunk);
  });
  await finished.finally(() => {
    if (size > limit) throw patchTooLarge(patcher, name);
  });
  return Buffer.concat(chunks);
}
