import { readRevision } from '../packaging/revision.ts';
import { fromDgitView } from '../packaging/view/dgit-view.ts';
import { openPackageWorkspace } from '../packaging/workspace.ts';
import { type Invocation, withoutChatter } from './invocation.ts';
import { hostOf } from './requests.ts';

export async function run(invocation: Invocation): Promise<void> {
  const workspace = await openPackageWorkspace(hostOf(withoutChatter(invocation)));
  const unapplied = await fromDgitView(workspace, await readRevision(workspace), 'unapplied');
  await workspace.repository.objects.flush(unapplied);
  invocation.print(`${unapplied}\n`);
}
