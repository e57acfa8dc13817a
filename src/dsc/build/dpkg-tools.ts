import { join } from 'node:path';
import { decodeBytes } from '../../system/bytes.ts';
import { DgitError } from '../../system/error.ts';
import { readFileIfExists } from '../../system/files.ts';
import type { RunOptions } from '../../system/programs.ts';
import type { Importer } from '../importer.ts';
import { NO_ARCHIVER_SETTINGS } from '../tar/archiver-settings.ts';

/** The options that make dpkg-source leave out `.git` and nothing else. */
export const DPKG_SOURCE_IGNORES = [String.raw`-i(?:^|/)\.git(?:/|$)`, '-I.git'] as const;

export interface ChangesRequest {
  /** The changelog entries after this version go into the .changes; without it, only the newest. It may come late. */
  readonly sinceVersion?: string | Promise<string | undefined>;
  /** For dpkg-genchanges. */
  readonly changesOptions?: readonly string[];
}

/** What dpkg-genchanges and dpkg-buildpackage both take. */
export async function changesArguments({ changesOptions = [], sinceVersion }: ChangesRequest): Promise<string[]> {
  const since = await sinceVersion;
  return [...changesOptions, ...(since === undefined ? [] : [`-v${since}`])];
}

/** Messages that are about how we call dpkg-source, not about the package, and would mislead. */
const ABOUT_THE_PLAYGROUND = /3\.0 \(custom\)|source directory 'work' is not|directory name work\.orig is not/;

/** Passes on what a tool said, in whole lines, as two of them may be running. */
function relayMessages({ reporter }: Importer, text: string): void {
  for (const line of text.split('\n')) {
    if (line === '' || ABOUT_THE_PLAYGROUND.test(line)) continue;
    if (/^\S+: warning: /.test(line)) reporter.warn(line.replace(' warning:', ''));
    else reporter.info(line);
  }
}

/** Runs a `dpkg-source -b`, and returns the .dsc that it leaves in `options.cwd`. */
export async function buildDsc(
  importer: Importer,
  name: string,
  args: readonly string[],
  options: RunOptions & { readonly cwd: string },
): Promise<Buffer> {
  const { programs } = importer.repository;
  // Some of the reasons for a failure are on standard output.
  const { child, finished } = programs.start('dpkg-source', args, ['ignore', 'pipe', 'pipe'], {
    hint: 'Mend what dpkg-source names, commit, and build again.',
    ...options,
    env: { ...NO_ARCHIVER_SETTINGS, ...options.env },
  });
  const output: Buffer[] = [];
  child.stdout?.on('data', (chunk: Buffer) => output.push(chunk));
  const { stderr } = await finished.finally(() => relayMessages(importer, decodeBytes(Buffer.concat(output))));
  relayMessages(importer, stderr);
  const dsc = readFileIfExists(join(options.cwd, name));
  if (dsc) return dsc;
  throw new DgitError(`dpkg-source did not write ${name}`, {
    hint: 'Check the --dpkg-source options and settings.',
  });
}

/** The text of the .changes for the tree in `directory`, whose .dsc is beside it. */
export async function generateChanges(importer: Importer, directory: string, args: readonly string[]): Promise<string> {
  const { stdout, stderr } = await importer.repository.programs.run('dpkg-genchanges', args, {
    cwd: directory,
    hint: 'Check debian/changelog, debian/control, and any -v, -m and --ch: options.',
  });
  relayMessages(importer, stderr);
  return decodeBytes(stdout);
}
