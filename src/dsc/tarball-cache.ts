import { isObjectId } from '../git/object.ts';
import type { Repository } from '../git/repository.ts';
import { readFileIfExists, writeFileAtomically } from '../system/files.ts';
import type { UnpackedTarball } from './tar/extraction.ts';

const FORMAT_VERSION = 1;

function entryPath(repository: Repository, sha256: string): string {
  return repository.statePath('origs', `${sha256}.json`);
}

function isStrings(value: unknown): value is string[] {
  return Array.isArray(value) && value.every((item) => typeof item === 'string');
}

function parseEntry(content: Buffer): UnpackedTarball | undefined {
  try {
    const { version, tree, topNames, dotted, emptyDirectories, leftOut } = JSON.parse(content.toString()) as Record<
      string,
      unknown
    >;
    if (version !== FORMAT_VERSION || typeof tree !== 'string' || !isObjectId(tree) || typeof dotted !== 'boolean')
      return undefined;
    if (!isStrings(topNames) || !isStrings(emptyDirectories) || !isStrings(leftOut)) return undefined;
    return { tree, topNames, dotted, emptyDirectories, leftOut };
  } catch {
    return undefined;
  }
}

/** What the tarball with this checksum came to before, provided that `git gc` has removed none of it since. */
export async function recallTarball(repository: Repository, sha256: string): Promise<UnpackedTarball | undefined> {
  const content = readFileIfExists(entryPath(repository, sha256));
  const entry = content && parseEntry(content);
  return entry && (await repository.hasWholeTree(entry.tree)) ? entry : undefined;
}

export function rememberTarball(repository: Repository, sha256: string, unpacked: UnpackedTarball): void {
  const entry = JSON.stringify({ version: FORMAT_VERSION, ...unpacked });
  writeFileAtomically(entryPath(repository, sha256), `${entry}\n`, { durable: false });
}
