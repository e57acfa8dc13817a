// A made orig only stands in. An archive keeps one orig of a version for good, so a build and a push look again for the
// real one, which a co-maintainer may since have uploaded or stored.
import { rmSync } from 'node:fs';
import type { PublishedFile } from '../../archive/query.ts';
import type { ListedFile } from '../../debian/file-list.ts';
import { parseOrigName } from '../../debian/names.ts';
import { splitVersion } from '../../debian/version.ts';
import { findMadeOrigs, isMadeOrig, madeFrom, type MadeOrig } from '../../dsc/made-origs.ts';
import { describeStored } from '../../dsc/pristine-tar.ts';
import { resolveTree, tagRef } from '../../git/refs.ts';
import { digestFile } from '../../system/digests.ts';
import { DgitError, explain } from '../../system/error.ts';
import { scratchUntilExit } from '../../system/scratch.ts';
import { command } from '../../system/shell.ts';
import { fileStoreOf, lookUpOrigs, publishedOrigs } from '../archive-access.ts';
import { readGbpConf } from '../gbp-conf.ts';
import type { PackageRevision } from '../revision.ts';
import { origDirectories, type Workspace } from '../workspace.ts';
import { obtainFiles } from '../../archive/package-files.ts';
import { inPristineTar, inTarballDirectory } from './local-sources.ts';
import { earlierRelease, fetchMissingOrigs } from './missing.ts';

/** Whether tarball-dir, or else pristine-tar, has another main orig than the made one. */
async function isSupersededHere({ repository }: Workspace, revision: PackageRevision, made: readonly MadeOrig[]) {
  const isMain = ({ name }: { name: string }): boolean => parseOrigName(name)?.component === undefined;
  const ours = made.find(isMain);
  if (!ours) return false;
  const kept = inTarballDirectory(repository, await readGbpConf(repository, revision.tree), revision)?.origs.find(
    isMain,
  );
  if (kept) return (await digestFile(kept.path, ['sha256'])).sha256 !== ours.sha256;
  const stored = (await inPristineTar(repository, revision)).find(isMain);
  if (!stored) return false;
  return (
    stored.name !== ours.name || ((await describeStored(repository, stored)).sha256 ?? ours.sha256) !== ours.sha256
  );
}

/**
 * A file that was since taken out of the tag would pass for one that git merely lacks, and be uploaded. The orig is not
 * made again unasked, as it may be waiting in the archive's queue.
 */
async function refuseIfTagMoved({ repository }: Workspace, made: readonly MadeOrig[]): Promise<void> {
  for (const orig of made) {
    const from = madeFrom(repository, orig);
    const tree = from && (await resolveTree(repository, tagRef(from.tag)));
    if (!tree || tree === from.tree) continue;
    throw new DgitError(`${orig.name} was made from the tag ${from.tag}, which has other files now`, {
      hint:
        `To have it made again: ${command`rm ${made.map(({ path }) => path)}`}\n` +
        'If it was uploaded, put the tag back; the new files then need an upstream version of their own.',
    });
  }
}

/**
 * Replaces the made origs at hand if there now are real ones. An archive that cannot be asked leaves them as they are.
 * Where downloads are temporary, nothing is replaced, and the workspace that is returned finds the real ones first.
 */
export async function replaceMadeOrigs(
  workspace: Workspace,
  revision: PackageRevision,
  { asksArchive = true } = {},
): Promise<Workspace> {
  const { repository, reporter, host, buildProductsDirectory } = workspace;
  const { entry, changelog } = revision;
  const made = await findMadeOrigs(
    repository,
    origDirectories(workspace),
    entry.source,
    splitVersion(entry.version).upstream,
  );
  if (made.length === 0) return workspace;
  const scratch = host.downloads === 'kept' ? undefined : scratchUntilExit(repository.scratchParent);

  const answer = asksArchive ? await lookUpOrigs(workspace, changelog) : [];
  if (answer instanceof DgitError) {
    reporter.warn(`${made[0]?.name} was made from git, and the archive cannot be asked for its own: ${answer.message}`);
  } else if (answer.length > 0) {
    const { files } = await publishedOrigs(workspace, changelog);
    const store = fileStoreOf(workspace);
    await obtainFiles(scratch ? { ...store, directory: scratch, parent: scratch } : store, files, 'fail');
    return { ...workspace, origDirectory: scratch };
  }

  if (!(await isSupersededHere(workspace, revision, made))) {
    await refuseIfTagMoved(workspace, made);
    return workspace;
  }
  reporter.info(`${made[0]?.name} was made from git, and now gives way to the real orig`);
  if (!scratch) for (const { path } of made) rmSync(path, { force: true });
  const failures = await fetchMissingOrigs(workspace, revision, scratch ?? buildProductsDirectory, []);
  if (failures.length === 0) return { ...workspace, origDirectory: scratch };
  throw new DgitError(['cannot get the real orig', ...failures].join('\n  '), {
    hint: `Put it into ${buildProductsDirectory}.`,
  });
}

/**
 * Why an upload of these files must not be made, if a made orig among them has a rival in the archive. An archive that
 * cannot be asked is an error.
 */
export async function rivalOfMadeOrig(
  workspace: Workspace,
  revision: PackageRevision,
  listed: readonly ListedFile[],
): Promise<string | undefined> {
  const made = listed.filter(({ name, checksums }) => isMadeOrig(workspace.repository, name, checksums.sha256 ?? ''));
  if (!made[0]) return undefined;
  const { files, isUncertain } = await publishedOrigs(workspace, revision.changelog).catch((error: unknown) => {
    const context = `${made[0]?.name} was made from git, and the archive cannot be asked whether it has its own`;
    throw explain(error, context, 'Try again when the archive answers.');
  });
  const released = earlierRelease(revision);
  if (files.length === 0 && (isUncertain || released)) {
    const doubt = released
      ? `the archive shows no orig of ${released}`
      : "the archive's other suites cannot be searched";
    workspace.reporter.warn(
      `${made[0].name} was made from git, and ${doubt}; the upload is rejected if it has another`,
    );
  }
  const superseded = made.find((orig) => files.length > 0 && !files.some((file) => isSameFile(file, orig)));
  return (
    superseded &&
    `${superseded.name} was made from git, but the archive has its own: ${files.map(({ name }) => name).join(', ')}`
  );
}

export async function checkMadeOrigs(
  workspace: Workspace,
  revision: PackageRevision,
  listed: readonly ListedFile[],
): Promise<void> {
  const rival = await rivalOfMadeOrig(workspace, revision, listed);
  if (rival) throw new DgitError(rival, { hint: "Get the archive's, and build again: dgit download-unfetched-origs" });
}

function isSameFile(file: PublishedFile, orig: ListedFile): boolean {
  const shared = (Object.keys(file.checksums) as (keyof ListedFile['checksums'])[]).filter(
    (each) => file.checksums[each] && orig.checksums[each],
  );
  return (
    file.name === orig.name &&
    shared.length > 0 &&
    shared.every((each) => file.checksums[each] === orig.checksums[each])
  );
}
