import { resolve } from 'node:path';
import { parseDgitField, resolveDgitField } from '../archive/dgit-field.ts';
import { applyTreeSetup, automaticSetupSteps, planTreeSetup } from '../archive/tree-setup.ts';
import type { Dsc } from '../debian/dsc.ts';
import { importSourcePackage } from '../dsc/import.ts';
import { readAuthorship } from '../dsc/import-authorship.ts';
import { intactFiles, linkFiles, locateFiles, readDscFile } from '../dsc/local-files.ts';
import { signatureFault } from '../dsc/signature.ts';
import { readBranchState } from '../git/branch-state.ts';
import { readCommit, writeCommit } from '../git/commit.ts';
import { isAncestor } from '../git/history.ts';
import type { ObjectId } from '../git/object.ts';
import { branchRef, type RefName, updateRefs } from '../git/refs.ts';
import { Tree } from '../git/tree.ts';
import { advanceHead } from '../git/work-tree.ts';
import { DgitError } from '../system/error.ts';
import { silentReporter } from '../system/reporter.ts';
import type { Invocation } from './invocation.ts';
import { findSite, type Session, startSession } from './session.ts';

/** Settings are looked up by suite, and an import has none. */
const PSEUDO_SUITE = 'DGIT-IMPORT-DSC';

interface Destination {
  /** As typed, less any `+` or `..`. */
  readonly name: string;
  readonly ref: RefName;
  readonly ifExists: 'refuse' | 'overwrite' | 'merge';
  readonly tip: ObjectId | undefined;
  /** Whether it is the branch that a new repository has checked out before its first commit. */
  readonly unborn: boolean;
}

export async function run(invocation: Invocation): Promise<void> {
  const { operands, options, programs, reporter } = invocation;
  const session = startSession(invocation, await findSite(invocation), PSEUDO_SUITE);
  const { repository, distro, importer, buildProductsDirectory } = session;
  const dscPath = resolve(programs.cwd, operands[0] ?? '');
  const { dsc, content } = readDscFile(dscPath, importer.limits);

  const signatureChecked = checkSignature(invocation, session, dsc, content);
  if (invocation.ownOptions.has('--require-valid-signature')) await signatureChecked;
  const destination = await readDestination(session, operands[1] ?? '');
  const pathOf = await locateFiles(dsc, dscPath, buildProductsDirectory, reporter);
  const named = await commitNamedBy(invocation, session, dsc, destination);
  const commit = named ?? (await importAfresh(session, dsc, pathOf, destination));
  await signatureChecked;

  if (options.run === 'dry') return reporter.info(`dgit: import-dsc: would set ${destination.ref} to ${commit}`);
  const reason = `dgit import-dsc: ${dscPath}`;
  if (destination.unborn) {
    // Without this, the package's .gitattributes could change files as they are checked out.
    const steps = automaticSetupSteps(distro).filter((step) => step === 'gitattributes');
    await applyTreeSetup(repository, planTreeSetup(repository, distro, steps));
    await advanceHead(repository, undefined, commit, reason);
  } else {
    await updateRefs(repository, [{ ref: destination.ref, from: destination.tip, to: commit }], reason);
  }
  const files = named ? await intactFiles(dsc, pathOf) : dsc.files;
  linkFiles(files, pathOf, buildProductsDirectory, reporter);
  reporter.info(`dgit: import-dsc: results are in git ref ${destination.ref}`);
}

async function checkSignature(
  { options, ownOptions, programs, reporter }: Invocation,
  { repository }: Session,
  dsc: Dsc,
  content: Buffer,
): Promise<void> {
  const keyrings = options.keyrings.map((path) => resolve(programs.cwd, path));
  const fault = dsc.signed ? await signatureFault(repository.programs, content, keyrings) : 'it is unsigned';
  if (fault === undefined) return;
  const message = `cannot verify the signature of ${dsc.origin}:${fault.includes('\n') ? '\n' : ' '}${fault}`;
  if (!ownOptions.has('--require-valid-signature')) return reporter.warn(message);
  throw new DgitError(message, {
    hint: "Trust the signer's key with --keyring=FILE, or get Debian's keys: sudo apt install debian-keyring",
  });
}

async function readDestination({ repository }: Session, operand: string): Promise<Destination> {
  const name = operand.replace(/^(?:\+|\.\.)/, '');
  const ref = branchRef(name);
  const { tip, workTree } = await readBranchState(repository, ref);
  if (tip && workTree) {
    throw new DgitError(`${ref} is checked out in ${workTree}, so it cannot be imported into`, {
      hint: 'Import into another branch and merge that, or leave this one first: git checkout --detach',
    });
  }
  const ifExists = operand.startsWith('+') ? 'overwrite' : operand.startsWith('..') ? 'merge' : 'refuse';
  return { name, ref, ifExists, tip, unborn: workTree !== undefined };
}

/** The commit in the Dgit field, if there is one to be used. */
async function commitNamedBy(
  { options, reporter }: Invocation,
  { repository, distro }: Session,
  dsc: Dsc,
  { name, ref, ifExists, tip }: Destination,
): Promise<ObjectId | undefined> {
  const { config } = distro;
  const field = options.force.has('import-dsc-with-dgit-field') ? undefined : parseDgitField(dsc, config);
  if (!field) return undefined;
  const commit = await resolveDgitField({ repository, reporter, config, chase: options.chaseDscDistro }, dsc, field);
  if (tip && ifExists !== 'overwrite' && !(await isAncestor(repository, tip, commit))) {
    throw new DgitError(`the .dsc names the commit ${commit}, which is not a fast forward from ${ref}`, {
      hint: `Import into a new branch, or write +${name} to overwrite this one and lose its history.`,
    });
  }
  reporter.info(`the .dsc names the git commit ${commit}; using that`);
  return commit;
}

async function importAfresh(
  { importer }: Session,
  dsc: Dsc,
  pathOf: (name: string) => string,
  destination: Destination,
): Promise<ObjectId> {
  const { name, ref, ifExists, tip } = destination;
  if (tip && ifExists === 'refuse') {
    throw new DgitError(`the branch ${ref} already exists`, {
      hint: `Write ..${name} to merge the import into it, or +${name} to overwrite it and lose its history.`,
    });
  }
  const imported = await importSourcePackage(importer, dsc, pathOf);
  if (!tip || ifExists === 'overwrite') return imported;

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
    committer: identity,
    message,
  });
}
