import { resolve } from 'node:path';
import { readHistoryInput } from '../archive/history-input.ts';
import { reconcile } from '../archive/reconcile.ts';
import { warnOfLiveAttributes } from '../archive/tree-setup.ts';
import type { Dsc } from '../debian/dsc.ts';
import { compareVersions } from '../debian/version.ts';
import { chooseImportStyle, type ImportStyle } from '../dsc/import-style.ts';
import { importSourcePackage } from '../dsc/import.ts';
import { intactFiles, linkFiles, locateFiles, readDscFile } from '../dsc/local-files.ts';
import { type ObjectId, shortId } from '../git/object.ts';
import type { Workspace } from '../packaging/workspace.ts';
import { DgitError, explain, usageError } from '../system/error.ts';
import type { Invocation } from './invocation.ts';
import {
  checkSignature,
  commitInDgitField,
  type Destination,
  readDestination,
  refuseExistingBranch,
  setDestination,
  openImportWorkspace,
} from './steps/importing.ts';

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
  { reporter }: Invocation,
  { repository }: Workspace,
  tip: ObjectId,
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
  invocation: Invocation,
  workspace: Workspace,
  { name }: Destination,
  previous: ObjectId | undefined,
  { dsc, path }: Upload,
  style: ImportStyle,
): Promise<{ commit: ObjectId; link: () => Promise<void> }> {
  const { reporter } = invocation;
  const { repository, importer, buildProductsDirectory } = workspace;
  const pathOf = await locateFiles(dsc, path, buildProductsDirectory, reporter);
  const named = await commitInDgitField(invocation, workspace, dsc);
  const own = named ?? (await importSourcePackage(importer, dsc, pathOf, style));
  const link = async (): Promise<void> =>
    linkFiles(named ? await intactFiles(dsc, pathOf) : dsc.files, pathOf, buildProductsDirectory, reporter);
  if (!previous) return { commit: own, link };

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
  return { commit: joined.commit, link };
}

export async function run(invocation: Invocation): Promise<void> {
  const { operands, options, programs, reporter } = invocation;
  const branch = operands.at(-1) ?? '';
  if (branch.endsWith('.dsc')) throw usageError(invocation, `the last operand must be the branch, not ${branch}`);
  const workspace = await openImportWorkspace(invocation);
  const paths = operands.slice(0, -1).map((operand) => resolve(programs.cwd, operand));
  const given = inVersionOrder(paths.map((path) => ({ path, ...readDscFile(path, workspace.importer.limits) })));
  const destination = await readDestination(workspace, branch);
  refuseExistingBranch(destination);

  let tip = destination.ifExists === 'merge' ? destination.tip : undefined;
  const uploads = tip ? await newerThan(invocation, workspace, tip, destination, given) : given;
  for (const { dsc, content } of uploads) await checkSignature(invocation, workspace, dsc, content);
  const style = await chooseImportStyle(workspace.repository, tip ? [tip] : []);
  let linkNewest: (() => Promise<void>) | undefined;
  for (const upload of uploads) {
    const { commit, link } = await addToHistory(invocation, workspace, destination, tip, upload, style).catch(
      (error: unknown) => {
        throw error instanceof DgitError ? explain(error, `cannot import ${upload.path}`) : error;
      },
    );
    [tip, linkNewest] = [commit, link];
    reporter.info(`${upload.dsc.source} ${upload.dsc.version} is ${shortId(commit)}`);
  }

  const newest = uploads.at(-1)?.dsc;
  if (!tip || !newest || !linkNewest)
    return reporter.info(`dgit: import-dscs: ${destination.ref} has all of these already`);
  if (options.run === 'dry') return reporter.info(`dgit: import-dscs: would set ${destination.ref} to ${tip}`);
  await setDestination(workspace, destination, tip, `dgit import-dscs: up to ${newest.version}`);
  await warnOfLiveAttributes(workspace.repository, reporter, newest.source, tip);
  await linkNewest();
  reporter.info(`dgit: import-dscs: results are in git ref ${destination.ref}`);
}
