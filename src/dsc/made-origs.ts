// Which origs were made from git. Such a one only stands in for the archive's, and can be made again, so it is the one
// kind of orig that may be removed. It is known by its checksum, so a file that the user put in its place is safe.
import { existsSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { isOrigOf } from '../debian/names.ts';
import type { UpstreamVersion } from '../debian/version.ts';
import type { Repository } from '../git/repository.ts';
import { digestFile } from '../system/digests.ts';
import { listDirectory, readFileIfExists, writeFileAtomically } from '../system/files.ts';
import { parseJsonFields } from '../system/json.ts';

const FORMAT_VERSION = 1;

export interface MadeOrig {
  readonly name: string;
  readonly path: string;
  readonly sha256: string;
}

function recordPath(repository: Repository, name: string, sha256: string): string {
  return repository.statePath('made-origs', name, `${sha256}.json`);
}

/** Upstream's tag, and the tree that it had when the orig was made of it. */
export interface MadeFrom {
  readonly tag: string;
  readonly tree: string;
}

export async function recordMadeOrig(repository: Repository, path: string, from?: MadeFrom): Promise<MadeOrig> {
  const [name, { sha256 }] = [basename(path), await digestFile(path, ['sha256'])];
  writeFileAtomically(
    recordPath(repository, name, sha256),
    `${JSON.stringify({ version: FORMAT_VERSION, ...from })}\n`,
  );
  return { name, path, sha256 };
}

export function hasMadeOrigs(repository: Repository): boolean {
  return existsSync(repository.statePath('made-origs'));
}

/** A damaged record counts as none. */
function readRecord(repository: Repository, name: string, sha256: string): Partial<MadeFrom & { version: number }> {
  return parseJsonFields(readFileIfExists(recordPath(repository, name, sha256)));
}

export function isMadeOrig(repository: Repository, name: string, sha256: string): boolean {
  return readRecord(repository, name, sha256).version === FORMAT_VERSION;
}

export function madeFrom(repository: Repository, { name, sha256 }: MadeOrig): MadeFrom | undefined {
  const { tag, tree } = readRecord(repository, name, sha256);
  return tag && tree ? { tag, tree } : undefined;
}

/** For one that the archive turns out to have, byte for byte. */
export function forgetMadeOrig(repository: Repository, { name, sha256 }: MadeOrig): void {
  rmSync(recordPath(repository, name, sha256), { force: true });
}

/** The made origs of a version that lie in these directories. Where none was ever made, no file is read. */
export async function findMadeOrigs(
  repository: Repository,
  directories: readonly string[],
  source: string,
  upstreamVersion: UpstreamVersion,
): Promise<MadeOrig[]> {
  const made: MadeOrig[] = [];
  for (const name of listDirectory(repository.statePath('made-origs'))) {
    if (!isOrigOf(name, source, upstreamVersion)) continue;
    for (const path of new Set(directories.map((directory) => join(directory, name)))) {
      const sha256 = existsSync(path) && (await digestFile(path, ['sha256'])).sha256;
      if (sha256 && isMadeOrig(repository, name, sha256)) made.push({ name, path, sha256 });
    }
  }
  return made;
}
