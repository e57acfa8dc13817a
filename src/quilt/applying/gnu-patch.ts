// Runs GNU patch as dpkg-source does, but on just the files that a patch could touch.
import { lstatSync } from 'node:fs';
import { PartialCheckout } from '../../git/partial-checkout.ts';
import type { Tree } from '../../git/tree.ts';
import { decodeBytes, encodeBytes } from '../../system/bytes.ts';
import { errorMessage } from '../../system/error.ts';
import type { Limits } from '../../system/limits.ts';
import type { Programs } from '../../system/programs.ts';
import { withResourceLimits } from '../../system/resource-limits.ts';
import { withScratchDirectory } from '../../system/scratch.ts';
import { PatchError, type Patcher, type PatchKind } from '../patch.ts';
import type { Hunk } from './hunk-text.ts';
import { BACKUP_SUFFIX, type CheckedPatch } from './patch-checks.ts';
import { patchFailure } from './patch-failure.ts';
import { patchOverLimit } from './patch-limits.ts';
import { isLeftOutOfGit, mentionedPaths } from './patch-names.ts';
import type { ParsedPatch } from './patch-parser.ts';
import type { Doubt } from './patch-plan.ts';

const SHARED_ARGUMENTS = ['-t', '-F', '0', '-N', '-p1', '-u', '-V', 'never', '-b', '--reject-file=-'];
export const PATCH_ARGUMENTS: Readonly<Record<PatchKind, readonly string[]>> = {
  quilt: [...SHARED_ARGUMENTS, '-E', '-B', '.pc/patch/'],
  diff: [...SHARED_ARGUMENTS, '-z', BACKUP_SUFFIX],
};
export const PATCH_ENVIRONMENT = {
  LC_ALL: 'C',
  LANG: 'C',
  PATCH_GET: '0',
  POSIXLY_CORRECT: undefined,
  QUOTING_STYLE: 'literal',
};

const MEMORY_FACTOR = 3;
const BASE_MEMORY = 64 << 20;
/** What GNU patch takes for a line of a hunk, besides its text. */
const BYTES_PER_LINE = 64;

function memoryFor(limits: Limits): number {
  return BASE_MEMORY + MEMORY_FACTOR * limits['patch-size'];
}

function needsMoreMemory(limits: Limits, name: string): PatchError {
  return patchOverLimit(limits, name, 'patch-size', `needs memory for GNU patch that is ${MEMORY_FACTOR} times`);
}

/** GNU patch may search the whole file for each line of a hunk. */
export function boundedFor({ repository, limits }: Patcher, program: string): Programs {
  const most = { memoryBytes: memoryFor(limits), cpuSeconds: limits['patch-seconds'] };
  return withResourceLimits(repository.programs, program, most);
}

/** Refuses a hunk that would not fit in that memory, as GNU patch 2.7 then tries again and again. */
export function checkHunkSizes({ limits }: Patcher, { name, files }: ParsedPatch): void {
  const isTooLarge = ({ oldCount, newCount, start, end }: Hunk): boolean =>
    BYTES_PER_LINE * (oldCount + newCount) + 2 * (end - start) > memoryFor(limits);
  if (files.some(({ hunks }) => hunks.some(isTooLarge))) throw needsMoreMemory(limits, name);
}

/** Edits the tree only if the whole patch applies. `doubt` is what the in-memory attempt found, for the error. */
export async function runGnuPatch(
  patcher: Patcher,
  tree: Tree,
  patch: CheckedPatch,
  kind: PatchKind,
  doubt?: Doubt,
): Promise<void> {
  const { repository, limits } = patcher;
  const { name, content, targets } = patch;
  checkHunkSizes(patcher, patch);
  await withScratchDirectory(repository.scratchParent, async (directory) => {
    const checkout = new PartialCheckout(tree, directory);
    await checkout.add([...mentionedPaths(content)].filter((path) => !isLeftOutOfGit(path, kind)));
    const options = { cwd: directory, env: PATCH_ENVIRONMENT, input: content, allow: 'any' } as const;
    const { child, finished } = boundedFor(patcher, 'patch').start('patch', PATCH_ARGUMENTS[kind], 'pipe', options);
    const output: Buffer[] = [];
    child.stdout?.on('data', (chunk: Buffer) => output.push(chunk));
    const { status, stderr } = await finished.catch((error: unknown) => {
      if (child.signalCode === 'SIGXCPU') throw patchOverLimit(limits, name, 'patch-seconds', 'takes GNU patch a time');
      // Some malformed patches trip its assertions, or crash it.
      if (child.signalCode !== 'SIGABRT' && child.signalCode !== 'SIGSEGV') throw error;
      return { status: 2, stderr: errorMessage(error) };
    });
    if (status !== 0 && /out of memory|memory exhausted/.test(stderr)) throw needsMoreMemory(limits, name);
    if (status !== 0) throw await patchFailure(tree, patch, decodeBytes(Buffer.concat(output)) + stderr, doubt);
    if (kind === 'diff') for (const path of targets) requireBackup(name, directory, path);
    await checkout.readBack((path) => isLeftOutOfGit(path, kind));
  });
}

/** dpkg-source fails when it comes to remove a backup that is not there. */
function requireBackup(name: string, directory: string, path: string): void {
  if (lstatSync(encodeBytes(`${directory}/${path}${BACKUP_SUFFIX}`), { throwIfNoEntry: false })) return;
  throw new PatchError(name, `names ${path}, but GNU patch changes another file`, { path });
}
