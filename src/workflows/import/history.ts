// `dgit import-dscs`: many versions of a source package as one history.
import { readHistoryInput } from '../../archive/history-input.ts';
import { reconcile } from '../../archive/reconcile.ts';
import type { Dsc } from '../../debian/dsc.ts';
import { compareVersions } from '../../debian/version.ts';
import { chooseImportStyle, type ImportStyle } from '../../dsc/import-style.ts';
import { importSourcePackage } from '../../dsc/import.ts';
import { locateFiles, readDscFile } from '../../dsc/local-files.ts';
import { shortId, type CommitId } from '../../git/object.ts';
import type { Workspace } from '../../packaging/workspace.ts';
import { DgitError, explain } from '../../system/error.ts';
import {
  checkSignature,
  commitInDgitField,
  type Destination,
  type ImportedDsc,
  type ImportPlan,
  type ImportRequest,
  readDestination,
  refuseExistingBranch,
} from './importing.ts';

interface Upload {
  readonly path: string;
  readonly dsc: Dsc;
  readonly content: Buffer;
}

function haveSameFiles(a: Dsc, b: Dsc): boolean {
  return JSON.stringify(a.files) === JSON.stringify(b.files);
}

/** The lowest version first, and each once. */
function inVersionOrder(uploads: readonly Upload[]): Upload[] {
  const sorted = uploads.toSorted((a, b) => compareVersions(a.dsc.version, b.dsc.version));
  return sorted.filter(({ path, dsc }, i) => {
    const previous = sorted[i - 1];
    if (!previous) return true;
    if (previous.dsc.source !== dsc.source) {
      throw new DgitError(
        `${previous.path} is of the package ${previous.dsc.source}, but ${path} is of ${dsc.source}`,
        {
          hint: 'Import each package into a branch of its own.',
        },
      );
    }
    if (compareVersions(previous.dsc.version, dsc.version) !== 0) return true;
    if (haveSameFiles(previous.dsc, dsc)) return false;
    throw new DgitError(`${previous.path} and ${path} are both version ${dsc.version}, but have different files`, {
      hint: 'Leave one of them out.',
    });
  });
}

/** Those that go on top of `tip`, since a history never goes back to a lower version. */
async function newerThan(
  { repository, reporter }: Workspace,
  tip: CommitId,
  { name }: Destination,
  uploads: readonly Upload[],
): Promise<Upload[]> {
  const { entry } = await readHistoryInput(repository.objects, tip, `the branch ${name}`);
  return uploads.filter(({ dsc }) => {
    if (dsc.source !== entry.source) {
      throw new DgitError(`${name} holds the package ${entry.source}, not ${dsc.source}`, {
        hint: 'Import into a new branch.',
      });
    }
    const isNewer = compareVersions(dsc.version, entry.version) > 0;
    if (!isNewer) reporter.info(`leaving out ${dsc.version}: ${name} is at ${entry.version} already`);
    return isNewer;
  });
}

/** Does what a fetch would, if the suite had this upload and `previous` were its tracking branch. */
async function addToHistory(
  workspace: Workspace,
  request: ImportRequest,
  { name }: Destination,
  previous: CommitId | undefined,
  { dsc, path }: Upload,
  style: ImportStyle,
): Promise<ImportedDsc> {
  const { repository, reporter, importer, buildProductsDirectory } = workspace;
  const pathOf = await locateFiles(dsc, path, buildProductsDirectory, reporter);
  const named = await commitInDgitField(workspace, request, dsc);
  const own = named ?? (await importSourcePackage(importer, dsc, pathOf, style));
  const imported = { dsc, pathOf, commit: own, usesDgitField: named !== undefined };
  if (!previous) return imported;

  const { entry } = await readHistoryInput(repository.objects, own, path);
  const joined = await reconcile(repository, reporter, {
    source: dsc.source,
    canonicalSuite: /(?:^|\/)dgit\/([^/]+)$/.exec(name)?.[1] ?? entry.distribution,
    archive: named ? { named } : { version: dsc.version, import: async () => own },
    server: undefined,
    ours: previous,
    exactStyle: style,
  });
  // A fetch takes two uploads for one where their changelogs have the same version.
  if (!joined || (joined.commit === previous && own !== previous)) {
    throw new DgitError(`its changelog says ${entry.version}, as does that of the version before it`, {
      hint: 'Leave one of them out.',
    });
  }
  return { ...imported, commit: joined.commit };
}

/** The paths are absolute, and in any order. */
export async function planImportHistory(
  workspace: Workspace,
  dscPaths: readonly string[],
  request: ImportRequest,
): Promise<ImportPlan> {
  const { repository, reporter, importer } = workspace;
  const given = inVersionOrder(dscPaths.map((path) => ({ path, ...readDscFile(path, importer.limits) })));
  const destination = await readDestination(workspace, request.branch);
  refuseExistingBranch(destination);

  const base = destination.ifExists === 'merge' ? destination.tip : undefined;
  const uploads = base ? await newerThan(workspace, base, destination, given) : given;
  for (const { dsc, content } of uploads) await checkSignature(workspace, request, dsc, content);
  const style = await chooseImportStyle(repository, base ? [base] : []);
  let imported: ImportedDsc | undefined;
  for (const upload of uploads) {
    const previous = imported?.commit ?? base;
    imported = await addToHistory(workspace, request, destination, previous, upload, style).catch((error: unknown) => {
      throw error instanceof DgitError ? explain(error, `cannot import ${upload.path}`) : error;
    });
    reporter.info(`${upload.dsc.source} ${upload.dsc.version} is ${shortId(imported.commit)}`);
  }
  return { destination, imported, reason: `dgit import-dscs: up to ${given.at(-1)?.dsc.version}` };
}
