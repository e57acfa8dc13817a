import { dirname, join } from 'node:path';
import { type Archive, type FetchPlan, type FetchRules, fetchSuite } from '../../archive/fetch.ts';
import { findGitServer } from '../../archive/git-server.ts';
import { openQuery } from '../../archive/open-query.ts';
import { type FileStore, obtainFiles } from '../../archive/package-files.ts';
import { findPublishedOrigs, type FoundOrigs } from '../../archive/published-origs.ts';
import type { Access, ArchiveQuery } from '../../archive/query.ts';
import type { Distro } from '../../config/distro.ts';
import { fallbackMirrors } from '../../config/mirror-fallback.ts';
import { impatient, readPatience } from '../../config/patience.ts';
import { refuseUnsupported } from '../../config/unsupported.ts';
import { parseChangelog, UNRELEASED } from '../../debian/changelog.ts';
import { isPackageName } from '../../debian/names.ts';
import { splitVersion, type Version } from '../../debian/version.ts';
import { type RefUpdate, updateRefs } from '../../git/refs.ts';
import { decodeBytes } from '../../system/bytes.ts';
import { cacheDirectoryOf } from '../../system/cache-directory.ts';
import { readFileIfExists } from '../../system/files.ts';
import { once } from '../../system/once.ts';
import { type Invocation, usageError } from '../invocation.ts';
import { rewritesHistory } from '../options.ts';
import { programsFor, selectDistro, type Session } from '../session.ts';
import { releasedSuite } from './working-suite.ts';

export function accessTo(invocation: Invocation, distro: Distro): Access {
  const { reporter } = invocation;
  // `readonly = false` and --new bring in the /push settings too, but only to read.
  refuseUnsupported(distro.choice.pushing ? distro : distro.forReading());
  return { distro, reporter, programs: programsFor(invocation, distro), patience: readPatience(distro.config) };
}

function queryFor(invocation: Invocation, access: Access, source: string): ArchiveQuery {
  if (!isPackageName(source)) throw usageError(invocation, `"${source}" is not the name of a source package`);
  return openQuery({
    ...access,
    source,
    cacheDirectory: cacheDirectoryOf(access.programs),
    existingPackage: invocation.options.existingPackage ?? 'dpkg',
    fallbackMirrors: invocation.options.mirrorFallback ? fallbackMirrors(access.distro) : [],
  });
}

/** A package in the session's suite. Nothing is contacted until it is asked. */
export function openArchive(invocation: Invocation, { distro }: Pick<Session, 'distro'>, source: string): Archive {
  const access = accessTo(invocation, distro);
  return { source, query: queryFor(invocation, access, source), server: once(() => findGitServer(access, source)) };
}

/** The suite's highest version; undefined if it lacks the package. It fails soon if the archive cannot be reached. */
export async function highestVersion(
  invocation: Invocation,
  { distro }: Pick<Session, 'distro'>,
  source: string,
): Promise<Version | undefined> {
  const access = accessTo(invocation, distro);
  const query = queryFor(invocation, { ...access, patience: impatient(access.patience) }, source);
  return (await query.versions())[0]?.version;
}

function dgitFieldRule({ options }: Invocation, distro: Distro): FetchRules['dgitField'] {
  if (options.force.has('import-dsc-with-dgit-field')) return 'ignore';
  if (options.chaseDscDistro) return 'chase';
  if (!distro.boolean('chase-dsc-distro', true)) return 'if-here';
  return options.chaseDscDistro === false ? 'here' : 'chase';
}

/** Fetches objects and origs, but moves no ref. With `--dry-run` it leaves the build-products directory alone too. */
export async function planFetch(invocation: Invocation, session: Session, archive: Archive): Promise<FetchPlan> {
  const { options } = invocation;
  return fetchSuite(session.importer, archive, {
    buildProductsDirectory: session.buildProductsDirectory,
    dryRun: options.run === 'dry',
    allRefs: rewritesHistory(options),
    anyFormat: options.force.has('unsupported-source-format'),
    dgitField: dgitFieldRule(invocation, session.distro),
  });
}

/** Moves the tracking ref and copies the server's tags, in one transaction. */
export async function applyFetch(
  { repository, distro }: Session,
  { updates }: { readonly updates: readonly RefUpdate[] },
): Promise<void> {
  if (updates.length === 0) return;
  // The remote has no URL, so "git remote update" must pass it by.
  const key = 'remote.dgit.skipdefaultupdate';
  if (distro.config.getAll(key).length === 0) await repository.git(['config', key, 'true']);
  await updateRefs(repository, updates, `dgit fetch ${distro.choice.suite}`);
}

/** UNRELEASED is in no archive, so the suite of the changelog's last release stands in for it. */
function distroWithOrigs(invocation: Invocation, { repository, distro }: Session): Distro {
  if (distro.choice.suite !== UNRELEASED) return distro;
  const changelog = readFileIfExists(join(repository.location.top, 'debian/changelog'));
  const suite = changelog && releasedSuite(parseChangelog(decodeBytes(changelog)));
  return suite ? selectDistro(invocation, distro.config, suite) : distro;
}

/** What the archive has as the origs of a version's upstream version: in the session's suite, or else in any. */
export async function publishedOrigs(
  invocation: Invocation,
  session: Session,
  source: string,
  version: Version,
): Promise<FoundOrigs> {
  const { query } = openArchive(invocation, { distro: distroWithOrigs(invocation, session) }, source);
  return findPublishedOrigs(session.importer, query, source, splitVersion(version).upstream);
}

export function fileStoreOf({ reporter }: Invocation, { repository, buildProductsDirectory }: Session): FileStore {
  return { directory: buildProductsDirectory, parent: dirname(repository.location.top), reporter };
}

/** Downloads into the build-products directory whatever origs the archive has of a version's upstream version. */
export async function downloadOrigs(
  invocation: Invocation,
  session: Session,
  source: string,
  version: Version,
): Promise<void> {
  const { files } = await publishedOrigs(invocation, session, source, version);
  await obtainFiles(fileStoreOf(invocation, session), files, 'fail');
}
