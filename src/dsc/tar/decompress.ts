import { closeSync, createReadStream, openSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { basename, extname } from 'node:path';
import { pipeline, type Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { DgitError, explain } from '../../system/error.ts';
import { lentChunks } from '../../system/lent-chunks.ts';
import type { Programs } from '../../system/programs.ts';
import { type Progress, silentProgress } from '../../system/reporter.ts';
import { NeedsGnuTar } from './framing.ts';

// With more threads xz holds whole blocks in memory, and the other cores are busy deflating anyway.
const XZ = ['xz', '--decompress', '--stdout', '--threads=1'];

const DECOMPRESSORS: Readonly<Record<string, readonly string[]>> = {
  '.gz': ['gzip', '--decompress'],
  '.bz2': ['bzip2', '--decompress'],
  '.xz': XZ,
  '.lzma': XZ,
  '.zst': ['zstd', '--decompress'],
  '.tar': ['cat'],
};

const CHUNK_SIZE = 256 << 10;
/** Each takes about 20 MB, and more would only wait for the deflating. */
const MOST_BZIP2_THREADS = 4;

function readWithProgress(path: string, progress: Progress): NodeJS.ReadableStream {
  return createReadStream(path, { highWaterMark: CHUNK_SIZE }).on('data', (chunk) => progress.advance(chunk.length));
}

async function* throughProgram(
  programs: Programs,
  path: string,
  progress: Progress,
  chunksOf: (output: Readable) => AsyncIterable<Buffer>,
  [program = 'cat', ...args] = DECOMPRESSORS[extname(path)] ?? [],
): AsyncGenerator<Buffer> {
  const env = {
    XZ_DEFAULTS: undefined,
    XZ_OPT: undefined,
    GZIP: undefined,
    BZIP: undefined,
    BZIP2: undefined,
    LBZIP2: undefined,
  };
  // The file goes through this process only if somebody is watching how far it has got.
  const input = progress === silentProgress ? openSync(path, 'r') : 'pipe';
  const { child, finished } = programs.start(program, args, [input, 'pipe', 'pipe'], { env });
  if (input !== 'pipe') closeSync(input);
  // If reading fails, the program sees its input cut short and says so.
  if (child.stdin) pipeline(readWithProgress(path, progress), child.stdin, () => {});
  try {
    if (child.stdout) yield* chunksOf(child.stdout);
    await finished;
  } catch (error) {
    throw explain(
      error,
      `cannot decompress ${basename(path)}`,
      'The file is damaged, or misnamed; get an intact copy.',
    );
  } finally {
    child.kill();
  }
}

/** A file's content, through the program that dpkg-source would use for its suffix. */
export function decompressWithProgram(programs: Programs, path: string, progress: Progress): AsyncIterable<Buffer> {
  return throughProgram(programs, path, progress, (output) => output);
}

async function* throughLbzip2(programs: Programs, path: string, progress: Progress): AsyncGenerator<Buffer> {
  const threads = String(Math.min(availableParallelism(), MOST_BZIP2_THREADS));
  try {
    yield* throughProgram(programs, path, progress, lentChunks, ['lbzip2', '--decompress', '-n', threads]);
  } catch (error) {
    throw error instanceof DgitError ? new NeedsGnuTar(error.message) : error;
  }
}

/**
 * The quickest way to a file's content. A chunk may be overwritten once the next is asked for. Node's zlib and lbzip2
 * are not what dpkg-source uses, so their errors are not final.
 */
export function decompress(programs: Programs, path: string, progress: Progress): AsyncIterable<Buffer> {
  if (extname(path) === '.gz')
    return pipeline(readWithProgress(path, progress), createGunzip({ chunkSize: CHUNK_SIZE }), () => {});
  if (extname(path) === '.bz2' && programs.isInstalled('lbzip2')) return throughLbzip2(programs, path, progress);
  return throughProgram(programs, path, progress, lentChunks);
}
