// What a 3.0 (quilt) HEAD's files say about its layout, beside the orig.
import { diffTrees } from '../../../git/tree-diff.ts';
import { unlessFaulty } from '../../../quilt/effect.ts';
import { checkPending } from '../../../quilt/fixup.ts';
import { holdsOnlyDebian, isGitignore } from '../../../quilt/layout.ts';
import { isSplittingMode, isUnappliedMode } from '../../../quilt/mode.ts';
import { explainPending, findPending } from '../../../quilt/pending.ts';
import { continuesDgitView } from '../../../quilt/remembered-mode.ts';
import type { Invocation } from '../../invocation.ts';
import type { Session } from '../../session.ts';
import { openSubject, type Packaged, type QuiltChoice } from '../quilt-mode.ts';
import type { SourceReport } from './report.ts';

interface Comparison {
  /** Undefined where the trees leave it open. */
  readonly layout?: SourceReport['layout'];
  readonly commits: SourceReport['commitsNotYetPatches'];
  readonly lags?: boolean;
  /** Whether a linear fixup has nothing to object to. */
  readonly isSound?: boolean;
}

export async function compareWithOrig(
  invocation: Invocation,
  session: Session,
  packaged: Packaged,
  { mode }: QuiltChoice,
): Promise<Comparison> {
  const { repository } = session;
  const { subject } = await openSubject(invocation, session, packaged);
  const pending = await findPending(subject);
  const { baseline, upstream, changes, binaries } = pending;
  const isPatched = baseline.applied !== baseline.orig;
  if (changes.length > 0 && (await holdsOnlyDebian(packaged.tree)))
    return { layout: { name: 'bare', evidence: 'HEAD holds only debian/' }, commits: [] };

  const history = changes.length > 0 && isSplittingMode(mode) ? undefined : await explainPending(subject, pending);
  if (history?.steps && history.lags.length === 0) {
    const relation = changes.length + binaries.size > 0 ? 'descends from' : 'equals';
    const evidence = `HEAD ${relation} the orig${isPatched ? ' with the series applied' : ', which no patch changes'}`;
    return {
      layout: !isPatched && isUnappliedMode(mode) ? undefined : { name: 'applied', evidence },
      commits: history.steps.map(({ commit }) => ({
        commit: commit.id,
        subject: commit.message.split('\n', 1)[0] ?? '',
      })),
      isSound: await unlessFaulty(checkPending(subject, pending).then(() => true)),
    };
  }
  const looksUnapplied =
    isPatched && (await diffTrees(repository.objects, baseline.orig, upstream, isGitignore)).length === 0;
  // So does a clone whose first patch has just been added by hand.
  if (looksUnapplied && !(history && (await continuesDgitView(repository, subject.head.id))))
    return { layout: { name: 'unapplied', evidence: 'HEAD equals the orig without the series' }, commits: [] };
  return history ? { commits: null, lags: history.lags.length > 0 } : { commits: [] };
}
