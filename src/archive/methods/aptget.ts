import { posix } from 'node:path';
import type { Distro } from '../../config/distro.ts';
import { MACHINE_MIRROR, MIRROR_DISTRO } from '../../config/mirror-distro.ts';
import { mapSuite } from '../../config/suites.ts';
import type { Paragraph } from '../../debian/deb822.ts';
import { type ListedFile, listedFiles } from '../../debian/file-list.ts';
import { isOrigOf } from '../../debian/names.ts';
import { parseVersion, type UpstreamVersion } from '../../debian/version.ts';
import { DgitError, errorMessage, isFailure } from '../../system/error.ts';
import { once, sideBySide } from '../../system/promises.ts';
import { type AptConfig, readAptConfig } from '../apt/apt-config.ts';
import type { CacheContext } from '../apt/cache.ts';
import { type AptRemote, downloadRelease, readRelease, verifyRelease } from '../apt/release.ts';
import { aptRemotes, knownSuites } from '../apt/remotes.ts';
import { newestRelease } from '../apt/rollback.ts';
import { listIndexes, readIndex } from '../apt/sources-index.ts';
import { readMachineSources, releaseDirectory } from '../apt/sources-list.ts';
import { findStanzas } from '../apt/stanzas.ts';
import { hasGitServer } from '../git-server.ts';
import { besideDsc, onFallbacks } from '../mirrors.ts';
import { searchPool } from '../pool-search.ts';
import { withUpstreamVersion } from '../published-origs.ts';
import {
  type ArchiveQuery,
  type PublishedFile,
  type PublishedSource,
  type QueryContext,
  UnknownSuiteError,
} from '../query.ts';
import { isPoolPath, joinUrl, withoutPassword } from '../url.ts';

export interface Listing extends PublishedSource {
  readonly files: readonly ListedFile[];
  /** The path of the .dsc, below the archive's top. */
  readonly path: string;
}

interface OpenedRemote {
  readonly remote: AptRemote;
  readonly release: Promise<Paragraph>;
}

export function readStanza({ source, downloader }: AptRemote, stanza: Paragraph, origin: string): Listing {
  const files = listedFiles(stanza, origin);
  const dsc = files.find(({ name }) => name.endsWith('.dsc'));
  const path = posix.join(stanza.get('Directory') ?? '.', dsc?.name ?? '');
  const sha256 = dsc?.checksums.sha256;
  if (sha256 === undefined || !isPoolPath(path)) {
    throw new DgitError(`${origin} does not give a usable place and SHA-256 for the .dsc, so it cannot be verified`, {
      hint: "Ask the archive's owner to make its indexes again with a current tool.",
    });
  }
  const version = parseVersion(stanza.require('Version', origin), origin);
  return { version, dscUrl: joinUrl(source.url, path), sha256, downloader, files, path };
}

/** Another suite's Release file has as good a signature as the right one. Like apt, we only warn. */
function warnOfOtherSuite({ reporter }: CacheContext, { source }: AptRemote, release: Paragraph): void {
  const names = [release.get('Suite'), release.get('Codename')].filter((name) => name !== undefined);
  const fits = (name: string): boolean => `/${source.suite}/`.includes(`/${name}/`);
  if (source.suite.endsWith('/') || names.length === 0 || names.some(fits)) return;
  reporter.warn(`the Release file in ${withoutPassword(releaseDirectory(source))} is that of ${names.join(', ')}`);
}

export async function readCurrentRelease(
  context: CacheContext & Pick<QueryContext, 'programs'>,
  remote: AptRemote,
): Promise<Paragraph> {
  const signed = await downloadRelease(remote);
  const release = await newestRelease(context, remote, signed, await verifyRelease(context.programs, remote, signed));
  warnOfOtherSuite(context, remote, release);
  return release;
}

function openRemote(context: QueryContext, remote: AptRemote): OpenedRemote {
  const release = readCurrentRelease(context, remote);
  // A failure is reported where the Release file is awaited.
  release.catch(() => {});
  return { remote, release };
}

async function searchRemote(context: QueryContext, { remote, release: reading }: OpenedRemote): Promise<Listing[]> {
  const release = await reading;
  const place = withoutPassword(releaseDirectory(remote.source));
  const indexes = listIndexes(remote, release);
  if (indexes.length === 0) {
    const { components } = remote.source;
    const which = components.includes('*') ? '' : ` for ${components.join(', ')}`;
    throw new DgitError(`the Release file in ${place} lists no Sources index with a SHA-256${which}`, {
      hint: `The archive may have only binary packages. Its components are: ${release.get('Components') ?? 'not listed'}`,
    });
  }
  const origin = `the entry for ${context.source} in ${place}`;
  const search = (index: AsyncIterable<Buffer>): Promise<Paragraph[]> =>
    findStanzas(index, context.source, context.programs.limits, origin);
  const stanzas = (await sideBySide(indexes.map((forms) => readIndex(context, remote, release, forms, search)))).flat();
  // Some versions are there only because a binary of another package was built with them.
  const current = stanzas.filter((stanza) => stanza.get('Extra-Source-Only') !== 'yes');
  return (current.length > 0 ? current : stanzas)
    .map((stanza) => readStanza(remote, stanza, origin))
    .map((listing) => ({ ...listing, fallbacks: onFallbacks(context, listing.path) }));
}

