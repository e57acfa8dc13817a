import { join } from 'node:path';
import { parseDsc, type Dsc } from '../debian/dsc.ts';
import { compareVersions } from '../debian/version.ts';
import type { Repository } from '../git/repository.ts';
import { sha256Of } from '../system/digests.ts';
import { DgitError } from '../system/error.ts';
import { readFileIfExists, writeFileAtomically } from '../system/files.ts';
import { DAMAGED_MIRROR } from './download.ts';
import type { PublishedSource } from './query.ts';
import { withoutPassword } from './url.ts';

export interface PublishedDsc extends PublishedSource {
  readonly dsc: Dsc;
}

async function readDscContent(repository: Repository, published: PublishedSource): Promise<Buffer | undefined> {
  const { dscUrl, sha256, downloader } = published;
  if (sha256 === undefined) return downloader.read(dscUrl);
  // The number is the format's version.
  const cache = join(repository.statePath('dsc-1'), sha256);
  const cached = readFileIfExists(cache);
  if (cached && sha256Of(cached) === sha256) return cached;
  const content = await downloader.read(dscUrl);
  if (!content?.length) return undefined;
  if (sha256Of(content) !== sha256) {
    throw new DgitError(
      `${withoutPassword(dscUrl)} has the SHA-256 ${sha256Of(content)}, but the archive lists ${sha256}`,
      { hint: DAMAGED_MIRROR },
    );
  }
  writeFileAtomically(cache, content, { durable: false });
  return content;
}

/** The first of the versions whose .dsc the mirror has. A mirror can lag behind the archive's index. */
export async function firstAvailableDsc(
  repository: Repository,
  source: string,
  versions: readonly PublishedSource[],
): Promise<PublishedDsc | undefined> {
  for (const published of versions) {
    const content = await readDscContent(repository, published);
    if (!content?.length) continue;
    const dsc = parseDsc(content, withoutPassword(published.dscUrl));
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
