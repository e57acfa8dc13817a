// What import-dsc and import-dscs share.
import { resolve } from 'node:path';
import { parseDgitField, resolveDgitField } from '../../archive/dgit-field.ts';
import { applyTreeSetup, automaticSetupSteps, planTreeSetup } from '../../archive/tree-setup.ts';
import { configSource, GitConfig } from '../../config/git-config.ts';
import type { Dsc } from '../../debian/dsc.ts';
import { signatureFault } from '../../dsc/signature.ts';
import { readBranchState } from '../../git/branch-state.ts';
import { advanceHead } from '../../git/checkout/work-tree.ts';
import type { ObjectId } from '../../git/object.ts';
import { branchRef, updateRefs, type RefName } from '../../git/refs.ts';
import { type Workspace, openWorkspace, findCheckout } from '../../packaging/workspace.ts';
import { DgitError } from '../../system/error.ts';
import type { Invocation } from '../invocation.ts';
import { hostOf } from '../requests.ts';

/** Settings are looked up by suite, and an import has none. */
const PSEUDO_SUITE = 'DGIT-IMPORT-DSC';

export interface Destination {
  /** As typed, less any `+` or `..`. */
  readonly name: string;
  readonly ref: RefName;
  readonly ifExists: 'refuse' | 'overwrite' | 'merge';
  readonly tip: ObjectId | undefined;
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
export async function openImportWorkspace(invocation: Invocation): Promise<Workspace> {
  const { location, config } = await findCheckout(hostOf(invocation));
  return openWorkspace(hostOf(invocation), { location, config: withDefaultForDscs(config) }, PSEUDO_SUITE);
}

export async function checkSignature(
  { options, ownOptions, programs, reporter }: Invocation,
  { repository }: Workspace,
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

export async function readDestination({ repository }: Workspace, operand: string): Promise<Destination> {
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

export function refuseExistingBranch({ name, ref, ifExists, tip }: Destination): void {
  if (!tip || ifExists !== 'refuse') return;
  throw new DgitError(`the branch ${ref} already exists`, {
    hint: `Write ..${name} to merge the import into it, or +${name} to overwrite it and lose its history.`,
  });
}

/** The commit in the Dgit field, if there is one to be used. */
export async function commitInDgitField(
  { options, reporter }: Invocation,
  { repository, distro: { config } }: Workspace,
  dsc: Dsc,
): Promise<ObjectId | undefined> {
  const field = options.force.has('import-dsc-with-dgit-field') ? undefined : parseDgitField(dsc, config);
  const chase = options.chaseDscDistro ?? true;
  // The settings of the distro that the field names serve only to reach its git server.
  const serverSettings = chase ? config : new GitConfig([]);
  return field && resolveDgitField({ repository, reporter, config: serverSettings, chase }, dsc, field);
}

/** Also checks the commit out, if the branch is a new repository's first. */
export async function setDestination(
  { repository, distro }: Workspace,
  { ref, tip, unborn }: Destination,
  commit: ObjectId,
  reason: string,
): Promise<void> {
  if (!unborn) return updateRefs(repository, [{ ref, from: tip, to: commit }], reason);
  // Without this, the package's .gitattributes could change files as they are checked out.
  const steps = automaticSetupSteps(distro).filter((step) => step === 'gitattributes');
  await applyTreeSetup(repository, planTreeSetup(repository, distro, steps));
  await advanceHead(repository, undefined, commit, reason);
}
