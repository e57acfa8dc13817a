import { join } from 'node:path';
import { parseDsc, type Dsc } from '../debian/dsc.ts';
import { compareVersions, type Version } from '../debian/version.ts';
import type { Repository } from '../git/repository.ts';
import { sha256Of } from '../system/digests.ts';
import { DgitError, isFailure } from '../system/error.ts';
import { readFileIfExists, writeFileAtomically } from '../system/files.ts';
import type { Reporter } from '../system/reporter.ts';
import { DAMAGED_MIRROR } from './download.ts';
import type { PublishedSource } from './query.ts';
import { withoutPassword } from './url.ts';

export interface PublishedDsc extends PublishedSource {
  readonly dsc: Dsc;
}

export interface DscReader {
  /** Keeps each .dsc whose checksum the archive gives. */
  readonly repository?: Repository;
  readonly reporter?: Reporter;
}

interface DscContent {
  readonly content: Buffer;
  readonly url: string;
}

async function downloadDsc({ reporter }: DscReader, published: PublishedSource): Promise<DscContent | undefined> {
  const size = published.files?.find(({ name }) => published.dscUrl.endsWith(`/${name}`))?.size;
  const onMirror = await published.downloader.read(published.dscUrl, size);
  if (onMirror?.length) return { content: onMirror, url: published.dscUrl };
  for (const { url, downloader } of published.fallbacks ?? []) {
    try {
      const content = await downloader.read(url, size);
      if (content?.length) return { content, url };
    } catch (error) {
      // A fallback that is down leaves us no worse off than having none.
      if (!isFailure(error)) throw error;
      reporter?.warn(`the fallback mirror is of no use: ${error.message}`);
    }
  }
  return undefined;
}

async function readDscContent(reader: DscReader, published: PublishedSource): Promise<DscContent | undefined> {
  const { dscUrl, sha256 } = published;
  if (sha256 === undefined) return downloadDsc(reader, published);
  // The number is the format's version.
  const cache = reader.repository && join(reader.repository.statePath('dsc-1'), sha256);
  const cached = cache === undefined ? undefined : readFileIfExists(cache);
  if (cached && sha256Of(cached) === sha256) return { content: cached, url: dscUrl };
  const found = await downloadDsc(reader, published);
  if (!found) return undefined;
  if (sha256Of(found.content) !== sha256) {
    throw new DgitError(
      `${withoutPassword(found.url)} has the SHA-256 ${sha256Of(found.content)}, but the archive lists ${sha256}`,
      { hint: DAMAGED_MIRROR },
    );
  }
  if (cache !== undefined) writeFileAtomically(cache, found.content, { durable: false });
  return found;
}

/** The package exists, so this is never the error of kind `absent`. */
export function unobtainablePackage(source: string, version: Version, suite?: string): DgitError {
  const listing = `${source} ${version}${suite === undefined ? '' : ` in ${suite}`}`;
  return new DgitError(`archive skew: the archive lists ${listing}, but its .dsc is not on the mirror`, {
    hint: "The mirror may lag behind. Try again later, or name another in the distro's mirror or mirror-fallback setting.",
  });
}

/** As `findAvailableDsc`, but undefined only if no version is listed. */
export async function firstAvailableDsc(
  repository: Repository,
  source: string,
  versions: readonly PublishedSource[],
): Promise<PublishedDsc | undefined> {
  const published = await findAvailableDsc({ repository }, source, versions);
  if (!published && versions[0]) throw unobtainablePackage(source, versions[0].version);
  return published;
}

/** The first of the versions whose .dsc can be had. A mirror can lag behind the archive's index. */
export async function findAvailableDsc(
  reader: DscReader,
  source: string,
  versions: readonly PublishedSource[],
): Promise<PublishedDsc | undefined> {
  for (const published of versions) {
    const found = await readDscContent(reader, published);
    if (!found) continue;
    const dsc = parseDsc(found.content, withoutPassword(found.url));
    const hint = "Report this to the archive's owner.";
    if (dsc.source !== source || compareVersions(dsc.version, published.version) !== 0) {
      throw new DgitError(
        `${dsc.origin} is ${dsc.source} ${dsc.version}, but the archive lists it as ${source} ${published.version}`,
        { hint },
      );
    }
    const stray = dsc.files.find(({ name }) => !name.startsWith(`${source}_`));
    if (stray) throw new DgitError(`${dsc.origin} lists ${stray.name}, whose name does not start ${source}_`, { hint });
    return { ...published, dsc };
  }
  return undefined;
}
