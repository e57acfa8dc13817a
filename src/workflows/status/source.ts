// HEAD as a source package. Quilt fixup is the judge, so that status finds the faults that a build would.
import { checkSourceOptions, checkWorkTree } from '../../build/preconditions.ts';
import { parseOrigName } from '../../debian/names.ts';
import { splitVersion } from '../../debian/version.ts';
import { readCommit } from '../../git/commit.ts';
import type { TreeId } from '../../git/object.ts';
import { detectLayout, type LayoutRequest } from '../../packaging/layout/detect.ts';
import { compareWithOrig, layoutWithoutComparing } from '../../packaging/layout/files.ts';
import { describeLayoutEvidence, describeModeEvidence, type LayoutFinding } from '../../packaging/layout/layout.ts';
import { modeFitting } from '../../packaging/layout/suggest-mode.ts';
import { importedOrigs, wasImportedAsOneTarball } from '../../packaging/origs/expected.ts';
import { origPattern, origsAtHand } from '../../packaging/origs/obtain.ts';
import type { PackageRevision } from '../../packaging/revision.ts';
import { toDgitView, type ViewRequest } from '../../packaging/view/dgit-view.ts';
import type { Workspace } from '../../packaging/workspace.ts';
import type { KnownLayout } from '../../quilt/editing/stack.ts';
import { isSplittingMode, QUILT_FORMAT, type QuiltMode } from '../../quilt/mode.ts';
import { unlessFaulty } from '../../quilt/patched-tree.ts';
import { MendableSeriesError } from '../../quilt/series-fault.ts';
import { readSeries } from '../../quilt/series.ts';
import { DgitError } from '../../system/error.ts';
import { silentReporter } from '../../system/reporter.ts';
import type { SourceReport } from './report.ts';

export interface SourceSurveyRequest extends LayoutRequest, ViewRequest {}

export interface SourceSurvey {
  readonly report: SourceReport;
  readonly split: boolean;
  /** Whether debian/patches has a change that the upstream files have not followed. */
  readonly hasUnappliedSeriesChange: boolean;
  readonly mendCommand: string | undefined;
  /** The quilt mode to set, where the one in force fails because it does not fit the layout. */
  readonly fittingMode: QuiltMode | undefined;
  /** What to compare with the archive: HEAD's tree, or its dgit view's. Undefined if there can be no upload. */
  readonly uploadTree: TreeId | undefined;
}

async function missingOrigs(
  workspace: Workspace,
  revision: PackageRevision,
  present: readonly string[],
): Promise<string[]> {
  const component = (name: string): string | undefined => parseOrigName(name)?.component;
  const lacks = (wanted: string | undefined): boolean => !present.some((name) => component(name) === wanted);
  const missing = (await importedOrigs(workspace.repository, revision.commit.id, revision.changelog)).filter((name) =>
    lacks(component(name)),
  );
  const lacksName = lacks(undefined) && missing.every((name) => component(name) !== undefined);
  if (lacksName && revision.format === '1.0' && (await wasImportedAsOneTarball(workspace.repository, revision)))
    return [];
  return lacksName ? [origPattern(revision.entry), ...missing] : missing;
}

/** Midway through other work HEAD is no finished package, so it is not judged. The workspace must be offline. */
export async function surveySource(
  workspace: Workspace,
  revision: PackageRevision,
  request: SourceSurveyRequest,
  { isMidway, editedLayout }: { readonly isMidway: boolean; readonly editedLayout: KnownLayout | undefined },
): Promise<SourceSurvey> {
  const { tree, format, entry } = revision;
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
  const located = needsOrig ? await attempt(() => origsAtHand(workspace, entry)?.origs ?? []) : [];
  const chosen = editedLayout ? undefined : await attempt(() => detectLayout(workspace, revision, request));
  const patches = isQuilt ? await attempt(() => readSeries(tree, workspace.importer.limits)) : [];

  const judged = !isMidway && (!isQuilt || located?.length) ? chosen : undefined;
  const seen =
    judged && isQuilt ? await unlessFaulty(compareWithOrig(workspace, revision, judged, request)) : undefined;
  const view =
    judged && !seen?.uploadTree ? await attempt(() => toDgitView(workspace, revision, judged, request)) : undefined;

  if (!isMidway && chosen) await attempt(() => checkSourceOptions(workspace.repository, silentReporter, chosen));
  if (!isMidway) await attempt(() => checkWorkTree(workspace.repository, true));

  const [fault] = faults;
  const names = (located ?? []).map(({ name }) => name);
  const mayLackOrig = needsOrig && located && (names.length === 0 || fault);
  const missing = mayLackOrig ? await missingOrigs(workspace, revision, names) : [];
  const layout: LayoutFinding = editedLayout
    ? { name: editedLayout, evidence: { kind: 'unfinished-work' } }
    : (seen?.layout ?? layoutWithoutComparing(revision, chosen, names.length > 0 && missing.length === 0));
  return {
    report: {
      layout: { name: layout.name, evidence: describeLayoutEvidence(layout.evidence) },
      quiltMode:
        isQuilt && chosen
          ? { name: chosen.mode, evidence: describeModeEvidence(chosen.modeEvidence), splitView: chosen.split }
          : null,
      patches: patches ?? [],
      commitsNotYetPatches: isQuilt
        ? (seen?.commits?.map(({ id, message }) => ({ commit: id, subject: message.split('\n', 1)[0] ?? '' })) ?? null)
        : [],
      origs: [
        ...(located ?? []).map(({ name, path }) => ({ name, path })),
        ...missing.map((name) => ({ name, path: null })),
      ],
      problem: fault ? { message: fault.message, hint: fault.hint ?? null } : null,
    },
    split: chosen?.split ?? false,
    mendCommand: fault instanceof MendableSeriesError ? fault.mendCommand : undefined,
    hasUnappliedSeriesChange: seen?.hasSeriesMismatch ?? false,
    fittingMode:
      fault && chosen && !isSplittingMode(chosen.mode)
        ? await modeFitting(workspace, revision, layout, Boolean(patches?.length))
        : undefined,
    uploadTree: view ? (await readCommit(workspace.repository.objects, view.view)).tree : seen?.uploadTree,
  };
}
