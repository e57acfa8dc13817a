// `--check` and the push-checks setting.
import { join } from 'node:path';
import { fileStem } from '../../debian/names.ts';
import { type CheckName, overallOutcome, parseCheckList } from '../../qa/results.ts';
import { DgitError } from '../../system/error.ts';
import { missingOrChanged } from '../../upload/built-files.ts';
import { type ControlFiles, filesListedIn, inSigningOrder } from '../../upload/control-files.ts';
import { refuseAll } from '../../upload/failures.ts';
import { checkSettings, usualLogDirectory } from '../check/settings.ts';
import { buildsSource, type Push, type UploadRequest } from './context.ts';

const SETTING = 'push-checks';

type CheckedUpload = Pick<Push, 'workspace' | 'release' | 'revision'> & {
  readonly request: Pick<UploadRequest, 'kind' | 'changesFile' | 'checks'>;
};

export function checksBeforePush({ request, workspace: { distro } }: CheckedUpload): CheckName[] {
  const lists = request.checks;
  if (lists === 'none') return [];
  if (lists?.some(Boolean)) return parseCheckList(lists.join(), '--check');
  const setting = distro.get(SETTING) ?? 'false';
  const isOff = /^(?:false|no|off|0|)$/i.test(setting);
  if (isOff && !lists) return [];
  const list = isOff || /^(?:true|yes|on|1)$/i.test(setting) ? 'default' : setting;
  return parseCheckList(list, distro.keyFor(SETTING), 'configuration');
}

/** Checks can take hours, in which another build may replace the files. */
async function requireUnchanged(directory: string, files: ControlFiles): Promise<void> {
  const inMemory = inSigningOrder(files).map(({ name }) => name);
  const listed = new Map([files.changes, files.dsc].flatMap(filesListedIn).map((file) => [file.name, file]));
  for (const name of inMemory) listed.delete(name);
  refuseAll(await missingOrChanged(directory, [...listed.values()]));
}

/** Checks the very files that are about to be signed. A check that could not run stops the push too. */
export async function requirePassingChecks(push: CheckedUpload, directory: string, files: ControlFiles): Promise<void> {
  const checks = checksBeforePush(push);
  if (checks.length === 0) return;
  const { workspace, release } = push;
  const [{ runChecks }, { formatSummary }] = await Promise.all([
    import('../../qa/run-checks.ts'),
    import('../../qa/formats/summary.ts'),
  ]);
  const { results } = await runChecks(workspace.repository.programs, workspace.reporter, {
    // A .changes of our own making adds only the suite, which the archive has been asked about; lintian knows few.
    file: join(directory, (buildsSource(push) ? files.dsc : files.changes).name),
    checks,
    packaging: { importer: workspace.importer, tree: push.revision.tree },
    keepsGivenBinaries: true,
    settings: checkSettings(workspace.host, workspace.distro, release.suite),
    logDirectory: usualLogDirectory(workspace.host, fileStem(release.source, release.version)),
  });
  const summary = formatSummary(results).trimEnd();
  const outcome = overallOutcome(results);
  if (outcome === 'passed') {
    workspace.reporter.info(summary);
    return requireUnchanged(directory, files);
  }
  throw new DgitError(`${outcome === 'failed' ? 'a check failed' : 'a check could not run'}:\n${summary}`, {
    hint: 'Mend that, or choose other checks with --check=LIST, or push without any: --no-check',
  });
}
