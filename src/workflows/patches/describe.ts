// Plans a change to a patch's DEP-3 header.
import { join } from 'node:path';
import { runEditor } from '../../git/editor.ts';
import type { Workspace } from '../../packaging/workspace.ts';
import { setField, unsetField } from '../../quilt/editing/header.ts';
import { joinPatch, splitPatch } from '../../quilt/editing/patch-text.ts';
import { rewriteSeries } from '../../quilt/editing/rewrite.ts';
import { findStep } from '../../quilt/editing/stack.ts';
import { defuse } from '../../quilt/fixup/describe-commit.ts';
import { encodeBytes } from '../../system/bytes.ts';
import { DgitError } from '../../system/error.ts';
import { describedItem } from './changelog-item.ts';
import { commitSeriesChange, type PatchesPlan } from './commit.ts';
import { openBranch, openSeries, refuseSinglePatch, type SeriesRequest } from './open-series.ts';

/** Fields are removed first, then set, and then the editor runs. */
export interface HeaderRequest extends SeriesRequest {
  readonly patch: string;
  readonly unset: readonly string[];
  readonly set: readonly (readonly [field: string, value: string])[];
  readonly useEditor: boolean;
}

export async function planHeaderChange(workspace: Workspace, request: HeaderRequest): Promise<PatchesPlan> {
  const { repository } = workspace;
  const branch = await openBranch(workspace, request);
  await refuseSinglePatch(branch);
  const stack = await openSeries(branch);
  const step = findStep(stack, request.patch);
  const text = splitPatch(step);

  let header = request.unset.reduce(unsetField, text.header);
  for (const [field, value] of request.set) header = setField(header, field, value);
  const draft = request.useEditor ? join(repository.location.gitDirectory, 'PATCH_HEADER') : undefined;
  if (draft) header = await runEditor(repository, draft, header);
  if (defuse(header) !== header && defuse(text.header) === text.header) {
    throw new DgitError(`the new header of ${step.name} has a line that patch would take for the start of a diff`, {
      hint: `Put "> " before lines that begin with "--- ", "+++ ", "@@ -" or "diff --git".${draft ? ` Your text is in ${draft}.` : ''}`,
    });
  }

  const content = encodeBytes(joinPatch({ ...text, header }));
  const rewritten = await rewriteSeries(stack, stack.steps.with(stack.steps.indexOf(step), { ...step, content }));
  const item = describedItem(step.name, text.header, header);
  const commit = await commitSeriesChange(workspace, stack.start.id, rewritten, item);
  return { ...commit, head: branch.revision.commit.id, draft };
}
