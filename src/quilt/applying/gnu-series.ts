// GNU patch on a whole series, as a second opinion on the in-memory applier.
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { PartialCheckout } from '../../git/partial-checkout.ts';
import { resolvePath } from '../../git/symlinks.ts';
import type { Tree } from '../../git/tree.ts';
import { withScratchDirectory } from '../../system/scratch.ts';
import { PatchError, type Patcher } from '../patch.ts';
import { PATCH_DIRECTORY, readSeries } from '../series.ts';
import { boundedFor, checkHunkSizes, PATCH_ARGUMENTS, PATCH_ENVIRONMENT, runGnuPatch } from './gnu-patch.ts';
import { checkPatch, parseWithinLimit } from './patch-checks.ts';
import { isLeftOutOfGit, mentionedPaths } from './patch-names.ts';
import { namedPaths, type ParsedPatch } from './patch-parser.ts';
import { readPatch, SeriesBudget } from './series-patches.ts';

/** The patches are the files 1 to $1 beside the checkout. A shell starts programs far faster than we can. */
const LOOP = 'last=$1 n=0; shift; while [ $((n += 1)) -le $last ]; do "$@" <../$n || exit; done';

async function readParsed(patcher: Patcher, tree: Tree, name: string, budget: SeriesBudget): Promise<ParsedPatch> {
  return parseWithinLimit(patcher, budget.spend(await readPatch(patcher, tree, name, budget)));
}

/** Whether the patch makes no symlink, and leaves GNU patch no choice between directories. */
function isPlain({ content, files }: ParsedPatch): boolean {
  const staysInOneDirectory = ({ labels, git }: ParsedPatch['files'][number]): boolean =>
    git !== undefined || new Set(labels?.flatMap(({ path }) => (path ? [dirname(path)] : []))).size <= 1;
  return !/(?:mode|index \S+) +0*120\d{3}/.test(content.toString('latin1')) && files.every(staysInOneDirectory);
}

function oneIsBelowAnother(paths: ReadonlySet<string>): boolean {
  return [...paths].some((path) => [...path.matchAll(/\//g)].some(({ index }) => paths.has(path.slice(0, index))));
}

/**
 * Writes out the patches, and gives the paths that they mention. dpkg-source checks each patch against the tree that
 * the earlier ones leave. Here all are checked against the first, so it gives nothing if that could make a difference.
 */
async function stagePatches(
  patcher: Patcher,
  tree: Tree,
  names: readonly string[],
  directory: string,
): Promise<Set<string> | undefined> {
  const [mentioned, named] = [new Set<string>(), new Set<string>()];
  const budget = new SeriesBudget(patcher.limits);
  for (const [index, name] of names.entries()) {
    const patch = await readParsed(patcher, tree, name, budget);
    checkHunkSizes(patcher, patch);
    for (const path of mentionedPaths(patch.content)) mentioned.add(path);
    const paths = patch.files.flatMap(namedPaths);
    for (const path of paths) named.add(path);
    if (!isPlain(patch) || paths.some((path) => isLeftOutOfGit(path, 'quilt'))) return undefined;
    writeFileSync(join(directory, String(index + 1)), (await checkPatch(patcher, tree, patch, 'quilt')).content);
  }
  const paths = [...mentioned];
  if (oneIsBelowAnother(named) || paths.some((path) => path.startsWith(`${PATCH_DIRECTORY}/`))) return undefined;
  const opened = [...paths, ...names.map((name) => `${PATCH_DIRECTORY}/${name}`)];
  const resolved = await Promise.all(opened.map((path) => resolvePath(tree, path)));
  return resolved.some(({ links }) => links.length > 0) ? undefined : mentioned;
}

/** Applies the whole series in one checkout, and says whether that worked. If not, the tree is as it was. */
function applyInOneCheckout(patcher: Patcher, tree: Tree, names: readonly string[]): Promise<boolean> {
  const { programs, scratchParent } = patcher.repository;
  return withScratchDirectory(scratchParent, async (directory) => {
    const paths = await stagePatches(patcher, tree, names, directory).catch((error: unknown) => {
      // An earlier patch might have mended the fault.
      if (!(error instanceof PatchError)) throw error;
    });
    if (!paths) return false;
    const cwd = join(directory, 'tree');
    mkdirSync(cwd);
    const checkout = new PartialCheckout(tree, cwd);
    const isLeftOut = (path: string): boolean => isLeftOutOfGit(path, 'quilt');
    await checkout.add([...paths].filter((path) => !isLeftOut(path)));
    const args = ['-c', LOOP, 'sh', String(names.length), ...programs.command('patch'), ...PATCH_ARGUMENTS.quilt];
    if ((await boundedFor(patcher, 'sh').run('sh', args, { cwd, env: PATCH_ENVIRONMENT, allow: 'any' })).status !== 0)
      return false;
    await checkout.readBack(isLeftOut);
    return true;
  });
}

/** Applies the tree's series with GNU patch alone. An unusual or faulty series is taken a patch at a time. */
export async function applySeriesWithGnuPatch(patcher: Patcher, tree: Tree): Promise<void> {
  const names = await readSeries(tree, patcher.limits);
  if (names.length > 1 && (await applyInOneCheckout(patcher, tree, names))) return;
  const budget = new SeriesBudget(patcher.limits);
  for (const name of names) {
    const patch = await checkPatch(patcher, tree, await readParsed(patcher, tree, name, budget), 'quilt');
    await runGnuPatch(patcher, tree, patch, 'quilt');
  }
}
