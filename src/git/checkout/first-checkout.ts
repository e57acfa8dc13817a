import { createHash } from 'node:crypto';
import { lstatSync, lutimesSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { writeFileAtomically } from '../../system/files.ts';
import type { CommitId } from '../object.ts';
import type { Repository } from '../repository.ts';

// Offsets in version 2 of the index; see gitformat-index(5).
const ENTRY_COUNT_AT = 8;
const FIRST_ENTRY_AT = 12;
const NAME_AT = 62;
const CHECKSUM_SIZE = 20;

/** Sets every file's time, and records that in the index, where git would otherwise read each file again to check it. */
function giveCommonTime(top: string, indexPath: string, seconds: number): void {
  const index = readFileSync(indexPath);
  const prefix = Buffer.from(`${top}/`);
  for (let left = index.readUInt32BE(ENTRY_COUNT_AT), at = FIRST_ENTRY_AT; left > 0; left--) {
    const end = index.indexOf(0, at + NAME_AT);
    const path = Buffer.concat([prefix, index.subarray(at + NAME_AT, end)]);
    lutimesSync(path, seconds, seconds);
    const { ctimeNs, mtimeNs } = lstatSync(path, { bigint: true });
    const stamps = [ctimeNs, mtimeNs].flatMap((time) => [time / 1_000_000_000n, time % 1_000_000_000n]);
    for (const [i, stamp] of stamps.entries()) index.writeUInt32BE(Number(stamp), at + 4 * i);
    at += (end - at + 8) & ~7;
  }
  const body = index.subarray(0, -CHECKSUM_SIZE);
  writeFileAtomically(indexPath, Buffer.concat([body, createHash('sha1').update(body).digest()]), { durable: false });
}

/**
 * Fills a new repository's work tree and index. All files get the same time, so that make does not regenerate those
 * that happened to be written before their sources.
 */
export async function checkOutIntoEmptyTree(repository: Repository, commit: CommitId): Promise<void> {
  const { top, gitDirectory } = repository.location;
  // git rereads files that are as new as the index.
  const seconds = Math.floor(Date.now() / 1000) - 1;
  const settings = ['checkout.workers=0', 'core.splitIndex=false', 'core.sparseCheckout=false'];
  await repository.git([...settings.flatMap((setting) => ['-c', setting]), 'read-tree', '--reset', '-u', commit], {
    env: { GIT_INDEX_VERSION: '2' },
  });
  giveCommonTime(top, join(gitDirectory, 'index'), seconds);
}
