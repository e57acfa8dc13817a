import { resolve } from 'node:path';
import { warnOfLiveAttributes } from '../archive/tree-setup.ts';
import type { Dsc } from '../debian/dsc.ts';
import { importSourcePackage } from '../dsc/import.ts';
import { readAuthorship } from '../dsc/import-authorship.ts';
import { chooseImportStyle, importCommitter } from '../dsc/import-style.ts';
import { intactFiles, linkFiles, locateFiles, readDscFile } from '../dsc/local-files.ts';
import { readCommit, writeCommit } from '../git/commit.ts';
import { isAncestor } from '../git/history.ts';
import type { ObjectId } from '../git/object.ts';
import { Tree } from '../git/tree.ts';
import { DgitError } from '../system/error.ts';
import { silentReporter } from '../system/reporter.ts';
import type { Invocation } from './invocation.ts';
import type { Workspace } from '../packaging/workspace.ts';
import {
  checkSignature,
  commitInDgitField,
  type Destination,
  readDestination,
  refuseExistingBranch,
  setDestination,
  openImportWorkspace,
} from './steps/importing.ts';

export async function run(invocation: Invocation): Promise<void> {
  const [file = '', branch = ''] = invocation.operands;
  await importDscFile(
    invocation,
    await openImportWorkspace(invocation),
    resolve(invocation.programs.cwd, file),
    branch,
  );
}

export async function importDscFile(
  invocation: Invocation,
  workspace: Workspace,
  dscPath: string,
  branch: string,
): Promise<ObjectId> {
  const { options, reporter } = invocation;
  const { importer, buildProductsDirectory } = workspace;
  const { dsc, content } = readDscFile(dscPath, importer.limits);

  const signatureChecked = checkSignature(invocation, workspace, dsc, content);
  if (invocation.ownOptions.has('--require-valid-signature')) await signatureChecked;
  const destination = await readDestination(workspace, branch);
  const pathOf = await locateFiles(dsc, dscPath, buildProductsDirectory, reporter);
  const named = await commitNamedBy(invocation, workspace, dsc, destination);
  const commit = named ?? (await importAfresh(workspace, dsc, pathOf, destination));
  await signatureChecked;

  if (options.run === 'dry') {
    reporter.info(`dgit: import-dsc: would set ${destination.ref} to ${commit}`);
    return commit;
  }
  await setDestination(workspace, destination, commit, `dgit import-dsc: ${dscPath}`);
  await warnOfLiveAttributes(workspace.repository, reporter, dsc.source, commit);
  const files = named ? await intactFiles(dsc, pathOf) : dsc.files;
  linkFiles(files, pathOf, buildProductsDirectory, reporter);
  reporter.info(`dgit: import-dsc: results are in git ref ${destination.ref}`);
  return commit;
}

/** Such a commit is taken as it is, so the branch can only fast-forward to it. */
async function commitNamedBy(
  invocation: Invocation,
  workspace: Workspace,
  dsc: Dsc,
  { name, ref, ifExists, tip }: Destination,
): Promise<ObjectId | undefined> {
  const commit = await commitInDgitField(invocation, workspace, dsc);
  if (!commit) return undefined;
  if (tip && ifExists !== 'overwrite' && !(await isAncestor(workspace.repository, tip, commit))) {
    throw new DgitError(`the .dsc names the commit ${commit}, which is not a fast forward from ${ref}`, {
      hint: `Import into a new branch, or write +${name} to overwrite this one and lose its history.`,
    });
  }
  invocation.reporter.info(`the .dsc names the git commit ${commit}; using that`);
  return commit;
}

async function importAfresh(
  { importer }: Workspace,
  dsc: Dsc,
  pathOf: (name: string) => string,
  destination: Destination,
): Promise<ObjectId> {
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
