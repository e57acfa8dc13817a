// Quilt fixup, as quilt-fixup, the builds and the pushes share it.
import { readBranchState } from '../git/branch-state.ts';
import { shortId } from '../git/object.ts';
import { advanceHead } from '../git/operation/operation.ts';
import { branchRef, type RefName, updateRefs } from '../git/refs.ts';
import type { Repository } from '../git/repository.ts';
import type { Layout } from '../packaging/layout/layout.ts';
import { refuseUnfinishedEditing } from '../packaging/rebase/state.ts';
import type { PackageRevision } from '../packaging/revision.ts';
import { rememberView } from '../packaging/view/cache.ts';
import { type DgitView, toDgitView, type ViewRequest } from '../packaging/view/dgit-view.ts';
import type { Workspace } from '../packaging/workspace.ts';
import { INCLUDE_BINARIES } from '../quilt/binaries.ts';
import { PATCH_DIRECTORY } from '../quilt/series.ts';
import { DgitError } from '../system/error.ts';

export interface FixupRequest extends ViewRequest {
  /** A branch or ref in which to store the dgit view too. It counts only in split view. */
  readonly saveViewIn?: string;
}

export interface FixupPlan extends DgitView {
  readonly savesViewIn?: RefName;
}

async function refForView(repository: Repository, name: string): Promise<RefName> {
  const ref = branchRef(name);
  const { workTree } = await readBranchState(repository, ref);
  if (workTree === undefined) return ref;
  throw new DgitError(`--save-dgit-view would overwrite ${ref}, which is checked out in ${workTree}`, {
    hint: 'Name another branch, as in --save-dgit-view=dgit-view.',
  });
}

export async function planFixup(
  workspace: Workspace,
  revision: PackageRevision,
  layout: Layout,
  request: FixupRequest,
): Promise<FixupPlan> {
  const { repository } = workspace;
  const { saveViewIn } = request;
  refuseUnfinishedEditing(repository.location);
  const savesViewIn = layout.split && saveViewIn !== undefined ? await refForView(repository, saveViewIn) : undefined;
  return { ...(await toDgitView(workspace, revision, layout, request)), savesViewIn };
}

const PLANNED = { add: 'would add', commit: 'would commit', save: 'would save' };
const DONE = { add: 'added', commit: 'committed', save: 'saved' };

function report({ reporter }: Workspace, plan: FixupPlan, verbs: typeof PLANNED): void {
  const { layout, head, branchTip, view, savesViewIn } = plan;
  for (const name of plan.newPatches) reporter.info(`${verbs.add} ${PATCH_DIRECTORY}/${name}`);
  for (const path of plan.newBinaries) reporter.info(`${verbs.add} ${path} to ${INCLUDE_BINARIES}`);
  if (branchTip !== head) reporter.info(`${verbs.commit} the quilt metadata as ${shortId(branchTip)}`);
  if (layout.split) reporter.info(`dgit view: ${view === head ? 'HEAD itself' : shortId(view)}`);
  if (savesViewIn) reporter.info(`${verbs.save} the dgit view in ${savesViewIn}`);
}

export async function describeFixup(workspace: Workspace, plan: FixupPlan): Promise<void> {
  report(workspace, plan, PLANNED);
}

/** Fast-forwards the checked-out branch, or caches and saves the view. */
export async function applyFixup(workspace: Workspace, plan: FixupPlan): Promise<void> {
  const { repository } = workspace;
  const { head, branchTip, view, cacheKey, savesViewIn } = plan;
  if (branchTip !== head) await advanceHead(repository, head, branchTip, 'dgit quilt-fixup');
  if (cacheKey) await rememberView(repository, cacheKey, view);
  if (savesViewIn) await updateRefs(repository, [{ ref: savesViewIn, from: 'any', to: view }], 'dgit --save-dgit-view');
  report(workspace, plan, DONE);
}
