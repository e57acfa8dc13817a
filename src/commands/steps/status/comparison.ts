// What a 3.0 (quilt) HEAD's files say about its layout, beside the orig.
import type { ObjectId } from '../../../git/object.ts';
import { diffTrees } from '../../../git/tree-diff.ts';
import { unlessFaulty } from '../../../quilt/effect.ts';
import { checkPending } from '../../../quilt/fixup/fixup.ts';
import { explainPending, findPending, type Pending } from '../../../quilt/fixup/pending.ts';
import { wantsSingleDebianPatch } from '../../../quilt/fixup/single-debian-patch.ts';
import { holdsOnlyDebian, isGitignore, withDebian } from '../../../quilt/layout.ts';
import { isSplittingMode, isUnappliedMode } from '../../../quilt/mode.ts';
import { continuesDgitView } from '../../../quilt/remembered-mode.ts';
import { treeOf, type Subject } from '../../../quilt/subject.ts';
import type { Invocation } from '../../invocation.ts';
import type { Session } from '../../session.ts';
import type { Packaged } from '../head.ts';
import type { QuiltChoice } from '../quilt-mode.ts';
import { openSubject } from '../subject.ts';
import type { SourceReport } from './report.ts';

interface Comparison {
  /** Undefined where the trees leave it open. */
  readonly layout?: SourceReport['layout'];
  readonly commits: SourceReport['commitsNotYetPatches'];
  readonly lags?: boolean;
  /** What to compare with the archive, if it is plain without planning a fixup that there is no problem. */
  readonly uploadTree?: ObjectId;
}

/** The commonest cases need only fixup's checks. Writing their patches or commits would be a third of the cost. */
async function plainUploadTree(
  subject: Subject,
  pending: Pending,
  { mode, split }: QuiltChoice,
  explained: boolean,
): Promise<ObjectId | undefined> {
  const { baseline, upstream } = pending;
  if (mode === 'linear' && !split && explained)
    return unlessFaulty(checkPending(subject, pending).then(() => subject.head.tree));
  const isExactlyOrig = upstream === subject.orig && baseline.orig === subject.orig;
  if ((mode !== 'gbp' && mode !== 'unapplied') || !isExactlyOrig || (await wantsSingleDebianPatch(treeOf(subject))))
    return undefined;
  return (await withDebian(baseline.applied, treeOf(subject))).write();
}

export async function compareWithOrig(
  invocation: Invocation,
  session: Session,
  packaged: Packaged,
  choice: QuiltChoice,
): Promise<Comparison> {
  const { mode } = choice;
  const { repository } = session;
  const { subject } = await openSubject(invocation, session, packaged);
  const pending = await findPending(subject);
  const { baseline, upstream, changes, binaries } = pending;
  const isPatched = baseline.applied !== baseline.orig;
  if (changes.length > 0 && (await holdsOnlyDebian(packaged.tree)))
    return { layout: { name: 'bare', evidence: 'HEAD holds only debian/' }, commits: [] };

  const history = changes.length > 0 && isSplittingMode(mode) ? undefined : await explainPending(subject, pending);
  const steps = history?.lags.length === 0 ? history.steps : undefined;
  const uploadTree = await plainUploadTree(subject, pending, choice, steps !== undefined);
  if (steps) {
    const relation = changes.length + binaries.size > 0 ? 'descends from' : 'equals';
    const evidence = `HEAD ${relation} the orig${isPatched ? ' with the series applied' : ', which no patch changes'}`;
    return {
      layout: !isPatched && isUnappliedMode(mode) ? undefined : { name: 'applied', evidence },
      commits: steps.map(({ commit }) => ({
        commit: commit.id,
        subject: commit.message.split('\n', 1)[0] ?? '',
      })),
      uploadTree,
    };
  }
  const looksUnapplied =
    isPatched && (await diffTrees(repository.objects, baseline.orig, upstream, isGitignore)).length === 0;
  // So does a clone whose first patch has just been added by hand.
  if (looksUnapplied && !(history && (await continuesDgitView(repository, subject.head.id))))
    return {
      layout: { name: 'unapplied', evidence: 'HEAD equals the orig without the series' },
      commits: [],
      uploadTree,
    };
  return history ? { commits: null, lags: history.lags.length > 0 } : { commits: [] };
}
