import type { ObjectId } from '../git/object.ts';
import type { Tree } from '../git/tree.ts';
import { isRegularFile } from '../git/tree-object.ts';
import { runGnuPatch } from './gnu-patch.ts';
import { type Patch, type Patcher, PatchError, type PatchKind } from './patch.ts';
import { BACKUP_SUFFIX, checkPatch, parseWithinLimit } from './patch-checks.ts';
import { namedPaths, type ParsedPatch } from './patch-parser.ts';
import { type BlobReader, Doubt, planPatch } from './patch-plan.ts';
import { readSeries } from './series.ts';
import { findPatch, readPatch } from './series-patches.ts';

export { type Patch, type Patcher, PatchError, type PatchKind } from './patch.ts';

/** Patches and their files are read ahead in batches, which saves waiting for git and still bounds memory. */
const BATCH_PATCHES = 64;
const BATCH_BYTES = 8 * 2 ** 20;

/** Changes the tree as dpkg-source would with this patch, or throws a `PatchError` and leaves it alone. */
export async function applyPatch(patcher: Patcher, tree: Tree, patch: Patch, kind: PatchKind): Promise<void> {
  const parsed = parseWithinLimit(patcher, patch);
  await applyParsed(patcher, tree, parsed, kind, await readFilesAhead(tree, [parsed]));
}

/** Applies every patch of the tree's own series. `afterEach` may read and write the tree, but not edit it. */
export async function applySeries(
  patcher: Patcher,
  tree: Tree,
  afterEach?: (patch: Patch) => Promise<void>,
): Promise<void> {
  const names = await readSeries(tree);
  for (let done = 0; done < names.length;) {
    const batch = await readPatchesAhead(patcher, tree, names.slice(done, done + BATCH_PATCHES));
    const readBlob = await readFilesAhead(
      tree,
      batch.map(({ patch }) => patch),
    );
    for (const { id, patch } of batch) {
      // An earlier patch has changed this one, so it has to be read again.
      if ((await findPatch(tree, patch.name)) !== id) break;
      await applyParsed(patcher, tree, patch, 'quilt', readBlob);
      await afterEach?.(patch);
      done++;
    }
  }
}

async function applyParsed(
  patcher: Patcher,
  tree: Tree,
  parsed: ParsedPatch,
  kind: PatchKind,
  readBlob: BlobReader,
): Promise<void> {
  const patch = await checkPatch(patcher, tree, parsed, kind);
  const plan = await planPatch(tree, patch, kind, readBlob);
  if (plan instanceof Doubt) {
    patcher.reporter.debug(`falling back to GNU patch: ${patch.name}: ${plan.message}`);
    await runGnuPatch(patcher, tree, patch, kind, plan);
  } else {
    for (const [path, file] of plan) await (file ? tree.writeFile(path, file.content, file.mode) : tree.remove(path));
  }
  // Even where upstream shipped a file by that name, dpkg-source takes it for its own backup.
  if (kind === 'diff') for (const path of patch.targets) await tree.remove(path + BACKUP_SUFFIX);
}

/** Reads at least the first patch. A later one that is at fault ends the batch, since an earlier one may mend it. */
async function readPatchesAhead(
  patcher: Patcher,
  tree: Tree,
  names: readonly string[],
): Promise<{ id: ObjectId; patch: ParsedPatch }[]> {
  const reads = names.map(async (name) => ({
    id: await findPatch(tree, name),
    patch: await readPatch(patcher, tree, name),
  }));
  const batch = [];
  let bytes = 0;
  for (const read of await Promise.allSettled(reads)) {
    try {
      if (read.status === 'rejected') throw read.reason;
      batch.push({ id: read.value.id, patch: parseWithinLimit(patcher, read.value.patch) });
      if ((bytes += read.value.patch.content.length) > BATCH_BYTES) break;
    } catch (error) {
      if (batch.length > 0 && error instanceof PatchError) break;
      throw error;
    }
  }
  return batch;
}

/** Asks git for all the files that the patches name at once. */
async function readFilesAhead(tree: Tree, patches: readonly ParsedPatch[]): Promise<BlobReader> {
  const paths = new Set(patches.flatMap((patch) => patch.files.flatMap(namedPaths)));
  const blobs = new Map<ObjectId, Buffer>();
  await Promise.all(
    Array.from(paths, async (path) => {
      const entry = await tree.entry(path);
      if (entry && isRegularFile(entry)) blobs.set(entry.id, await tree.objects.read(entry.id, 'blob'));
    }),
  );
  return async (id) => blobs.get(id) ?? tree.objects.read(id, 'blob');
}
