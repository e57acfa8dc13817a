import { statSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { basename, join, relative, resolve } from 'node:path';
import { patchTooLarge } from '../quilt/applying/patch-checks.ts';
import { stagedTree } from '../quilt/editing/excursion.ts';
import { addPatch } from '../quilt/editing/operations.ts';
import { rewriteSeries } from '../quilt/editing/rewrite.ts';
import { checkPatchName } from '../quilt/editing/stack.ts';
import { PATCH_DIRECTORY } from '../quilt/series.ts';
import { treeOf } from '../quilt/quilt-package.ts';
import { DgitError } from '../system/error.ts';
import type { Invocation } from './invocation.ts';
import {
  commitRewritten,
  conclude,
  concludeWithStaged,
  openStack,
  placeOf,
  refuseSinglePatch,
  startEditing,
} from './steps/editing.ts';

export async function run(invocation: Invocation): Promise<void> {
  const { operands, ownOptions, options, programs } = invocation;
  const path = resolve(programs.cwd, operands[0] ?? '');
  const status = statSync(path, { throwIfNoEntry: false });
  if (!status || status.isDirectory()) throw new DgitError(`${path} is not a file`, { hint: 'Name the patch to add.' });
  const editing = await startEditing(invocation);
  const { repository, importer } = editing.workspace;
  await refuseSinglePatch(editing);
  const inPlace = relative(join(repository.location.top, PATCH_DIRECTORY), path);
  const name = checkPatchName(
    ownOptions.get('--name')?.at(-1) ?? (inPlace.startsWith('../') ? basename(path) : inPlace),
  );
  if (status.size > importer.limits['patch-size']) throw patchTooLarge(importer, name);

  const stack = await openStack(invocation, editing);
  const patches = await addPatch(stack, { name, content: await readFile(path) }, placeOf(invocation, stack));
  // The file may be where it belongs already, committed or not, and only lack its line in the series.
  const packaging = treeOf({ patcher: importer, head: stack.start });
  if (name === inPlace) await packaging.remove(`${PATCH_DIRECTORY}/${name}`);
  const rewritten = await rewriteSeries(stack, patches, { packaging: await packaging.write() });
  const tip = await commitRewritten(invocation, editing.workspace, stack.start.id, rewritten, `Add ${name}`);
  if (name !== inPlace || options.run === 'dry') return conclude(invocation, editing, tip);
  await repository.git(['add', '--force', '--', `:(literal)${PATCH_DIRECTORY}/${name}`]);
  await concludeWithStaged(invocation, editing, tip, await stagedTree(repository));
}
