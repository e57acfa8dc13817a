// What import-dsc and import-dscs share.
import { resolve } from 'node:path';
import { parseDgitField, resolveDgitField } from '../../archive/dgit-field.ts';
import { applyTreeSetup, automaticSetupSteps, planTreeSetup, warnOfLiveAttributes } from '../../archive/tree-setup.ts';
import { configSource, GitConfig } from '../../config/git-config.ts';
import type { Dsc } from '../../debian/dsc.ts';
import { intactFiles, linkFiles } from '../../dsc/local-files.ts';
import { signatureFault } from '../../dsc/verify.ts';
import { readBranchState } from '../../git/branch-state.ts';
import { EMPTY_TREE, type CommitId } from '../../git/object.ts';
import { runOperation } from '../../git/operation/operation.ts';
import { branchRef, type RefName } from '../../git/refs.ts';
import type { Host } from '../../packaging/host.ts';
import { type Workspace, openWorkspace, findCheckout } from '../../packaging/workspace.ts';
import { DgitError } from '../../system/error.ts';
import { command } from '../../system/shell.ts';
import type { FetchRequest } from '../fetch/suite.ts';

/** Settings are looked up by suite, and an import has none. */
const PSEUDO_SUITE = 'DGIT-IMPORT-DSC';

export interface ImportRequest extends Pick<FetchRequest, 'ignoreDgitField' | 'chaseDscDistro'> {
  /** A new branch, `+NAME` to overwrite one, or `..NAME` to merge into one. */
  readonly branch: string;
  /** Without this, a bad or missing signature is only a warning. */
  readonly requireValidSignature?: boolean;
}

/** A .dsc as a commit, which no ref names yet. */
export interface ImportedDsc {
  readonly dsc: Dsc;
  /** Where each of its files is. */
  readonly pathOf: (name: string) => string;
  readonly commit: CommitId;
  /** Whether the Dgit field was followed. The files have not been read then, and may be missing or wrong. */
  readonly usesDgitField: boolean;
}

export interface ImportPlan {
  readonly destination: Destination;
  /** What the branch is set to. Undefined if it has everything already. */
  readonly imported: ImportedDsc | undefined;
  /** For the reflog. */
  readonly reason: string;
}

export interface Destination {
  /** As typed, less any `+` or `..`. */
  readonly name: string;
  readonly ref: RefName;
  readonly ifExists: 'refuse' | 'overwrite' | 'merge';
  readonly tip: CommitId | undefined;
  /** Whether it is the branch that a new repository has checked out before its first commit. */
  readonly unborn: boolean;
}

/** Where the user has set no default distro, `old-dsc-distro` is the default for a .dsc, as it is in dgit. */
function withDefaultForDscs(config: GitConfig): GitConfig {
  const key = 'dgit.default.distro';
  // The last source is the built-in one.
  if (config.sources.slice(0, -1).some(({ values }) => values.has(key))) return config;
  const distro = config.get('dgit.default.old-dsc-distro');
  return distro === undefined ? config : config.under(configSource('old-dsc-distro', [[key, distro]]));
}

/** The distro is the user's choice alone. A .dsc may be a stranger's, and must not choose which programs are run. */
export async function openImportWorkspace(host: Host): Promise<Workspace> {
  const { location, config } = await findCheckout(host);
  return openWorkspace(host, { location, config: withDefaultForDscs(config) }, PSEUDO_SUITE);
}

export async function checkSignature(
  { host, repository, reporter }: Workspace,
  request: Omit<ImportRequest, 'branch'>,
  dsc: Dsc,
  content: Buffer,
): Promise<void> {
  const keyrings = (host.overrides.keyrings ?? []).map((path) => resolve(host.programs.cwd, path));
  const fault = dsc.signed ? await signatureFault(repository.programs, content, keyrings) : 'it is unsigned';
  if (fault === undefined) return;
  const message = `cannot verify the signature of ${dsc.origin}:${fault.includes('\n') ? '\n' : ' '}${fault}`;
  if (!request.requireValidSignature) return reporter.warn(message);
  throw new DgitError(message, {
    hint: "Trust the signer's key with --keyring=FILE, or get Debian's keys: sudo apt install debian-keyring",
  });
}

