// An old Release file keeps its good signature, so a stale or hostile mirror can serve it to hide newer uploads.
import { createHash } from 'node:crypto';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import type { Paragraph } from '../../debian/deb822.ts';
import { DgitError, isFailure } from '../../system/error.ts';
import { readFileIfExists, writeFileAtomically } from '../../system/files.ts';
import type { QueryContext } from '../query.ts';
import { withoutPassword } from '../url.ts';
import { type CacheContext, ifCacheWorks } from './cache.ts';
import { type AptRemote, isChecked, type SignedRelease, verifyRelease } from './release.ts';
import { releaseDirectory } from './sources-list.ts';

type Context = CacheContext & Pick<QueryContext, 'programs'>;

// The numbers are the formats' versions.
const DATES = 'release-dates-1';
const RELEASES = 'releases-1';

/** One file, so that a signature is never parted from its text: a line with any detached one in base64, then the text. */
function encodeRelease({ content, detached }: SignedRelease): Buffer {
  return Buffer.concat([Buffer.from(`${detached?.toString('base64') ?? ''}\n`), content]);
}

function decodeRelease(stored: Buffer, origin: string): SignedRelease {
  const end = stored.indexOf('\n');
  const detached = end > 0 ? Buffer.from(stored.toString('latin1', 0, end), 'base64') : undefined;
  return { origin, content: stored.subarray(end + 1), detached };
}

function timeOf(date: string | undefined): number {
  return Date.parse(date ?? '') || 0;
}

/** Reads the cached Release file and verifies it afresh, as it may have expired, and this run may trust other keys. */
async function readStoredRelease(context: Context, remote: AptRemote, path: string): Promise<Paragraph | undefined> {
  const stored = ifCacheWorks(context.reporter, () => readFileIfExists(path));
  try {
    return stored && (await verifyRelease(context.programs, remote, decodeRelease(stored, path)));
  } catch (error) {
    if (!isFailure(error)) throw error;
    context.reporter.debug(error.message);
    return undefined;
  }
}

/**
 * Remembers a verified Release file. If it is older than the last from the same place, that one is used in its stead,
 * as apt does; and where that one is lost or no longer valid, the older one is refused.
 */
export async function newestRelease(
  context: Context,
  remote: AptRemote,
  signed: SignedRelease,
  release: Paragraph,
): Promise<Paragraph> {
  const { cacheDirectory, reporter } = context;
  const place = withoutPassword(releaseDirectory(remote.source));
  const name = createHash('sha1').update(place).digest('hex');
  const [datePath, releasePath] = [join(cacheDirectory, DATES, name), join(cacheDirectory, RELEASES, name)];
  if (!isChecked(remote, 'check-date')) {
    // An unchecked date could lie in the future, and bar every later file.
    for (const path of [datePath, releasePath]) ifCacheWorks(reporter, () => rmSync(path, { force: true }));
    return release;
  }
  const date = release.get('Date');
  const last = ifCacheWorks(reporter, () => readFileIfExists(datePath)?.toString());
  if (timeOf(date) >= timeOf(last)) {
    const store = (path: string, content: Buffer): void => {
      if (!readFileIfExists(path)?.equals(content)) writeFileAtomically(path, content, { durable: false });
    };
    if (date === undefined) return release;
    ifCacheWorks(reporter, () => store(releasePath, encodeRelease(signed)));
    ifCacheWorks(reporter, () => store(datePath, Buffer.from(date)));
    return release;
  }

  const message = `the Release file in ${place} has gone back: its date is ${date ?? 'missing'}, but was ${last}`;
  const toAccept = 'If the archive was put back on purpose, run this once with: --apt-get:-oAcquire::Check-Date=false';
  const kept = await readStoredRelease(context, remote, releasePath);
  if (!kept || timeOf(kept.get('Date')) < timeOf(last)) {
    throw new DgitError(message, {
      hint: `The mirror may be out of date. Try again later, or use another mirror.\n${toAccept}`,
    });
  }
  reporter.warn(`${message}. The mirror may lag, so the newer one, from the cache, is used.\n${toAccept}`);
  return kept;
}
