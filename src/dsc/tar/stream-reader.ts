import { extract, type Header } from 'tar-stream';
import { type BlobWriter, LARGEST_BUFFERED_BLOB } from '../../git/blob-writer.ts';
import { Mode } from '../../git/tree-object.ts';
import { decodeBytes, encodeBytes } from '../../system/bytes.ts';
import { errorMessage } from '../../system/error.ts';
import { DOTTED_PC, type Extraction, fileMode } from './extraction.ts';
import { Framing, NeedsGnuTar } from './framing.ts';

/** A member's content, as tar-stream hands it over. */
interface Content extends AsyncIterable<unknown> {
  on(event: 'data', listener: (chunk: unknown) => void): unknown;
}

type Done = (error?: unknown) => void;

/** Names come as Latin-1, one character for each byte; but those from pax headers have been decoded as UTF-8. */
function memberName(header: Header, field: 'name' | 'linkname'): string {
  const pax = (header.pax ?? {}) as Record<string, string | undefined>;
  const extended = pax[field === 'name' ? 'path' : 'linkpath'];
  if (extended === '' || extended?.includes('\ufffd')) throw new NeedsGnuTar('a pax name is empty or not UTF-8');
  const name = header[field] ?? '';
  return extended ?? (/[^\0-\x7f]/.test(name) ? decodeBytes(Buffer.from(name, 'latin1')) : name);
}

function readFile(
  name: string,
  header: Header,
  content: Content,
  extraction: Extraction,
  blobs: BlobWriter,
  done: Done,
): void {
  const { size } = header;
  const mode = fileMode(header.mode);
  extraction.expectBytes(size);
  if (size > LARGEST_BUFFERED_BLOB) {
    const added = blobs.addStream(size, content as AsyncIterable<Buffer>);
    added.then((id) => extraction.add(name, { mode, id })).then(() => done(), done);
    return;
  }
  const reserved = blobs.reserve(size);
  const complete = (): void => {
    try {
      extraction.add(name, { mode, id: blobs.addReserved(reserved) });
    } catch (error) {
      return done(error);
    }
    done();
  };
  if (size === 0) return complete();
  let filled = 0;
  content.on('data', (chunk) => {
    // `fill` is a memcpy, whereas `copy` into shared memory goes a byte at a time.
    reserved.fill(chunk as Buffer, filled, (filled += (chunk as Buffer).length));
    if (filled === size) complete();
  });
}

function readMember(header: Header, content: Content, extraction: Extraction, blobs: BlobWriter, done: Done): void {
  if (header.pax && Object.keys(header.pax).some((key) => key.startsWith('GNU.')))
    throw new NeedsGnuTar('it has a sparse file');
  const name = memberName(header, 'name');
  extraction.dotted ||= DOTTED_PC.test(name);
  switch (header.type) {
    case 'file':
    case 'contiguous-file':
      // Before tar had a type for directories, a final slash marked them.
      if (!name.endsWith('/') || header.size > 0) return readFile(name, header, content, extraction, blobs, done);
      extraction.addDirectory(name);
      break;
    case 'directory':
      extraction.addDirectory(name);
      break;
    case 'link':
      extraction.addHardLink(name, memberName(header, 'linkname'));
      break;
    case 'symlink': {
      const target = encodeBytes(memberName(header, 'linkname'));
      if (target.length === 0 || target.length > 4095)
        throw new NeedsGnuTar(`the symlink ${name} has no usable target`);
      extraction.add(name, { mode: Mode.symlink, id: blobs.add(target) });
      break;
    }
    default:
      extraction.add(name, 'special');
  }
  done();
}

/** Reads a tar stream in this process. Throws `NeedsGnuTar` at anything unusual. */
export async function readTarStream(
  archive: AsyncIterable<Buffer>,
  extraction: Extraction,
  blobs: BlobWriter,
): Promise<void> {
  const framing = new Framing();
  // Many upstream tarballs are in the v7 format, which has no magic.
  const reader = extract({ filenameEncoding: 'latin1', allowUnknownFormat: true } as Parameters<typeof extract>[0]);
  let failure: unknown;
  let [members, stored] = [0, 0];
  let afterStoring = (): void => {};
  let wake = (): void => {};
  const fail = (error: unknown): void => {
    failure ??= error;
    reader.destroy();
  };
  reader.on('error', (error) => fail(new NeedsGnuTar(errorMessage(error))));
  reader.on('drain', () => wake());
  const closed = new Promise<void>((fulfil) => reader.on('close', fulfil)).then(() => wake());
  reader.on('entry', (header, content, next) => {
    try {
      if (header.size !== framing.sizes[members++]) throw new NeedsGnuTar("an extended header changes a member's size");
      readMember(header, content, extraction, blobs, (error) => {
        stored++;
        if (error) fail(error);
        else next();
        afterStoring();
      });
    } catch (error) {
      fail(error);
    }
  });

  try {
    // Reading to the very end lets the decompressor check its trailer.
    for await (const chunk of archive) {
      const admitted = framing.admit(chunk);
      if (admitted && !failure && !reader.write(admitted)) await new Promise<void>((fulfil) => (wake = fulfil));
      if (failure) break;
    }
    if (!failure) framing.finish();
    reader.end(undefined);
  } catch (error) {
    fail(error);
  }
  await closed;
  // tar-stream closes once it has handed over the last member's bytes, when they may not have been stored yet.
  if (!failure && stored < members) await new Promise<void>((fulfil) => (afterStoring = fulfil));
  if (failure) throw failure;
  if (members === 0 || members !== framing.sizes.length)
    throw new NeedsGnuTar('it is empty, or a header was passed over');
}
