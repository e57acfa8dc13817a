// `dgit import-dsc`: one source package as a branch.
import type { Dsc } from '../../debian/dsc.ts';
import { readAuthorship } from '../../dsc/import-authorship.ts';
import { chooseImportStyle, importCommitter } from '../../dsc/import-style.ts';
import { importSourcePackage } from '../../dsc/import.ts';
import { locateFiles, readDscFile } from '../../dsc/local-files.ts';
import { readCommit, writeCommit } from '../../git/commit.ts';
import { isAncestor } from '../../git/history.ts';
import type { CommitId } from '../../git/object.ts';
import { Tree } from '../../git/tree.ts';
import type { Workspace } from '../../packaging/workspace.ts';
import { DgitError } from '../../system/error.ts';
import { silentReporter } from '../../system/reporter.ts';
import { command } from '../../system/shell.ts';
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

/** Such a commit is taken as it is, so the branch can only fast-forward to it. */
async function commitNamedBy(
  workspace: Workspace,
  request: ImportRequest,
  dsc: Dsc,
  { name, ref, ifExists, tip }: Destination,
): Promise<CommitId | undefined> {
  const commit = await commitInDgitField(workspace, request, dsc);
  if (!commit) return undefined;
  if (tip && ifExists !== 'overwrite' && !(await isAncestor(workspace.repository, tip, commit))) {
    throw new DgitError(`the .dsc names the commit ${commit}, which is not a fast forward from ${ref}`, {
      hint: `Import into a new branch, or write ${command`+${name}`} to overwrite this one and lose its history.`,
    });
  }
  workspace.reporter.info(`the .dsc names the git commit ${commit}; using that`);
  return commit;
}

async function importAfresh(
  { importer }: Workspace,
  dsc: Dsc,
  pathOf: (name: string) => string,
  destination: Destination,
): Promise<CommitId> {
  const { ref, ifExists, tip } = destination;
  refuseExistingBranch(destination);
  if (!tip || ifExists === 'overwrite') return importSourcePackage(importer, dsc, pathOf);

  const style = await chooseImportStyle(importer.repository, [tip]);
  const imported = await importSourcePackage(importer, dsc, pathOf, style);
  const { objects } = importer.repository;
  const { tree } = await readCommit(objects, imported);
  const { version, identity } = await readAuthorship(
    { ...importer, reporter: silentReporter },
    dsc,
    new Tree(objects, tree),
  );
  const message = `Merge ${dsc.source} (${version}) import into ${ref}\n`;
  return writeCommit(objects, {
    tree,
    parents: [...new Set([imported, tip])],
    author: identity,
    committer: importCommitter(style, identity),
    message,
  });
}

/** `dscPath` is absolute. */
export async function planImportDsc(
  workspace: Workspace,
  dscPath: string,
  request: ImportRequest,
): Promise<ImportPlan & { readonly imported: ImportedDsc }> {
  const { importer, reporter, buildProductsDirectory } = workspace;
  const { dsc, content } = readDscFile(dscPath, importer.limits);
  // gpgv runs beside the import, unless its answer decides whether the package may be read at all.
  const signatureChecked = checkSignature(workspace, request, dsc, content);
  if (request.requireValidSignature) await signatureChecked;
  const destination = await readDestination(workspace, request.branch);
  const pathOf = await locateFiles(dsc, dscPath, buildProductsDirectory, reporter);
  const named = await commitNamedBy(workspace, request, dsc, destination);
  const commit = named ?? (await importAfresh(workspace, dsc, pathOf, destination));
  await signatureChecked;
  const imported = { dsc, pathOf, commit, usesDgitField: named !== undefined };
  return { destination, imported, reason: `dgit import-dsc: ${dscPath}` };
}
