import { advanceHead } from '../git/checkout/work-tree.ts';
import { shortId } from '../git/object.ts';
import { userSignature } from '../git/user-identity.ts';
import { refuseUnfinishedEditing } from '../quilt/editing/state.ts';
import { describeFollowing, followSeries } from '../quilt/follow-series.ts';
import { isUnappliedMode, QUILT_FORMAT } from '../quilt/mode.ts';
import { DgitError } from '../system/error.ts';
import type { Invocation } from './invocation.ts';
import { startPackageSession } from './session.ts';
import { readHead } from './steps/head.ts';
import { chooseQuiltMode } from './steps/quilt-mode.ts';
import { planQuiltFixup } from './steps/quilt.ts';
import { requireCommittedTree } from './steps/source-build.ts';
import { openSubject } from './steps/subject.ts';

export async function run(invocation: Invocation): Promise<void> {
  const { reporter, options } = invocation;
  const session = await startPackageSession(invocation);
  const { repository } = session;
  refuseUnfinishedEditing(repository.location);
  const choice = await chooseQuiltMode(invocation, session);
  if (choice.format !== QUILT_FORMAT) {
    throw new DgitError(`dpkg-source applies no series in format ${choice.format}`, {
      hint: `Commit your changes to the upstream files themselves, or set debian/source/format to ${QUILT_FORMAT}.`,
    });
  }
  await requireCommittedTree(invocation, session, choice);
  if (isUnappliedMode(choice.mode)) {
    await planQuiltFixup(invocation, session, choice);
    return reporter.info(`nothing to do: the series applies, and with --quilt=${choice.mode} it stays unapplied here`);
  }

  const { subject } = await openSubject(invocation, session, await readHead(session));
  const { tip, patches } = await followSeries(subject, () => userSignature(repository));
  if (tip === subject.head.id) return reporter.info('nothing to do: the upstream files follow debian/patches');
  for (const patch of patches) reporter.info(describeFollowing(patch));
  if (options.run === 'dry') return reporter.info(`would commit that as ${shortId(tip)}`);
  await advanceHead(repository, subject.head.id, tip, 'dgit patches apply');
  reporter.info(`dgit ok: committed as ${shortId(tip)}`);
}
