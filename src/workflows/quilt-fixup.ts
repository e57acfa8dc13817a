// The quilt-fixup command: the checks and the cleaning that go before a fixup of HEAD, and the fixup.
import type { LayoutRequest } from '../packaging/layout/detect.ts';
import { readRevision } from '../packaging/revision.ts';
import type { Workspace } from '../packaging/workspace.ts';
import { applyClean, type CleanPlan, type CleanRequest, describeClean } from './build/clean.ts';
import { surveyWorkTree } from './build/work-tree.ts';
import { applyFixup, describeFixup, type FixupPlan, type FixupRequest, planFixup } from './fixup.ts';

export interface QuiltFixupRequest extends LayoutRequest, FixupRequest, CleanRequest {}

export interface QuiltFixupPlan extends FixupPlan {
  readonly clean: CleanPlan;
}

export async function planQuiltFixup(workspace: Workspace, request: QuiltFixupRequest): Promise<QuiltFixupPlan> {
  const revision = await readRevision(workspace);
  const { layout, clean } = await surveyWorkTree(workspace, revision, request, 'fixup');
  return { ...(await planFixup(workspace, revision, layout, request)), clean };
}

export async function describeQuiltFixup(workspace: Workspace, plan: QuiltFixupPlan): Promise<void> {
  await describeClean(workspace, plan.clean);
  await describeFixup(workspace, plan);
}

export async function applyQuiltFixup(workspace: Workspace, plan: QuiltFixupPlan): Promise<void> {
  await applyClean(workspace, plan.clean);
  await applyFixup(workspace, plan);
}
