// Remembers what the last few series made of their origs, so that a fixup costs only as much as its new commits. The
// checks of a build and of an upload never look here: they apply the series themselves.
import { isTreeId, type TreeId } from '../git/object.ts';
import { diffTrees } from '../git/tree-diff.ts';
import { Mode } from '../git/tree-object.ts';
import type { Tree } from '../git/tree.ts';
import { sha256Of } from '../system/digests.ts';
import { errorCode } from '../system/error.ts';
import { readFileIfExists, writeFileAtomically } from '../system/files.ts';
import { parseJsonFields } from '../system/json.ts';
import type { Reporter } from '../system/reporter.ts';
import { applySeries } from './applying/apply.ts';
import { mentionedPaths } from './applying/patch-names.ts';
import { upstreamTreeOf } from './package-tree.ts';
import type { Patch, Patcher } from './patch.ts';
import { PATCH_DIRECTORY, readSeries } from './series.ts';

const FORMAT_VERSION = 1;
const MOST_ENTRIES = 8;
/** A shorter series is applied as quickly as an entry is checked. */
const FEWEST_PATCHES = 4;

/** A series, and what it is applied to. */
export interface SeriesInput {
  readonly orig: TreeId;
  readonly packaging: Tree;
}

/** Undefined for a series that is short, or that could depend on files outside its directory. */
async function keyOf({ limits }: Patcher, { orig, packaging }: SeriesInput): Promise<string | undefined> {
  const patches = await packaging.entry(PATCH_DIRECTORY);
  if (patches?.mode !== Mode.directory) return undefined;
  const [names, files] = await Promise.all([readSeries(packaging, limits), packaging.files(PATCH_DIRECTORY)]);
  const isSelfContained =
    names.every((name) => files.has(`${PATCH_DIRECTORY}/${name}`)) &&
    [...files.values()].every(({ mode }) => mode !== Mode.symlink);
  return isSelfContained && names.length >= FEWEST_PATCHES
    ? sha256Of(JSON.stringify([orig, patches.id, limits]))
    : undefined;
}

const cachePath = ({ repository }: Patcher): string => repository.statePath('patched-trees.json');

function readEntries(patcher: Patcher): Record<string, unknown> {
  const { version, trees } = parseJsonFields(readFileIfExists(cachePath(patcher)));
  return version === FORMAT_VERSION && typeof trees === 'object' ? { ...trees } : {};
}

/** The patched tree, if it is known and `git gc` has removed none of it. */
export async function recallPatchedTree(patcher: Patcher, input: SeriesInput): Promise<TreeId | undefined> {
  const key = await keyOf(patcher, input);
  const tree = key && readEntries(patcher)[key];
  if (typeof tree !== 'string' || !isTreeId(tree)) return undefined;
  const { repository } = patcher;
  const isOwn = tree === (await upstreamTreeOf(repository.objects, await input.packaging.write()));
  return isOwn || (await repository.hasWholeTree(tree)) ? tree : undefined;
}

async function remember(patcher: Patcher, input: SeriesInput, tree: TreeId): Promise<void> {
  const key = await keyOf(patcher, input);
  if (!key) return;
  const entries = [...Object.entries(readEntries(patcher)).filter(([other]) => other !== key), [key, tree] as const];
  const text = JSON.stringify({ version: FORMAT_VERSION, trees: Object.fromEntries(entries.slice(-MOST_ENTRIES)) });
  patcher.repository.objects.keep(tree);
  try {
    writeFileAtomically(cachePath(patcher), `${text}\n`, { durable: false });
  } catch (error) {
    // A command that only looks must work in a repository that it cannot write to.
    if (!errorCode(error)) throw error;
  }
}

/** For new patches that were applied to the patched tree of `former`, and then added to its series. */
export async function rememberExtension(
  patcher: Patcher,
  former: SeriesInput,
  packaging: Tree,
  patchedTree: TreeId,
): Promise<void> {
  const key = await keyOf(patcher, former);
  if (key && key in readEntries(patcher)) await remember(patcher, { ...former, packaging }, patchedTree);
}

/** The key leaves out most of debian/, which a patch may read without changing it, as by a git header that copies. */
function mayReadDebian({ content }: Patch): boolean {
  // A quoted name can spell any letter in octal.
  if (!content.includes('debian') && !content.includes('\\1')) return false;
  return [...mentionedPaths(content)].some((path) => /^debian(?:\/|$)/.test(path));
}

/** Like `applySeries`. It remembers the outcome unless there was a warning, or debian/ had a part in it. */
export async function applySeriesAndRemember(
  patcher: Patcher,
  tree: Tree,
  afterEach?: (patch: Patch) => Promise<void>,
): Promise<void> {
  const { objects } = tree;
  let isRepeatable = true;
  const reporter: Reporter = {
    info: (message) => patcher.reporter.info(message),
    debug: (message) => patcher.reporter.debug(message),
    progress: (label, total) => patcher.reporter.progress(label, total),
    warn(message) {
      isRepeatable = false;
      patcher.reporter.warn(message);
    },
  };
  const before = await tree.write();
  await applySeries({ ...patcher, reporter }, tree, async (patch) => {
    isRepeatable &&= !mayReadDebian(patch);
    await afterEach?.(patch);
  });
  const after = await tree.write();
  if (!isRepeatable || (await changesInDebian(tree, before, after)).length > 0) return;
  const input = { orig: await upstreamTreeOf(objects, before), packaging: tree };
  await remember(patcher, input, await upstreamTreeOf(objects, after));
}

export async function changesInDebian({ objects }: Tree, before: TreeId, after: TreeId): Promise<string[]> {
  const changes = await diffTrees(objects, before, after, (path) => !/^debian(?:\/|$)/.test(path));
  return changes.map(({ path }) => path);
}
