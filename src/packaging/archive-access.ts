import { dirname } from 'node:path';
import type { Archive } from '../archive/fetch.ts';
import { findGitServer } from '../archive/git-server.ts';
import { fetchedSuites } from '../archive/last-fetched.ts';
import { openQuery } from '../archive/open-query.ts';
import { type FileStore, obtainFiles } from '../archive/package-files.ts';
import { findPublishedOrigs, type FoundOrigs } from '../archive/published-origs.ts';
import type { Access, ArchiveQuery, PublishedFile } from '../archive/query.ts';
import { fallbackMirrors } from '../config/built-in.ts';
import { type Distro, refuseUnsupported } from '../config/distro.ts';
import { readRetryPolicy, withoutRetries } from '../config/retry-policy.ts';
import { type Changelog, topEntry, UNRELEASED } from '../debian/changelog.ts';
import { isPackageName } from '../debian/names.ts';
import { splitVersion, type Version } from '../debian/version.ts';
import { DgitError, usageError } from '../system/error.ts';
import { once } from '../system/promises.ts';
import { cacheDirectoryOf } from '../system/scratch.ts';
import { defaultSuite, type Host, programsFor, selectDistro } from './host.ts';
import { releasedSuite } from './suite.ts';
import type { Workspace } from './workspace.ts';

export function accessTo(host: Host, distro: Distro): Access {
  // `readonly = false` and --new bring in the /push settings too, but only to read.
  refuseUnsupported(distro.choice.pushing ? distro : distro.forReading());
  return {
    distro,
    reporter: host.reporter,
    programs: programsFor(host, distro),
    retryPolicy: readRetryPolicy(distro.config),
  };
}

function queryFor(host: Host, access: Access, source: string): ArchiveQuery {
  if (!isPackageName(source)) throw usageError(host, `"${source}" is not the name of a source package`);
  const { existingPackage = 'dpkg', mirrorFallback = true } = host.overrides;
  return openQuery({
    ...access,
    source,
    cacheDirectory: cacheDirectoryOf(access.programs),
    existingPackage,
    fallbackMirrors: mirrorFallback ? fallbackMirrors(access.distro) : [],
  });
}

/** Opens the archive for one package in the distro's suite. Nothing is contacted until a question is asked. */
export function openArchive({ host, distro }: Pick<Workspace, 'host' | 'distro'>, source: string): Archive {
  const access = accessTo(host, distro);
  return { source, query: queryFor(host, access, source), server: once(() => findGitServer(access, source)) };
}

/** The suite's highest version; undefined if it lacks the package. It fails soon if the archive cannot be reached. */
export async function highestVersion(
  { host, distro }: Pick<Workspace, 'host' | 'distro'>,
  source: string,
): Promise<Version | undefined> {
  const access = accessTo(host, distro);
  const query = queryFor(host, { ...access, retryPolicy: withoutRetries(access.retryPolicy) }, source);
  return (await query.versions())[0]?.version;
}

/** UNRELEASED is in no archive, so the suite of the last release stands in for it, or else one that was fetched. */
async function distroWithOrigs(
  { host, distro, repository }: Workspace,
  changelog: Changelog,
  source: string,
): Promise<Distro> {
  if (distro.choice.suite !== UNRELEASED) return distro;
  const suite =
    releasedSuite(changelog) ??
    (await fetchedSuites(repository, source))[0]?.suite ??
    defaultSuite(host, distro.config);
  return selectDistro(host, distro.config, suite);
}

/** What the archive has as the origs of the changelog's upstream version: in the workspace's suite, or else in any. */
export async function publishedOrigs(
  workspace: Workspace,
  changelog: Changelog,
  {
    source = topEntry(changelog).source,
    failsSoon = false,
  }: { readonly source?: string; readonly failsSoon?: boolean } = {},
): Promise<FoundOrigs> {
  const { host, importer } = workspace;
  const access = accessTo(host, await distroWithOrigs(workspace, changelog, source));
  const query = queryFor(
    host,
    failsSoon ? { ...access, retryPolicy: withoutRetries(access.retryPolicy) } : access,
    source,
  );
  return findPublishedOrigs(importer, query, source, splitVersion(topEntry(changelog).version).upstream);
}

/** For work that can go on without an answer: the archive's origs, or why it cannot be asked. */
export async function lookUpOrigs(
  workspace: Workspace,
  changelog: Changelog,
): Promise<readonly PublishedFile[] | DgitError> {
  try {
    return (await publishedOrigs(workspace, changelog, { failsSoon: true })).files;
  } catch (error) {
    // Rival origs are an answer.
    if (!(error instanceof DgitError) || error.kind === 'ambiguous') throw error;
    return error;
  }
}

export function fileStoreOf({ reporter, repository, buildProductsDirectory }: Workspace): FileStore {
  return { directory: buildProductsDirectory, parent: dirname(repository.location.top), reporter, repository };
}

/** Downloads into the build-products directory whatever origs the archive has of the changelog's upstream version. */
export async function downloadOrigs(workspace: Workspace, changelog: Changelog): Promise<void> {
  await obtainFiles(fileStoreOf(workspace), (await publishedOrigs(workspace, changelog)).files, 'fail');
}

/** Downloads an orig if the archive has it with this checksum. It fails soon, as the caller has another way to get it. */
export async function downloadIdentical(
  workspace: Workspace,
  changelog: Changelog,
  name: string,
  sha256: string,
): Promise<boolean> {
  const { files } = await publishedOrigs(workspace, changelog, { failsSoon: true });
  const identical = files.filter((file) => file.name === name && file.checksums.sha256 === sha256);
  await obtainFiles(fileStoreOf(workspace), identical, 'fail');
  return identical.length > 0;
}
