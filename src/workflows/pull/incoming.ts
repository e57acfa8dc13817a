// The upload that a pull takes in: a suite's, or a .dsc.
import { basename, dirname, resolve } from 'node:path';
import { findDgitCommit, parseDgitField } from '../../archive/dgit-field.ts';
import { importInHead } from '../../archive/imports-in-head.ts';
import { importSourcePackage } from '../../dsc/import.ts';
import { intactFiles, linkFiles, locateFiles, readDscFile } from '../../dsc/local-files.ts';
import { findOrigs, type Orig } from '../../dsc/origs.ts';
import type { CommitId } from '../../git/object.ts';
import type { RefUpdate } from '../../git/refs.ts';
import type { Host } from '../../packaging/host.ts';
import { requireOrigs } from '../../packaging/origs/obtain.ts';
import { type PackageRevision, readRevision } from '../../packaging/revision.ts';
import type { Checkout, Workspace } from '../../packaging/workspace.ts';
import { DgitError } from '../../system/error.ts';
import { once } from '../../system/promises.ts';
import { silentReporter } from '../../system/reporter.ts';
import { scratchUntilExit } from '../../system/scratch.ts';
import { command } from '../../system/shell.ts';
import { applySuites, describeSuites, type SuitesRequest } from '../fetch/fetch.ts';
import { packageToFetch } from '../fetch/what-to-fetch.ts';
import { checkSignature, commitInDgitField, type ImportRequest } from '../import/importing.ts';
import { DIRECT_ACCESS, type SuiteAccess } from './suite-access.ts';

export interface IncomingRequest extends SuitesRequest, Pick<ImportRequest, 'requireValidSignature'> {
  readonly access?: SuiteAccess;
}

export interface Incoming {
  /** As dpkg-source unpacks it. */
  readonly revision: PackageRevision;
  /** The suite or the file, for the merge's message. */
  readonly name: string;
  /** What `git merge` is given. */
  readonly mergeTarget: string;
  /** Words for "dgit ok: … and merged". */
  readonly done: string;
  readonly origs: () => Promise<readonly Orig[]>;
  /** What the fetch has yet to do to the refs. */
  readonly updates: readonly RefUpdate[];
  /** Where a .dsc was taken from. */
  readonly directory?: string;
  /** Does, or only describes, what stands even if the merge fails. */
  readonly apply: () => Promise<void>;
  readonly describe: () => Promise<void>;
}

export function isDscOperand(operand: string): boolean {
  return operand.endsWith('.dsc');
}

export async function fetchIncoming(host: Host, checkout: Checkout, request: IncomingRequest): Promise<Incoming> {
  const fetched = await (request.access ?? DIRECT_ACCESS).fetch(host, checkout, request);
  const { workspace, canonicalSuite: name, trackingRef, updates } = fetched;
  const revision = await readRevision(workspace, fetched.tip.commit);
  return {
    revision,
    name,
    mergeTarget: trackingRef,
    done: `fetched to ${trackingRef}`,
    origs: once(async () => (await requireOrigs(workspace, revision)).origs),
    updates,
    apply: () => applySuites(fetched),
    describe: () => describeSuites(fetched),
  };
}

/** A file is used as it is. The commit in its Dgit field is taken if it is here, and fetched only on request. */
export async function readDscIncoming(
  workspace: Workspace,
  checkout: Checkout,
  typed: string,
  request: IncomingRequest,
): Promise<Incoming> {
  const { host, importer, repository, reporter, distro, buildProductsDirectory: products } = workspace;
  const path = resolve(host.programs.cwd, typed);
  const { dsc, content } = readDscFile(path, importer.limits);
  const source = packageToFetch(checkout, request.source);
  if (dsc.source !== source) {
    throw new DgitError(`${typed} is the package ${dsc.source}, but this branch has ${source}`, {
      hint: `If the package was renamed, add: ${command`-p ${dsc.source}`}`,
    });
  }
  await checkSignature(workspace, request, dsc, content);
  const pathOf = await locateFiles(dsc, path, products, reporter);
  const field = request.ignoreDgitField ? undefined : parseDgitField(dsc, distro.config);
  const named = request.chaseDscDistro
    ? await commitInDgitField(workspace, request, dsc)
    : field && (await findDgitCommit({ repository, reporter, config: distro.config, chase: false }, dsc, field));
  const importIt = async (): Promise<CommitId> => {
    const imported = await importSourcePackage(importer, dsc, pathOf);
    return (await importInHead(repository, imported)) ?? imported;
  };
  const commit = named ?? (await importIt());
  const files = named ? await intactFiles(dsc, pathOf) : dsc.files;
  const revision = await readRevision(workspace, commit);
  const origs = once(async () => {
    const directory = scratchUntilExit(repository.scratchParent);
    linkFiles(files, pathOf, directory, silentReporter);
    const found = findOrigs(directory, dsc.source, dsc.version);
    return found.length > 0 ? found : (await requireOrigs(workspace, revision)).origs;
  });
  return {
    revision,
    name: basename(path),
    mergeTarget: commit,
    done: `imported ${basename(path)}`,
    origs,
    updates: [],
    directory: dirname(path),
    apply: async () => linkFiles(files, pathOf, products, reporter),
    describe: async () => {},
  };
}
