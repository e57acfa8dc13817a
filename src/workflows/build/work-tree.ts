// What quilt-fixup and the builds ask of a work tree before they plan anything else.
import { detectLayout, type LayoutRequest } from '../../packaging/layout/detect.ts';
import type { Layout } from '../../packaging/layout/layout.ts';
import type { PackageRevision } from '../../packaging/revision.ts';
import type { Workspace } from '../../packaging/workspace.ts';
import { sideBySide } from '../../system/promises.ts';
import { type CleanPlan, type CleanPurpose, type CleanRequest, planClean } from './clean.ts';
import { requireCommittedTree } from './source.ts';

/** Decides the layout, refuses uncommitted changes and plans the cleaning, side by side. Faults come in that order. */
export async function surveyWorkTree(
  workspace: Workspace,
  revision: PackageRevision,
  request: LayoutRequest & CleanRequest,
  purpose: CleanPurpose,
): Promise<{ readonly layout: Layout; readonly clean: CleanPlan }> {
  const detecting = detectLayout(workspace, revision, request);
  const [layout, , clean] = await sideBySide([
    detecting,
    requireCommittedTree(workspace, detecting, request),
    detecting.then((detected) => planClean(workspace, detected, request, purpose)),
  ]);
  return { layout, clean };
}