/** A machine often has vendors' archives, with no sources, under the same suite name as its distro's. */
async function searchAll(context: QueryContext, remotes: readonly OpenedRemote[]): Promise<Listing[]> {
  const outcomes = await Promise.allSettled(
    remotes.map(async (opened) => {
      const binariesOnly = remotes.length > 1 && listIndexes(opened.remote, await opened.release).length === 0;
      return binariesOnly ? [] : searchRemote(context, opened);
    }),
  );
  const found = outcomes.flatMap((outcome) => (outcome.status === 'fulfilled' ? outcome.value : []));
  for (const outcome of outcomes) {
    if (outcome.status === 'fulfilled') continue;
    if (found.length === 0) throw outcome.reason;
    context.reporter.warn(`leaving out one of apt's sources: ${errorMessage(outcome.reason)}`);
  }
  return found;
}

/**
 * An apt archive has no list of its suites, so we search those that we know of, by their signed indexes. Finding
 * nothing is an answer only if those are all that there are.
 */
async function searchKnownSuites(
  context: QueryContext,
  own: readonly OpenedRemote[],
  upstreamVersion: UpstreamVersion,
): Promise<PublishedFile[] | undefined> {
  const config = await readAptConfig(context.programs);
  const { suites, isComplete } = knownSuites(context, config);
  const others = suites
    .flatMap((suite) => aptRemotes(context, config, suite))
    .filter(({ source }) => !own.some(({ remote }) => releaseDirectory(remote.source) === releaseDirectory(source)))
    .map((remote) => openRemote(context, remote));
  const wanted = async (remotes: readonly OpenedRemote[]): Promise<Listing[]> =>
    withUpstreamVersion(await searchAll(context, remotes), upstreamVersion);
  let hasGaps = !isComplete;
  const searchOther = async (opened: OpenedRemote): Promise<Listing[]> => {
    try {
      return listIndexes(opened.remote, await opened.release).length > 0 ? await wanted([opened]) : [];
    } catch (error) {
      if (!isFailure(error)) throw error;
      context.reporter.warn(`not looking for origs in ${opened.remote.source.suite}: ${error.message}`);
      hasGaps = true;
      return [];
    }
  };
  const listings = (await sideBySide([wanted(own), ...others.map(searchOther)])).flat();
  const origs = listings.flatMap((listing) =>
    listing.files
      .filter(({ name }) => isOrigOf(name, context.source, upstreamVersion))
      .map((file) => ({ ...file, locations: besideDsc(listing, file.name) })),
  );
  return origs.length === 0 && hasGaps ? undefined : origs;
}

/**
 * With no settings to say what a suite is called, the name must lead back to the same place. A codename need not:
 * Ubuntu's jammy-updates has the codename jammy.
 */
async function nameOnBareMirror(context: QueryContext, { remote, release }: OpenedRemote): Promise<string> {
  const { suite } = context.distro.choice;
  const fields = await release;
  const codename = fields.get('Codename') ?? suite;
  if (fields.get('Suite') === suite && !suite.startsWith(codename) && /^\w[-+.\w]*$/.test(codename)) {
    const alias = aptRemotes(context, remote.config, codename).find(({ source }) => source.url === remote.source.url);
    const other = alias && (await readRelease(context.programs, alias).catch(() => undefined));
    if (other?.get('Suite') === suite) return codename;
  }
  return suite.replace(/^[./]+|(?<![./])[./]+$/g, '').replace(/[^-+.\w]/g, '-') || 'flat';
}

/** The codename, as in Debian's dgit, since a git server's branches go by it. */
function nameInDistro(distro: Distro, release: Paragraph): string {
  const { suite } = distro.choice;
  const name = mapSuite(distro, 'aptget-suite-rmap', release.get('Codename') ?? release.get('Suite') ?? suite);
  // With no server to agree with, jammy-updates need not share jammy's tracking ref.
  return !hasGitServer(distro) && release.get('Suite') === suite && suite.startsWith(`${name}-`) ? suite : name;
}

export function noMachineSource(config: AptConfig, suite: string): DgitError {
  const suites = [...new Set(readMachineSources(config).map((source) => source.suite))];
  return new UnknownSuiteError(
    `this machine has no apt source for the suite ${suite}; it has ${suites.join(', ') || 'none'}`,
    {
      hint: `Name one of those, or give an archive's URL in place of --mirror=${MACHINE_MIRROR}.`,
    },
  );
}

/** Reads an apt archive's signed indexes, trusting the keys that apt does and those of the `keyring` setting. */
export function aptgetQuery(context: QueryContext): ArchiveQuery {
  const { distro, programs } = context;
  const open = once(async (): Promise<[OpenedRemote, ...OpenedRemote[]]> => {
    const config = await readAptConfig(programs);
    const suite = mapSuite(distro, 'aptget-suite-map', distro.choice.suite);
    const [first, ...others] = aptRemotes(context, config, suite).map((remote) => openRemote(context, remote));
    if (!first) throw noMachineSource(config, suite);
    return [first, ...others];
  });
  const versions = once(async () => searchAll(context, await open()));
  const pool = searchPool(context);
  return {
    versions,
    async canonicalSuite() {
      const [first, ...others] = await open();
      if (others.length > 0) return distro.choice.suite;
      if (distro.base === MIRROR_DISTRO) return nameOnBareMirror(context, first);
      return nameInDistro(distro, await first.release);
    },
    async checksumsOfFile(name) {
      const files = (await versions()).flatMap((listing) => listing.files);
      const listed = files.flatMap((file) => (file.name === name && file.checksums.sha256) || []);
      // What this suite lacks can safely be uploaded again, should another suite have it.
      return listed.length > 0 ? listed : ((await pool.checksumsOfFile(name)) ?? []);
    },
    origsInAllSuites: async (upstreamVersion) => searchKnownSuites(context, await open(), upstreamVersion),
    isWhollyNew: async () => (await versions()).length === 0 && pool.isWhollyNew(),
  };
}
