import { advanceHead } from '../git/checkout/work-tree.ts';
import { shortId } from '../git/object.ts';
import { userSignature } from '../git/user-identity.ts';
import { detectLayout } from '../packaging/layout/detect.ts';
import { openQuiltPackage } from '../packaging/origs/quilt-package.ts';
import { readRevision } from '../packaging/revision.ts';
import { toDgitView } from '../packaging/view/dgit-view.ts';
import { openPackageWorkspace } from '../packaging/workspace.ts';
import { refuseUnfinishedEditing } from '../quilt/editing/state.ts';
import { describeFollowing, followSeries } from '../quilt/follow-series.ts';
import { isUnappliedMode, QUILT_FORMAT } from '../quilt/mode.ts';
import { DgitError } from '../system/error.ts';
import { requireCommittedTree } from '../workflows/build/source.ts';
import type { Invocation } from './invocation.ts';
import { layoutRequest, hostOf, fixupRequest, sourceRequest } from './requests.ts';

export async function run(invocation: Invocation): Promise<void> {
  const { reporter, options } = invocation;
  const workspace = await openPackageWorkspace(hostOf(invocation));
  const { repository } = workspace;
  refuseUnfinishedEditing(repository.location);
  const revision = await readRevision(workspace);
  const choice = await detectLayout(workspace, revision, layoutRequest(invocation));
  if (choice.format !== QUILT_FORMAT) {
    throw new DgitError(`dpkg-source applies no series in format ${choice.format}`, {
      hint: `Commit your changes to the upstream files themselves, or set debian/source/format to ${QUILT_FORMAT}.`,
    });
  }
  await requireCommittedTree(workspace, choice, sourceRequest(invocation));
  if (isUnappliedMode(choice.mode)) {
    await toDgitView(workspace, revision, choice, fixupRequest(invocation));
    return reporter.info(`nothing to do: the series applies, and with --quilt=${choice.mode} it stays unapplied here`);
  }

  const { quiltPackage: subject } = await openQuiltPackage(workspace, revision, fixupRequest(invocation));
  const { tip, patches } = await followSeries(subject, () => userSignature(repository));
  if (tip === subject.head.id) return reporter.info('nothing to do: the upstream files follow debian/patches');
  for (const patch of patches) reporter.info(describeFollowing(patch));
  if (options.run === 'dry') return reporter.info(`would commit that as ${shortId(tip)}`);
  await advanceHead(repository, subject.head.id, tip, 'dgit patches apply');
  reporter.info(`dgit ok: committed as ${shortId(tip)}`);
}