export function parseBranch(branch: string): Pick<Destination, 'name' | 'ref' | 'ifExists'> {
  const name = branch.replace(/^(?:\+|\.\.)/, '');
  const ifExists = branch.startsWith('+') ? 'overwrite' : branch.startsWith('..') ? 'merge' : 'refuse';
  return { name, ref: branchRef(name), ifExists };
}

export async function readDestination({ repository }: Workspace, branch: string): Promise<Destination> {
  const { name, ref, ifExists } = parseBranch(branch);
  const { tip, workTree } = await readBranchState(repository, ref);
  if (tip && workTree) {
    throw new DgitError(`${ref} is checked out in ${workTree}, so it cannot be imported into`, {
      hint: 'Import into another branch and merge that, or leave this one first: git checkout --detach',
    });
  }
  return { name, ref, ifExists, tip, unborn: workTree !== undefined };
}

export function refuseExistingBranch({ name, ref, ifExists, tip }: Destination): void {
  if (!tip || ifExists !== 'refuse') return;
  throw new DgitError(`the branch ${ref} already exists`, {
    hint: `Write ${command`..${name}`} to merge the import into it, or ${command`+${name}`} to overwrite it and lose its history.`,
  });
}

/** The commit in the Dgit field, if there is one to be used. */
export async function commitInDgitField(
  { repository, reporter, distro: { config } }: Workspace,
  request: Omit<ImportRequest, 'branch'>,
  dsc: Dsc,
): Promise<CommitId | undefined> {
  const field = request.ignoreDgitField ? undefined : parseDgitField(dsc, config);
  const chase = request.chaseDscDistro ?? true;
  // The settings of the distro that the field names serve only to reach its git server.
  const serverSettings = chase ? config : new GitConfig([]);
  return field && resolveDgitField({ repository, reporter, config: serverSettings, chase }, dsc, field);
}

function hasEverything({ host }: Workspace, { ref }: Destination): string {
  return `dgit: ${host.command}: ${ref} has all of these already`;
}

export function describeImport(workspace: Workspace, { destination, imported }: ImportPlan): void {
  const { host, reporter } = workspace;
  if (!imported) return reporter.info(hasEverything(workspace, destination));
  reporter.info(`dgit: ${host.command}: would set ${destination.ref} to ${imported.commit}`);
}

/** Sets the branch, and checks it out if it is a new repository's first. */
export async function applyImport(workspace: Workspace, { destination, imported, reason }: ImportPlan): Promise<void> {
  const { host, repository, reporter, distro, buildProductsDirectory } = workspace;
  if (!imported) return reporter.info(hasEverything(workspace, destination));
  const { ref, tip, unborn } = destination;
  const { dsc, pathOf, commit, usesDgitField } = imported;
  const files = unborn ? { from: EMPTY_TREE, to: commit } : undefined;
  if (files) {
    // Without this, the package's .gitattributes could change files as they are checked out.
    const steps = automaticSetupSteps(distro).filter((step) => step === 'gitattributes');
    await applyTreeSetup(repository, planTreeSetup(repository, distro, steps));
  }
  await warnOfLiveAttributes(repository, reporter, dsc.source, commit);
  linkFiles(usesDgitField ? await intactFiles(dsc, pathOf) : dsc.files, pathOf, buildProductsDirectory, reporter);

  // The operation comes last: once the branch exists, the same command is refused, and could not do what was left.
  const closing = `dgit: ${host.command}: results are in git ref ${ref}`;
  await runOperation(repository, { reason, files, refs: [{ ref, from: tip, to: commit }], closing, goesOn: false });
  reporter.info(closing);
}
