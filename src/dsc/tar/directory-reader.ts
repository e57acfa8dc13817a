import { chmodSync, createReadStream, lstatSync, readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { type BlobWriter, LARGEST_BUFFERED_BLOB } from '../../git/blob-writer.ts';
import { Mode } from '../../git/tree-object.ts';
import { decodeBytes, encodeBytes } from '../../system/bytes.ts';
import { type Extraction, fileMode } from './extraction.ts';

/** Reads what another program unpacked into our scratch directory `top`, making unreadable things readable. */
export async function readUnpackedDirectory(
  top: string,
  extraction: Extraction,
  blobs: BlobWriter,
  prefix = '',
): Promise<void> {
  const directory = encodeBytes(`${top}/${prefix}`);
  chmodSync(directory, 0o700);
  for (const entry of readdirSync(directory, { encoding: 'buffer' })) {
    const name = prefix + decodeBytes(entry);
    const path = encodeBytes(`${top}/${name}`);
    const status = lstatSync(path);
    if (status.isDirectory()) {
      extraction.addDirectory(name);
      await readUnpackedDirectory(top, extraction, blobs, `${name}/`);
    } else if (status.isSymbolicLink()) {
      extraction.add(name, { mode: Mode.symlink, id: blobs.add(readlinkSync(path, { encoding: 'buffer' })) });
    } else if (status.isFile()) {
      extraction.expectBytes(status.size);
      if (!(status.mode & 0o400)) chmodSync(path, status.mode | 0o400);
      const id =
        status.size > LARGEST_BUFFERED_BLOB
          ? await blobs.addStream(status.size, createReadStream(path))
          : blobs.add(readFileSync(path));
      extraction.add(name, { mode: fileMode(status.mode), id });
    } else {
      extraction.add(name, 'special');
    }
  }
}
