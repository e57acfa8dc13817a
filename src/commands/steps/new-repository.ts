// What the commands that make a repository share.
import { join } from 'node:path';
import type { GitConfig } from '../../config/git-config.ts';
import type { Invocation } from '../invocation.ts';
import type { Site } from '../session.ts';

/** These would point git at some other repository than the new one. */
const NO_REPOSITORY = {
  GIT_DIR: undefined,
  GIT_COMMON_DIR: undefined,
  GIT_WORK_TREE: undefined,
  GIT_INDEX_FILE: undefined,
  GIT_OBJECT_DIRECTORY: undefined,
};

/** Nothing is journalled either: a new repository has no earlier state for `dgit undo` to go back to. */
export function forNewRepository(invocation: Invocation): Invocation {
  const { programs } = invocation;
  return {
    ...invocation,
    programs: programs.with({ env: { ...programs.env, ...NO_REPOSITORY } }),
    recorder: undefined,
  };
}

export async function initRepository({ programs }: Invocation, config: GitConfig, top: string): Promise<Site> {
  await programs.run('git', ['init', '-q', '--object-format=sha1', top]);
  const gitDirectory = join(top, '.git');
  const objectDirectory = join(gitDirectory, 'objects');
  return { config, location: { top, bare: false, gitDirectory, commonDirectory: gitDirectory, objectDirectory } };
}
