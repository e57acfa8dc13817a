import { closeSync, createReadStream, openSync, statSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { basename, extname } from 'node:path';
import { pipeline, type Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { DgitError, explain } from '../../system/error.ts';
import { lentChunks } from '../../system/lent-chunks.ts';
import type { Programs } from '../../system/programs.ts';
import { type Progress, silentProgress } from '../../system/reporter.ts';
import { NO_ARCHIVER_SETTINGS } from './archiver-settings.ts';
import { NeedsGnuTar } from './framing.ts';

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
/** More would only wait for the deflating. */
const MOST_THREADS = 4;
/** A smaller file has too few blocks, which are mostly of 24 MB unpacked. */
const LARGE_XZ_FILE = 16 << 20;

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
  // The file goes through this process only if somebody is watching how far it has got.
  const input = progress === silentProgress ? openSync(path, 'r') : 'pipe';
  const { child, finished } = programs.start(program, args, [input, 'pipe', 'pipe'], { env: NO_ARCHIVER_SETTINGS });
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

/** A command that decompresses this file on several cores, if it would gain by that. */
function parallelCommand(programs: Programs, path: string): string[] | undefined {
  const threads = Math.min(availableParallelism(), MOST_THREADS);
  if (extname(path) === '.bz2' && programs.isInstalled('lbzip2')) return ['lbzip2', '--decompress', `-n${threads}`];
  if (extname(path) !== '.xz' || statSync(path).size < LARGE_XZ_FILE) return undefined;
  // Each thread holds a whole block. xz uses one thread where the file has one block, or the blocks are too large.
  return [...XZ, `--threads=${threads}`, '--memlimit-mt-decompress=100MiB'];
}

async function* throughQuickestProgram(programs: Programs, path: string, progress: Progress): AsyncGenerator<Buffer> {
  const command = parallelCommand(programs, path);
  if (command) {
    let hasBegun = false;
    try {
      for await (const chunk of throughProgram(programs, path, progress, lentChunks, command)) {
        hasBegun = true;
        yield chunk;
      }
      return;
    } catch (error) {
      if (!(error instanceof DgitError)) throw error;
      if (hasBegun) throw new NeedsGnuTar(error.message);
    }
  }
  // This is also for an xz older than 5.4, which refuses the option.
  yield* throughProgram(programs, path, progress, lentChunks);
}

/**
 * The quickest way to a file's content. A chunk may be overwritten once the next is asked for. Node's zlib and the
 * parallel commands are not what dpkg-source uses, so their errors are not final.
 */
export function decompress(programs: Programs, path: string, progress: Progress): AsyncIterable<Buffer> {
  if (extname(path) !== '.gz') return throughQuickestProgram(programs, path, progress);
  return pipeline(readWithProgress(path, progress), createGunzip({ chunkSize: CHUNK_SIZE }), () => {});
}
