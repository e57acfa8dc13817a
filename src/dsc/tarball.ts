import { mkdirSync, statSync } from 'node:fs';
import { basename } from 'node:path';
import { parseOrigName } from '../debian/names.ts';
import { BlobWriter } from '../git/blob-writer.ts';
import { digestFile } from '../system/digests.ts';
import { errorCode, errorMessage } from '../system/error.ts';
import type { Progress } from '../system/reporter.ts';
import { withScratchDirectory } from '../system/scratch.ts';
import { enforceLimit } from './enforce-limit.ts';
import type { Importer } from './importer.ts';
import { decompress, decompressWithProgram } from './tar/decompress.ts';
import { readUnpackedDirectory } from './tar/directory-reader.ts';
import { Extraction, type UnpackedTarball } from './tar/extraction.ts';
import { unpackWithGnuTar } from './tar/gnu-tar.ts';
import { NeedsGnuTar } from './tar/needs-gnu-tar.ts';
import { readTarStream } from './tar/stream-reader.ts';
import { recallTarball, rememberTarball } from './tarball-cache.ts';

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
): Promise<UnpackedTarball> {
  const extraction = new Extraction(name, limits);
  const blobs = new BlobWriter(repository.objects);
  try {
    await read(extraction, blobs);
    await blobs.finish();
    return extraction.write(repository.objects);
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
    return await extractToRepository(importer, name, (extraction, blobs) =>
      readTarStream(bounded(decompress), extraction, blobs),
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
