// HEAD as a source package. Quilt fixup is the judge, so that status finds the faults that a build would.
import { checkWorkTree } from '../../../build/preconditions.ts';
import { parseOrigName } from '../../../debian/names.ts';
import { splitVersion, withoutRevision } from '../../../debian/version.ts';
import { importedOrigs } from '../../../dsc/expected-origs.ts';
import { readCommit } from '../../../git/commit.ts';
import type { ObjectId } from '../../../git/object.ts';
import type { Layout } from '../../../quilt/editing/state.ts';
import { unlessFaulty } from '../../../quilt/effect.ts';
import { isBareDebianMode, isUnappliedMode, QUILT_FORMAT } from '../../../quilt/mode.ts';
import { readSeries } from '../../../quilt/series.ts';
import { DgitError } from '../../../system/error.ts';
import { silentReporter } from '../../../system/reporter.ts';
import type { Invocation } from '../../invocation.ts';
import type { Session } from '../../session.ts';
import type { Packaged } from '../head.ts';
import { origPattern, origsAtHand } from '../origs.ts';
import { chooseQuiltMode, type QuiltChoice } from '../quilt-mode.ts';
import { planQuiltFixup } from '../quilt.ts';
import { compareWithOrig } from './comparison.ts';
import type { SourceReport } from './report.ts';

export interface SourceSurvey {
  readonly report: SourceReport;
  readonly split: boolean;
  /** Whether debian/patches has a change that the upstream files have not followed. */
  readonly lags: boolean;
  /** What to compare with the archive: HEAD's tree, or its dgit view's. Undefined if there can be no upload. */
  readonly uploadTree: ObjectId | undefined;
}

function assumedLayout({ format }: Packaged, choice: QuiltChoice | undefined): SourceReport['layout'] {
  if (format !== QUILT_FORMAT)
    return { name: 'plain', evidence: `format ${format} has no series for dpkg-source to apply` };
  const mode = choice?.mode ?? 'linear';
  const name = isBareDebianMode(mode) ? 'bare' : isUnappliedMode(mode) ? 'unapplied' : 'applied';
  return { name, evidence: `the quilt mode is ${mode}` };
}

/** Format 1.0 allows a native package to have a revision. The import of one has no parent. */
async function wasOneTarball({ repository }: Session, { head, entry }: Packaged): Promise<boolean> {
  const mark = `[dgit import package ${entry.source} ${withoutRevision(entry.version)}-`;
  return (
    (await repository.gitText(['rev-list', '-n1', '--max-parents=0', '-F', `--grep=${mark}`, head.id, '--'])) !== ''
  );
}

async function missingOrigs(session: Session, packaged: Packaged, present: readonly string[]): Promise<string[]> {
  const component = (name: string): string | undefined => parseOrigName(name)?.component;
  const lacks = (wanted: string | undefined): boolean => !present.some((name) => component(name) === wanted);
  const missing = (await importedOrigs(session.repository, packaged.head.id, packaged.changelog)).filter((name) =>
    lacks(component(name)),
  );
  const lacksName = lacks(undefined) && missing.every((name) => component(name) !== undefined);
  if (lacksName && packaged.format === '1.0' && (await wasOneTarball(session, packaged))) return [];
  return lacksName ? [origPattern(packaged.entry), ...missing] : missing;
}

/** During other work HEAD is only a stage of that, and is not judged. The session must be offline. */
export async function surveySource(
  invocation: Invocation,
  session: Session,
  packaged: Packaged,
  { busy, editedLayout }: { readonly busy: boolean; readonly editedLayout: Layout | undefined },
): Promise<SourceSurvey> {
  const { tree, format, entry } = packaged;
  const faults: DgitError[] = [];
  const attempt = async <T>(work: () => Promise<T> | T): Promise<T | undefined> => {
    try {
      return await work();
    } catch (error) {
      if (!(error instanceof DgitError) || error.kind !== 'failure') throw error;
      return void faults.push(error);
    }
  };
  const isQuilt = format === QUILT_FORMAT;
  const needsOrig = isQuilt || (format === '1.0' && splitVersion(entry.version).revision !== undefined);
  const located = needsOrig ? await attempt(() => origsAtHand(session, entry)?.origs ?? []) : [];
  const choice = editedLayout ? undefined : await attempt(() => chooseQuiltMode(invocation, session));
  const patches = isQuilt ? await attempt(() => readSeries(tree, session.importer.limits)) : [];

  const judged = !busy && (!isQuilt || located?.length) ? choice : undefined;
  const seen =
    judged && isQuilt ? await unlessFaulty(compareWithOrig(invocation, session, packaged, judged)) : undefined;
  const plan =
    judged && !seen?.uploadTree ? await attempt(() => planQuiltFixup(invocation, session, judged)) : undefined;

  if (!busy) await attempt(() => checkWorkTree(session.repository, silentReporter, true));

  const [fault] = faults;
  const names = (located ?? []).map(({ name }) => name);
  const mayLackOrig = needsOrig && located && (names.length === 0 || fault);
  const missing = mayLackOrig ? await missingOrigs(session, packaged, names) : [];
  return {
    report: {
      layout: editedLayout
        ? { name: editedLayout, evidence: 'the record of the unfinished work' }
        : (seen?.layout ?? assumedLayout(packaged, choice)),
      quiltMode: isQuilt && choice ? { name: choice.mode, evidence: choice.evidence, splitView: choice.split } : null,
      patches: patches ?? [],
      commitsNotYetPatches: isQuilt ? (seen?.commits ?? null) : [],
      origs: [
        ...(located ?? []).map(({ name, path }) => ({ name, path })),
        ...missing.map((name) => ({ name, path: null })),
      ],
      problem: fault ? { message: fault.message, hint: fault.hint ?? null } : null,
    },
    split: choice?.split ?? false,
    lags: seen?.lags ?? false,
    uploadTree: plan ? (await readCommit(session.repository.objects, plan.view)).tree : seen?.uploadTree,
  };
}
