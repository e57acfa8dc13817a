// What the commands that make a repository share.
import { mkdirSync, realpathSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { GitConfig } from '../../config/git-config.ts';
import { NO_REPOSITORY } from '../../git/plain-git.ts';
import { explain } from '../../system/error.ts';
import { onExit, removeTree } from '../../system/scratch.ts';
import type { Invocation } from '../invocation.ts';
import type { Checkout } from '../../packaging/workspace.ts';

/** Nothing is journalled either: a new repository has no earlier state for `dgit undo` to go back to. */
export function forNewRepository(invocation: Invocation): Invocation {
  const { programs } = invocation;
  return {
    ...invocation,
    programs: programs.with({ env: { ...programs.env, ...NO_REPOSITORY } }),
    recorder: undefined,
  };
}

/** Makes `directory` and has `populate` fill it. Unless that succeeds it is removed again, as `--rm-on-error` says. */
export async function inNewDirectory(
  { options, programs }: Invocation,
  directory: string,
  populate: (top: string) => Promise<void>,
): Promise<void> {
  const path = resolve(programs.cwd, directory);
  try {
    mkdirSync(path);
  } catch (error) {
    throw explain(error, `cannot create ${directory}`, 'The directory above it must exist.');
  }
  // Removal waits for the exit, so that it also follows Ctrl-C.
  const keep = options.removeOnError ? onExit(() => removeTree(path)) : undefined;
  await populate(realpathSync(path));
  keep?.();
}

export async function initRepository({ programs }: Invocation, config: GitConfig, top: string): Promise<Checkout> {
  await programs.run('git', ['init', '-q', '--object-format=sha1', top]);
  const gitDirectory = join(top, '.git');
  const objectDirectory = join(gitDirectory, 'objects');
  return { config, location: { top, bare: false, gitDirectory, commonDirectory: gitDirectory, objectDirectory } };
}
