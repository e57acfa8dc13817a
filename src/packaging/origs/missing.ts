// Getting origs that are not at hand: from tarball-dir, pristine-tar or the archive, and only then by making them.
import { existsSync, mkdirSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { basename, join } from 'node:path';
import { UNRELEASED } from '../../debian/changelog.ts';
import { parseOrigName } from '../../debian/names.ts';
import { splitVersion, type Version } from '../../debian/version.ts';
import { signaturesOf } from '../../dsc/orig-signatures.ts';
import { findOrigs } from '../../dsc/origs.ts';
import { checkOutPristineOrigs, checkOutSignature, describeStored, type PristineOrig } from '../../dsc/pristine-tar.ts';
import { DgitError, isFailure } from '../../system/error.ts';
import { once, sideBySide } from '../../system/promises.ts';
import { withScratchDirectory } from '../../system/scratch.ts';
import { command } from '../../system/shell.ts';
import { type GbpConf, readGbpConf } from '../gbp-conf.ts';
import type { PackageRevision } from '../revision.ts';
import type { Workspace } from '../workspace.ts';
import { makeOrigsFromGit, origSection } from './from-git.ts';
import {
  findUpstreamSource,
  inPristineTar,
  inTarballDirectory,
  signaturePolicy,
  type UpstreamSource,
} from './local-sources.ts';
import { restoreMainOrigTree } from './pristine-trees.ts';

/** An earlier release of the same upstream version, whose orig may be out in the world. */
export function earlierRelease({ changelog, entry }: PackageRevision): Version | undefined {
  const { upstream } = splitVersion(entry.version);
  const [, ...earlier] = changelog.newestFirst();
  return earlier.find(
    ({ version, distribution }) => distribution !== UNRELEASED && splitVersion(version).upstream === upstream,
  )?.version;
}

interface Search {
  readonly workspace: Workspace;
  readonly revision: PackageRevision;
  readonly conf: GbpConf;
  readonly directory: string;
  /** Whether the directory has no orig yet for the same component as this one. */
  readonly isWanted: (orig: { readonly name: string }) => boolean;
}

function requireSignature({ conf }: Search, origs: readonly { name: string; isSigned: boolean }[]): void {
  const unsigned = origs.find(({ name, isSigned }) => !isSigned && !parseOrigName(name)?.component);
  if (!unsigned || signaturePolicy(conf) !== 'on') return;
  throw new DgitError(`${unsigned.name} has no signature there, and gbp.conf has "upstream-signatures = on"`, {
    hint: `Put it into the build products directory with its .asc, or change that setting to auto.`,
  });
}

function fromTarballDirectory(search: Search, from: string): void {
  const {
    workspace,
    revision: { entry },
    conf,
    directory,
  } = search;
  const origs = findOrigs(from, entry.source, entry.version).filter(search.isWanted);
  if (origs.length === 0) return;
  requireSignature(
    search,
    origs.map(({ name, path }) => ({ name, isSigned: signaturesOf(path).length > 0 })),
  );
  const signatures = signaturePolicy(conf) === 'off' ? [] : origs.flatMap(({ path }) => signaturesOf(path));
  const names = origs.map(({ name }) => name);
  mkdirSync(directory, { recursive: true });
  for (const name of [...signatures.map((path) => basename(path)), ...names.toReversed()]) {
    if (existsSync(join(directory, name))) continue;
    // Only a dangling link can be in the way.
    rmSync(join(directory, name), { force: true });
    symlinkSync(join(from, name), join(directory, name));
  }
  workspace.reporter.info(`took ${names.join(', ')} from ${from}`);
}

/** Below this, regenerating a tarball is about as quick as asking the archive. */
const MANY_MEMBERS = 1000;

/**
 * pristine-tar compresses the tarball again, which for a large one takes far longer than a download. So the archive's
 * copy is taken if it has the checksum that the delta records.
 */
async function downloadedInstead({ workspace, revision, directory }: Search, orig: PristineOrig): Promise<boolean> {
  const { repository, reporter } = workspace;
  const { sha256, members } = await describeStored(repository, orig);
  if (!sha256 || members < MANY_MEMBERS) return false;
  const { downloadIdentical } = await import('../archive-access.ts');
  try {
    if (
      !(await downloadIdentical(
        { ...workspace, buildProductsDirectory: directory },
        revision.changelog,
        orig.name,
        sha256,
      ))
    )
      return false;
  } catch (error) {
    if (!(error instanceof DgitError)) throw error;
    reporter.debug(`not downloading ${orig.name}: ${error.message}`);
    return false;
  }
  if (orig.isSigned) await checkOutSignature(repository, orig, directory);
  reporter.info(`the archive's ${orig.name} is the one that pristine-tar has`);
  return true;
}

async function fromPristineTar(search: Search): Promise<void> {
  const { workspace, revision, conf, directory } = search;
  const all = await inPristineTar(workspace.repository, revision);
  const stored = all.filter(search.isWanted);
  requireSignature(search, stored);
  await restoreMainOrigTree(workspace.repository, conf, revision.entry.version, all);
  const origs = stored.map((orig) => ({ ...orig, isSigned: orig.isSigned && signaturePolicy(conf) !== 'off' }));
  const downloaded = await sideBySide(origs.map((orig) => downloadedInstead(search, orig)));
  await checkOutPristineOrigs(
    workspace.importer,
    origs.filter((_, index) => !downloaded[index]),
    directory,
  );
}

function warnOfMadeOrig(
  { workspace, revision, conf, directory }: Search,
  name: string,
  from: UpstreamSource,
  unasked?: DgitError,
): void {
  const { reporter } = workspace;
  const released = earlierRelease(revision);
  if (unasked) {
    reporter.warn(
      `cannot ask the archive whether it has this orig: ${unasked.message}\n` +
        "A push will ask again, and use the archive's if there is one.",
    );
  } else if (released) {
    reporter.warn(
      `the archive shows no orig of ${released}; if that was uploaded, use its orig in place of the made one`,
    );
  }
  if (signaturePolicy(conf) === 'on')
    reporter.warn('gbp.conf has "upstream-signatures = on", but a made orig has no signature');
  if (
    conf.boolean(origSection(conf, 'pristine-tar-commit'), 'pristine-tar-commit') &&
    workspace.host.downloads === 'kept'
  ) {
    const store = command`pristine-tar commit ${join(directory, name)} ${from.commit}`;
    reporter.warn(
      `pristine-tar-commit in gbp.conf is passed over, as the orig can be made again. To store it: ${store}`,
    );
  }
}

async function fromGit(search: Search, from: UpstreamSource, unasked: DgitError | undefined): Promise<void> {
  const {
    workspace,
    revision: { entry, format },
    conf,
    directory,
  } = search;
  const request = {
    ...from,
    source: entry.source,
    upstreamVersion: splitVersion(entry.version).upstream,
    format,
    conf,
  };
  mkdirSync(directory, { recursive: true });
  const names = await withScratchDirectory(directory, async (scratch) => {
    // A component that is there already stays.
    const origs = (await makeOrigsFromGit(workspace.importer, request, scratch)).filter(search.isWanted);
    for (const { name, path } of origs.toReversed()) renameSync(path, join(directory, name));
    return origs.map(({ name }) => name);
  });
  workspace.reporter.info(`made ${names.join(', ')} from ${from.description}`);
  warnOfMadeOrig(search, names[0] ?? '', from, unasked);
}

/** Brings the main orig and these components into `directory`. Returns nothing if it could, and else why each source failed. */
export async function fetchMissingOrigs(
  workspace: Workspace,
  revision: PackageRevision,
  directory: string,
  components: readonly string[],
): Promise<string[]> {
  const { repository } = workspace;
  const { entry, changelog, tree } = revision;
  const conf = await readGbpConf(repository, tree);
  const lacks = (wanted: string | undefined): boolean =>
    !findOrigs(directory, entry.source, entry.version).some(({ component }) => component === wanted);
  const search: Search = {
    workspace,
    revision,
    conf,
    directory,
    isWanted: ({ name }) => lacks(parseOrigName(name)?.component),
  };
  const upstreamSource = once(() =>
    // A bad value in gbp.conf must not keep the archive's orig from us.
    findUpstreamSource(workspace, conf, revision).catch((error: unknown) => {
      if (!isFailure(error)) throw error;
      return { obstacle: error.message };
    }),
  );
  const failures: string[] = [];
  // Once a source is seen to have the orig, a made one would be a second file under the same name.
  let mayMake = lacks(undefined);
  let unasked: DgitError | undefined;

  async function fromArchive(): Promise<void> {
    const { downloadOrigs, lookUpOrigs } = await import('../archive-access.ts');
    if (mayMake && 'commit' in (await upstreamSource())) {
      const answer = await lookUpOrigs(workspace, changelog);
      if (answer instanceof DgitError) unasked = answer;
      if (answer instanceof DgitError || answer.length === 0) return;
    }
    await downloadOrigs({ ...workspace, buildProductsDirectory: directory }, changelog);
  }

  const kept = inTarballDirectory(repository, conf, revision)?.directory;
  const sources: [string, () => Promise<void> | void][] = [
    ...(kept ? [[kept, () => fromTarballDirectory(search, kept)] as [string, () => void]] : []),
    ['pristine-tar', () => fromPristineTar(search)],
    ['the archive', fromArchive],
  ];
  for (const [name, obtain] of sources) {
    try {
      await obtain();
      if (![undefined, ...components].some(lacks)) return [];
      failures.push(`${name} does not have it`);
    } catch (error) {
      if (!(error instanceof DgitError)) throw error;
      failures.push(`cannot get it from ${name}: ${error.message}`);
      mayMake = false;
    }
  }
  if (!lacks(undefined)) return failures;
  const from = await upstreamSource();
  if ('obstacle' in from) return [...failures, from.obstacle];
  if (!mayMake) return [...failures, `it is not made from ${from.description}, as that could give a different file`];
  await fromGit(search, from, unasked);
  return [];
}
