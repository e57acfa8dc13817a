import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import type { Repository } from '../git/repository.ts';
import { readPatch } from '../quilt/applying/series-patches.ts';
import { setField, unsetField } from '../quilt/editing/header.ts';
import { joinPatch, splitPatch } from '../quilt/editing/patch-text.ts';
import { rewriteSeries } from '../quilt/editing/rewrite.ts';
import { findStep, resolvePatchName } from '../quilt/editing/stack.ts';
import { defuse } from '../quilt/fixup/describe-commit.ts';
import { readSeries } from '../quilt/series.ts';
import { decodeBytes, encodeBytes } from '../system/bytes.ts';
import { DgitError } from '../system/error.ts';
import { writeFileAtomically } from '../system/files.ts';
import type { Invocation } from './invocation.ts';
import { committedSeries } from './steps/committed-series.ts';
import { commitRewritten, conclude, openStack, refuseSinglePatch, startEditing } from './steps/editing.ts';

export async function run(invocation: Invocation): Promise<void> {
  const { ownOptions, operands } = invocation;
  const [typed = ''] = operands;
  if (ownOptions.size === 0) return show(invocation, typed);
  const editing = await startEditing(invocation);
  const { repository } = editing.workspace;
  await refuseSinglePatch(editing);
  const stack = await openStack(invocation, editing);
  const step = findStep(stack, typed);
  const text = splitPatch(step);

  let header = (ownOptions.get('--unset') ?? []).reduce(unsetField, text.header);
  for (const setting of ownOptions.get('--set') ?? []) {
    const equals = setting.indexOf('=');
    header = setField(header, setting.slice(0, equals), setting.slice(equals + 1));
  }
  const draft = ownOptions.has('--edit') ? join(repository.location.gitDirectory, 'PATCH_HEADER') : undefined;
  if (draft) header = await edit(repository, draft, header);
  if (defuse(header) !== header && defuse(text.header) === text.header) {
    throw new DgitError(`the new header of ${step.name} has a line that patch would take for the start of a diff`, {
      hint: `Put "> " before lines that begin with "--- ", "+++ ", "@@ -" or "diff --git".${draft ? ` Your text is in ${draft}.` : ''}`,
    });
  }

  const content = encodeBytes(joinPatch({ ...text, header }));
  const rewritten = await rewriteSeries(stack, stack.steps.with(stack.steps.indexOf(step), { ...step, content }));
  const tip = await commitRewritten(invocation, editing.workspace, stack.start.id, rewritten, `Describe ${step.name}`);
  await conclude(invocation, editing, tip);
  if (draft) rmSync(draft);
}

async function show(invocation: Invocation, typed: string): Promise<void> {
  const { patcher, tree } = await committedSeries(invocation);
  const name = resolvePatchName(await readSeries(tree), typed);
  const { header } = splitPatch(await readPatch(patcher, tree, name));
  if (header === '') invocation.reporter.info(`${name} has no header; write one with --edit or --set`);
  invocation.print(encodeBytes(header));
}

async function edit(repository: Repository, path: string, header: string): Promise<string> {
  writeFileAtomically(path, header, { durable: false });
  const editor = await repository.gitText(['var', 'GIT_EDITOR'], { hint: 'Name one: git config core.editor EDITOR' });
  await repository.programs.relay('sh', ['-c', `${editor} "$@"`, editor, path], { hint: 'Nothing was changed.' });
  return decodeBytes(readFileSync(path)).replace(/[^\n]$/, '$&\n');
}
