// HEAD as a source package. Quilt fixup's own plan is the judge, so that status and a build cannot disagree.
import { parseOrigName } from '../../../debian/names.ts';
import { splitVersion } from '../../../debian/version.ts';
import { readCommit } from '../../../git/commit.ts';
import type { ObjectId } from '../../../git/object.ts';
import { diffTrees } from '../../../git/tree-diff.ts';
import { unlessFaulty } from '../../../quilt/effect.ts';
import { isGitignore } from '../../../quilt/layout.ts';
import { isBareDebianMode, isSplittingMode, isUnappliedMode, QUILT_FORMAT } from '../../../quilt/mode.ts';
import { explainPending, findPending } from '../../../quilt/pending.ts';
import { readSeries } from '../../../quilt/series.ts';
import { DgitError } from '../../../system/error.ts';
import type { Invocation } from '../../invocation.ts';
import type { Session } from '../../session.ts';
import { origPattern, origsAtHand } from '../origs.ts';
import { planQuiltFixup } from '../quilt.ts';
import { chooseQuiltMode, openSubject, type Packaged, type QuiltChoice } from '../quilt-mode.ts';
import type { SourceReport } from './report.ts';

export interface SourceSurvey {
  readonly report: SourceReport;
  readonly split: boolean;
  /** Whether debian/patches has a change that the upstream files have not followed. */
  readonly lags: boolean;
  /** The tree that an upload would unpack to, if there can be one. */
  readonly uploadTree: ObjectId | undefined;
}

interface Comparison {
  /** Undefined where the trees leave it open. */
  readonly layout?: SourceReport['layout'];
  readonly commits: SourceReport['commitsNotYetPatches'];
  readonly lags?: boolean;
  /** Whether HEAD is exactly what its source package unpacks to. */
  readonly isExact?: boolean;
}

function assumedLayout({ format }: Packaged, choice: QuiltChoice | undefined): SourceReport['layout'] {
  if (format !== QUILT_FORMAT)
    return { name: 'plain', evidence: `format ${format} has no series for dpkg-source to apply` };
  const mode = choice?.mode ?? 'linear';
  const name = isBareDebianMode(mode) ? 'bare' : isUnappliedMode(mode) ? 'unapplied' : 'applied';
  return { name, evidence: `the quilt mode is ${mode}` };
}

async function holdsOnlyDebian({ tree }: Packaged): Promise<boolean> {
  return [...(await tree.list()).keys()].every((name) => name === 'debian' || /^\.(?:git|pc$)/.test(name));
}

async function compareWithOrig(
  invocation: Invocation,
  session: Session,
  packaged: Packaged,
  { mode }: QuiltChoice,
): Promise<Comparison> {
  const { subject } = await openSubject(invocation, session, packaged);
  const pending = await findPending(subject);
  const { baseline, upstream, changes, binaries, formerBinaries } = pending;
  const isPatched = baseline.applied !== baseline.orig;
  if (changes.length === 0) {
    const evidence = `HEAD equals the orig${isPatched ? ' with the series applied' : ', which no patch changes'}`;
    const isExact = binaries.size + formerBinaries.length === 0 && !(await packaged.tree.entry('.pc'));
    const fitsEither = !isPatched && isUnappliedMode(mode);
    return {
      layout: binaries.size > 0 || fitsEither ? undefined : { name: 'applied', evidence },
      commits: [],
      isExact,
    };
  }
  if (await holdsOnlyDebian(packaged))
    return { layout: { name: 'bare', evidence: 'HEAD holds only debian/' }, commits: [] };
  if (isPatched && (await diffTrees(session.repository.objects, baseline.orig, upstream, isGitignore)).length === 0)
    return {
      layout: { name: 'unapplied', evidence: 'HEAD equals the orig without the series' },
      commits: [],
      lags: true,
    };
  if (isSplittingMode(mode)) return { commits: [] };

  const { steps, lags } = await explainPending(subject, pending);
  if (!steps || lags.length > 0) return { commits: null, lags: lags.length > 0 };
  return {
    layout: { name: 'applied', evidence: 'HEAD descends from the orig with the series applied' },
    commits: steps.map(({ commit }) => ({ commit: commit.id, subject: commit.message.split('\n', 1)[0] ?? '' })),
  };
}

/** Only history tells which components there should be. Searching all of it is slow, so this is for when all is not well. */
async function importedOrigs({ repository }: Session, { entry, head }: Packaged): Promise<string[]> {
  const mark = `[dgit import orig ${entry.source}_${splitVersion(entry.version).upstream}.orig`;
  const log = await repository.gitText([
    'rev-list',
    '--max-parents=0',
    '--format=%B',
    '-F',
    `--grep=${mark}`,
    head.id,
    '--',
  ]);
  return [...new Set(log.match(/(?<=^\[dgit import orig )\S+(?=\]$)/gm))].sort();
}

async function missingOrigs(session: Session, packaged: Packaged, present: readonly string[]): Promise<string[]> {
  const component = (name: string): string | undefined => parseOrigName(name)?.component;
  const lacks = (wanted: string | undefined): boolean => !present.some((name) => component(name) === wanted);
  const missing = (await importedOrigs(session, packaged)).filter((name) => lacks(component(name)));
  const lacksName = lacks(undefined) && missing.every((name) => component(name) !== undefined);
  return lacksName ? [origPattern(packaged.entry), ...missing] : missing;
}

/** While `busy`, HEAD is only a stage of other work, and is not judged. The session must be offline. */
export async function surveySource(
  invocation: Invocation,
  session: Session,
  packaged: Packaged,
  busy: boolean,
): Promise<SourceSurvey> {
  const { tree, format, entry, head } = packaged;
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
  const choice = await attempt(() => chooseQuiltMode(invocation, session));
  const patches = isQuilt ? await attempt(() => readSeries(tree, session.importer.limits)) : [];

  const judged = !busy && (!isQuilt || located?.length) ? choice : undefined;
  const seen =
    judged && isQuilt ? await unlessFaulty(compareWithOrig(invocation, session, packaged, judged)) : undefined;
  const needsPlan = judged && !(seen?.isExact && judged.mode === 'linear');
  const view = needsPlan ? (await attempt(() => planQuiltFixup(invocation, session, judged)))?.view : judged && head.id;

  const [fault] = faults;
  const names = (located ?? []).map(({ name }) => name);
  const mayLackOrig = needsOrig && located && (names.length === 0 || fault);
  const missing = mayLackOrig ? await missingOrigs(session, packaged, names) : [];
  return {
    report: {
      layout: seen?.layout ?? assumedLayout(packaged, choice),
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
    uploadTree: view && (await readCommit(session.repository.objects, view)).tree,
  };
}
