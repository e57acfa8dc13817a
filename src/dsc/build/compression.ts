import { closeSync, openSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { pipeline } from 'node:stream/promises';
import type { Programs } from '../../system/programs.ts';
import { NO_ARCHIVER_SETTINGS } from '../tar/archiver-settings.ts';

// xz cuts the same blocks for any number of threads above one, so the bytes do not depend on the machine.
// Its own block size, 24 MiB, would leave all but one thread idle.
const xzThreads = (): string[] => [
  `--threads=${Math.min(Math.max(availableParallelism(), 2), 8)}`,
  '--block-size=2MiB',
  '--no-adjust',
];

/** By dpkg-source's names, with its default levels. */
export const COMPRESSORS = {
  gzip: { suffix: 'gz', program: 'gzip', level: '9', options: () => ['--no-name', '--rsyncable'] },
  bzip2: { suffix: 'bz2', program: 'bzip2', level: '9', options: () => [] },
  lzma: { suffix: 'lzma', program: 'xz', level: '6', options: () => ['--format=lzma'] },
  xz: { suffix: 'xz', program: 'xz', level: '6', options: xzThreads },
} as const;

export interface Compression {
  readonly name: keyof typeof COMPRESSORS;
  /** A digit, `best` or `fast`. */
  readonly level: string | undefined;
}

/** Up to this size, xz's usual level takes no longer than the rest of a build. */
const LARGE_TARBALL = 2 ** 18;

/**
 * For a large Debian tarball, xz's level 2 is four times as fast as its usual 6, and a sixth larger. That is a small part
 * of an upload, which the origs dominate. A level that the package asks for stands.
 */
export async function withLevelForSize(
  data: AsyncGenerator<Buffer>,
  compression: Compression,
): Promise<[AsyncIterable<Buffer>, Compression]> {
  if (compression.name !== 'xz' || compression.level !== undefined) return [data, compression];
  const start: Buffer[] = [];
  let size = 0;
  while (size <= LARGE_TARBALL) {
    const next = await data.next();
    if (next.done) break;
    start.push(next.value);
    size += next.value.length;
  }
  async function* whole(): AsyncGenerator<Buffer> {
    yield* start;
    yield* data;
  }
  return [whole(), size > LARGE_TARBALL ? { ...compression, level: '2' } : compression];
}

export async function writeCompressed(
  programs: Programs,
  data: AsyncIterable<Buffer>,
  { name, level = COMPRESSORS[name].level }: Compression,
  path: string,
): Promise<void> {
  const { program, options } = COMPRESSORS[name];
  const output = openSync(path, 'wx');
  try {
    const args = [/\d/.test(level) ? `-${level}` : `--${level}`, ...options()];
    const { child, finished } = programs.start(program, args, ['pipe', output, 'pipe'], { env: NO_ARCHIVER_SETTINGS });
    // When the compressor dies, its own message says more than the broken pipe does.
    if (child.stdin) await pipeline(data, child.stdin).finally(() => finished);
    await finished;
  } finally {
    closeSync(output);
  }
}
