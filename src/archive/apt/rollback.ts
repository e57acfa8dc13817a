// An old Release file keeps its good signature, so a stale or hostile mirror can serve it to hide newer uploads.
import { createHash } from 'node:crypto';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import type { Paragraph } from '../../debian/deb822.ts';
import { DgitError } from '../../system/error.ts';
import { readFileIfExists, writeFileAtomically } from '../../system/files.ts';
import { withoutPassword } from '../url.ts';
import { type CacheContext, ifCacheWorks } from './cache.ts';
import { type AptRemote, isChecked } from './release.ts';
import { releaseDirectory } from './sources-list.ts';

/** The number is the format's version. */
const CACHE = 'release-dates-1';

/** Remembers a verified Release file's date, and refuses one that is older than the last from the same place. */
export function refuseRollback(
  { cacheDirectory, reporter }: CacheContext,
  remote: AptRemote,
  release: Paragraph,
): void {
  const place = withoutPassword(releaseDirectory(remote.source));
  const path = join(cacheDirectory, CACHE, createHash('sha1').update(place).digest('hex'));
  if (!isChecked(remote, 'check-date')) {
    // An unchecked date could lie in the future, and bar every later file.
    return ifCacheWorks(reporter, () => rmSync(path, { force: true }));
  }
  const date = release.get('Date');
  const last = ifCacheWorks(reporter, () => readFileIfExists(path)?.toString());
  if (last !== undefined && (Date.parse(date ?? '') || 0) < Date.parse(last)) {
    throw new DgitError(
      `the Release file in ${place} has gone back: its date is ${date ?? 'missing'}, but was ${last}`,
      {
        hint:
          'The mirror may be out of date. Try again later, or use another mirror.\n' +
          'If the archive was put back on purpose, run this once with: --apt-get:-oAcquire::Check-Date=false',
      },
    );
  }
  if (date !== undefined && date !== last) {
    ifCacheWorks(reporter, () => writeFileAtomically(path, date, { durable: false }));
  }
}
