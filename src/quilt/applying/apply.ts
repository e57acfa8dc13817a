import type { ObjectId } from '../../git/object.ts';
import { isRegularFile } from '../../git/tree-object.ts';
import type { Tree } from '../../git/tree.ts';
import { PatchError, type Patch, type Patcher, type PatchKind } from '../patch.ts';
import { readSeries } from '../series.ts';
import { runGnuPatch } from './gnu-patch.ts';
import { BACKUP_SUFFIX, checkPatch, parseWithinLimit } from './patch-checks.ts';
import { namedPaths, type ParsedPatch } from './patch-parser.ts';
import { Doubt, planPatch, type BlobReader } from './patch-plan.ts';
import { compressionSuffix, findPatch, readPatch, SeriesBudget } from './series-patches.ts';

/** Patches and their files are read ahead in batches, which saves waiting for git and still bounds memory. */
const BATCH_PATCHES = 64;
const BATCH_FILES = 128;
const LARGEST_PATCH_AHEAD = 2 ** 17;
const LARGEST_READ_AHEAD = 2 ** 20;
const MOST_BYTES_AHEAD = 32 * 2 ** 20;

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
  const names = await readSeries(tree, patcher.limits, patcher.reporter);
  const budget = new SeriesBudget(patcher.limits);
  for (let start = 0; start < names.length; start += BATCH_PATCHES) {
    const batch = names.slice(start, start + BATCH_PATCHES);
    const ahead = await Promise.all(batch.map((name) => readPatchAhead(patcher, tree, name)));
    budget.foresee(batch.map((name, index) => ({ name, size: ahead[index]?.size ?? 0 })));
    const patches = ahead.flatMap((each) => each?.patch ?? []);
    const readBlob = await readFilesAhead(tree, patches);
    for (const [index, name] of batch.entries()) {
      const early = ahead[index];
      // An earlier patch may have changed this one.
      const current = early?.id === (await findPatch(tree, name)) ? early.patch : undefined;
      const patch = current ?? parseWithinLimit(patcher, await readPatch(patcher, tree, name, budget));
      budget.spend(patch);
      await applyParsed(patcher, tree, patch, 'quilt', readBlob);
      await afterEach?.(patch);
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

/** Undefined for a patch that is compressed, or has a fault that an earlier patch may mend. A large one is only measured. */
async function readPatchAhead(
  patcher: Patcher,
  tree: Tree,
  name: string,
): Promise<{ id: ObjectId; size: number; patch?: ParsedPatch } | undefined> {
  if (compressionSuffix(name)) return undefined;
  try {
    const id = await findPatch(tree, name);
    const { size, content } = await tree.objects.readBlobWithin(id, LARGEST_PATCH_AHEAD);
    return { id, size, patch: content && parseWithinLimit(patcher, { name, content }) };
  } catch (error) {
    if (error instanceof PatchError) return undefined;
    throw error;
  }
}

/** Asks git for many of the files that the patches name at once. */
async function readFilesAhead(tree: Tree, patches: readonly ParsedPatch[]): Promise<BlobReader> {
  const paths = [...new Set(patches.flatMap((patch) => patch.files.flatMap(namedPaths)))];
  const blobs = new Map<ObjectId, Buffer | undefined>();
  let bytes = 0;
  const read = async (path: string): Promise<void> => {
    const entry = await tree.entry(path);
    if (!entry || !isRegularFile(entry)) return;
    const { content } = await tree.objects.readBlobWithin(entry.id, LARGEST_READ_AHEAD);
    blobs.set(entry.id, content);
    bytes += content?.length ?? 0;
  };
  for (let at = 0; at < paths.length && bytes < MOST_BYTES_AHEAD; at += BATCH_FILES)
    await Promise.all(paths.slice(at, at + BATCH_FILES).map(read));
  return async (id) => blobs.get(id) ?? tree.objects.read(id, 'blob');
}
