import type { QuiltMode } from '../../quilt/mode.ts';
import { unlessFaulty } from '../../quilt/patched-tree.ts';
import type { PackageRevision } from '../revision.ts';
import { toDgitView } from '../view/dgit-view.ts';
import type { Workspace } from '../workspace.ts';
import { detectLayout } from './detect.ts';
import type { LayoutFinding } from './layout.ts';

/** The quilt mode to advise for what the files show. Undefined where the default will do. */
export async function modeFitting(
  workspace: Workspace,
  revision: PackageRevision,
  { name }: LayoutFinding,
  hasPatches: boolean,
): Promise<QuiltMode | undefined> {
  if (name !== 'bare') return name === 'unapplied' && hasPatches ? 'gbp' : undefined;
  // Upstream's own history is the better source, provided that its tag is there and agrees with the orig.
  const viewFromTag = async (): Promise<unknown> =>
    toDgitView(
      workspace,
      revision,
      await detectLayout(workspace, revision, { quiltMode: 'baredebian', splitView: 'auto' }),
    );
  return (await unlessFaulty(viewFromTag())) ? 'baredebian' : 'baredebian+tarball';
}
