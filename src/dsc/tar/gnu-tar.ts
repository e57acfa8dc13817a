import { createInterface } from 'node:readline';
import { pipeline } from 'node:stream/promises';
import { enforceLimit, limitKey, type Limits } from '../../config/limits.ts';
import { DgitError, errorCode, errorMessage, explain } from '../../system/error.ts';
import type { Programs } from '../../system/programs.ts';
import { command } from '../../system/shell.ts';
import { DOTTED_PC } from './extraction.ts';

/** tar holds an extended header in memory whole, however large. It gets this many times the limit on control files. */
const MEMORY_FACTOR = 2;
const BASE_MEMORY = 16 << 20;

export interface GnuTarJob {
  readonly name: string;
  /** Decompressed. */
  readonly archive: AsyncIterable<Buffer>;
  /** An empty, private directory. GNU tar itself keeps members from climbing out of it. */
  readonly directory: string;
  readonly limits: Limits;
}

/** Unpacks a tarball to disk, as dpkg-source does, and says whether any name matched `DOTTED_PC`. */
export async function unpackWithGnuTar(
  programs: Programs,
  { name, archive, directory, limits }: GnuTarJob,
): Promise<boolean> {
  // Keeping the permissions makes the execute bits independent of our umask.
  const args = [
    '--extract',
    '--file=-',
    '--no-same-owner',
    '--same-permissions',
    '--verbose',
    '--quoting-style=escape',
  ];
  const memory = BASE_MEMORY + MEMORY_FACTOR * limits['control-size'];
  const commands = new Map([['tar', ['prlimit', `--data=${memory}:`, ...programs.command('tar')]]]);
  const { child, finished } = programs.with({ commands }).start('tar', args, 'pipe', {
    cwd: directory,
    env: { TAR_OPTIONS: undefined, LC_ALL: 'C' },
  });
  const { stdin, stdout } = child;
  let dotted = false;
  const watchListing = async (listing: NodeJS.ReadableStream): Promise<void> => {
    let entries = 0;
    for await (const member of createInterface(listing)) {
      dotted ||= DOTTED_PC.test(member);
      enforceLimit(limits, 'entries', ++entries, `the number of entries in ${name}`);
      enforceLimit(limits, 'path-depth', member.split('/').filter(Boolean).length, `the depth of a path in ${name}`);
    }
  };
  // When tar stops reading, its own exit status says whether that was an error.
  const unlessTarLeft = (error: unknown): void => {
    if (!['EPIPE', 'ECONNRESET', 'ERR_STREAM_PREMATURE_CLOSE'].includes(errorCode(error) ?? '')) throw error;
  };
  try {
    if (stdin && stdout) await Promise.all([watchListing(stdout), pipeline(archive, stdin).catch(unlessTarLeft)]);
  } catch (error) {
    child.kill('SIGKILL');
    stdout?.destroy();
    await finished.catch(() => {});
    throw error;
  }
  await finished.catch((error: unknown) => {
    if (errorMessage(error).includes('tar: memory exhausted')) {
      throw new DgitError(`the headers of ${name} are over the limit ${limitKey('control-size')}`, {
        hint: `If you trust the package, raise the limit: ${command`dgit -c ${limitKey('control-size')}=${4 * memory}`} ...`,
      });
    }
    throw explain(
      error,
      `cannot unpack ${name}`,
      'dpkg-source cannot unpack it either; get or make an intact tarball.',
    );
  });
  return dotted;
}
