import { mkdirSync, statSync } from 'node:fs';
import { basename } from 'node:path';
import { enforceLimit } from '../config/limits.ts';
import { parseOrigName } from '../debian/names.ts';
import { BlobWriter } from '../git/blob-writer.ts';
import { isTreeId } from '../git/object.ts';
import type { Repository } from '../git/repository.ts';
import { digestFile } from '../system/digests.ts';
import { errorCode, errorMessage } from '../system/error.ts';
import { readFileIfExists, writeFileAtomically } from '../system/files.ts';
import { parseJsonFields } from '../system/json.ts';
import { sideBySide } from '../system/promises.ts';
import type { Progress } from '../system/reporter.ts';
import { withScratchDirectory } from '../system/scratch.ts';
import type { Importer } from './importer.ts';
import { decompress, decompressWithProgram } from './tar/decompress.ts';
import { readUnpackedDirectory } from './tar/directory-reader.ts';
import { Extraction, type UnpackedTarball } from './tar/extraction.ts';
import { NeedsGnuTar } from './tar/framing.ts';
import { unpackWithGnuTar } from './tar/gnu-tar.ts';
import { readTarStream } from './tar/stream-reader.ts';

/** A tree that was noted in version 1 may lack the tarball's last file, if that has over 4 MB. */
const CACHE_FORMAT_VERSION = 2;
/** Compressed. It holds some 6 MB of files, from where a second thread repays its start. */
const LARGE_TARBALL = 1_200_000;

/**
 * Puts a tarball's files into the repository. An orig is read only the first time that it is seen.
 * Pass `sha256` only if it has been verified.
 */
export async function importTarball(importer: Importer, path: string, sha256?: string): Promise<UnpackedTarball> {
  const { repository, reporter } = importer;
  if (!parseOrigName(basename(path))) return readTarball(importer, path);
  const key = sha256 ?? (await digestFile(path, ['sha256'])).sha256;
  const known = await recallTarball(repository, key);
  if (known) {
    reporter.debug(`${basename(path)} was imported before, as tree ${known.tree}`);
    return known;
  }
  const unpacked = await readTarball(importer, path);
  rememberTarball(repository, key, unpacked);
  return unpacked;
}

/** Runs `read`, which fills an extraction with blobs, and writes the trees. */
export async function extractToRepository(
  { repository, limits }: Importer,
  name: string,
  read: (extraction: Extraction, blobs: BlobWriter) => Promise<void>,
  isLarge = false,
): Promise<UnpackedTarball> {
  const extraction = new Extraction(name, limits);
  const blobs = new BlobWriter(repository.objects, isLarge);
  try {
    await read(extraction, blobs);
    // The trees are made while the workers deflate the last blobs.
    const writeTrees = async (): Promise<UnpackedTarball> => extraction.write(repository.objects);
    const [, unpacked] = await sideBySide([blobs.finish(), writeTrees()]);
    return unpacked;
  } finally {
    blobs.close();
  }
}

async function readTarball(importer: Importer, path: string): Promise<UnpackedTarball> {
  const { repository, reporter, limits } = importer;
  const { programs } = repository;
  const name = basename(path);

  async function* bounded(decompressor: typeof decompress): AsyncGenerator<Buffer> {
    const progress: Progress = reporter.progress(`importing ${name}`, statSync(path).size);
    let size = 0;
    try {
      for await (const chunk of decompressor(programs, path, progress)) {
        enforceLimit(limits, 'unpacked-size', (size += chunk.length), `the unpacked size of ${name}`);
        yield chunk;
      }
    } finally {
      progress.finish();
    }
  }

  try {
    return await extractToRepository(
      importer,
      name,
      (extraction, blobs) => readTarStream(bounded(decompress), extraction, blobs),
      statSync(path).size > LARGE_TARBALL,
    );
  } catch (error) {
    const zlibRefused = errorCode(error)?.startsWith('Z_');
    if (!(error instanceof NeedsGnuTar) && !zlibRefused) throw error;
    reporter.debug(`falling back to GNU tar: ${name}: ${errorMessage(error)}`);
  }
  return withScratchDirectory(repository.scratchParent, (scratch) =>
    extractToRepository(importer, name, async (extraction, blobs) => {
      // The tarball may open up its own top directory, so that lies inside the private one.
      const directory = `${scratch}/unpacked`;
      mkdirSync(directory);
      extraction.dotted = await unpackWithGnuTar(programs, {
        name,
        archive: bounded(decompressWithProgram),
        directory,
        limits,
      });
      await readUnpackedDirectory(directory, extraction, blobs);
    }),
  );
}

function entryPath(repository: Repository, sha256: string): string {
  return repository.statePath('origs', `${sha256}.json`);
}

function isStrings(value: unknown): value is string[] {
  return Array.isArray(value) && value.every((item) => typeof item === 'string');
}

function parseEntry(content: Buffer | undefined): UnpackedTarball | undefined {
  const { version, tree, topNames, dotted, emptyDirectories, leftOut } = parseJsonFields(content);
  if (version !== CACHE_FORMAT_VERSION || typeof tree !== 'string' || !isTreeId(tree) || typeof dotted !== 'boolean')
    return undefined;
  if (!isStrings(topNames) || !isStrings(emptyDirectories) || !isStrings(leftOut)) return undefined;
  return { tree, topNames, dotted, emptyDirectories, leftOut };
}

/** What the tarball with this checksum came to before, provided that `git gc` has removed none of it since. */
export async function recallTarball(repository: Repository, sha256: string): Promise<UnpackedTarball | undefined> {
  const entry = parseEntry(readFileIfExists(entryPath(repository, sha256)));
  return entry && (await repository.hasWholeTree(entry.tree)) ? entry : undefined;
}

export function rememberTarball(repository: Repository, sha256: string, unpacked: UnpackedTarball): void {
  repository.objects.keep(unpacked.tree);
  const entry = JSON.stringify({ version: CACHE_FORMAT_VERSION, ...unpacked });
  writeFileAtomically(entryPath(repository, sha256), `${entry}\n`, { durable: false });
}
