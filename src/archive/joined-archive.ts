// A team's archive, as a member reaches it: through the script that `dgit archive join` wrote, which runs ssh.
import { join } from 'node:path';
import type { Distro } from '../config/distro.ts';
import { decodeBytes } from '../system/bytes.ts';
import { DgitError } from '../system/error.ts';
import type { Programs, RunOptions } from '../system/programs.ts';
import { oneLoginAtATime } from './ssh-queue.ts';

/** The version of the requests and their answers. */
export const TEAM_PROTOCOL = 1;
/** The exit status of a request for a file that the pool lacks. Neither ssh nor a failing script gives it. */
export const NO_SUCH_FILE = 44;

/** The setting that marks a distro as a joined archive, and gives the directory of the member's side. */
export function joinedKey(distro: string): string {
  return `dgit-distro.${distro}.joined-archive`;
}

/** Undefined unless the distro is a joined archive. */
export function joinedDirectory(distro: Distro): string | undefined {
  return distro.config.get(joinedKey(distro.nominal));
}

export function askScript(programs: Programs, directory: string): string {
  const script = join(directory, 'bin', 'ask');
  if (programs.isInstalled(script)) return script;
  throw joinedFilesAreGone(script);
}

export function joinedFilesAreGone(path: string): DgitError {
  return new DgitError(`${path}, which "dgit archive join" wrote, is gone or damaged`, {
    hint: 'Join again: dgit archive join HOST:DIR',
  });
}

export const UNREACHABLE_HINT =
  "Check the network and your ssh key. If the archive refused the key, ask the archive's owner to admit it.";

/** The lines of the archive's answer. Anything but success is an error. */
export async function askArchive(
  programs: Programs,
  directory: string,
  request: readonly string[],
  { input }: Pick<RunOptions, 'input'> = {},
): Promise<string[]> {
  const script = askScript(programs, directory);
  const { status, stdout, stderr } = await oneLoginAtATime(() =>
    programs.run(script, request, { input, allow: 'any', replyFrom: "the team's archive" }),
  );
  if (status === 0) return decodeBytes(stdout).split('\n').filter(Boolean);
  throw new DgitError(`the team's archive did not answer: ${stderr.trim() || `exit status ${status}`}`, {
    failedCommand: [script, ...request],
    hint: UNREACHABLE_HINT,
  });
}

export function strangeAnswer(lines: readonly string[]): DgitError {
  return new DgitError(
    `the team's archive gave an answer that is cut short or unknown: "${lines.join('\n').slice(0, 200)}"`,
    {
      hint: "Run the command again. The start-up files of the archive owner's shell must print nothing.",
    },
  );
}

/** For a request whose answer is 1 or 0. */
export async function askWhether(...request: Parameters<typeof askArchive>): Promise<boolean> {
  const lines = await askArchive(...request);
  if (lines.length !== 1 || (lines[0] !== '1' && lines[0] !== '0')) throw strangeAnswer(lines);
  return lines[0] === '1';
}

/** Gives the words that follow the first, for each line of an answer that starts with `kind`. */
export function rowsOf(lines: readonly string[]): (kind: string) => string[][] {
  if (lines.at(-1) !== 'end') throw strangeAnswer(lines);
  const rows = lines.map((line) => line.split(' '));
  return (kind) => rows.filter(([first]) => first === kind).map((row) => row.slice(1));
}
