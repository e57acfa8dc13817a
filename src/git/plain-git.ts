import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { CapturedOutcome, Environment, RunOptions } from '../system/programs.ts';
import { withScratchDirectory } from '../system/scratch.ts';
import type { Repository } from './repository.ts';

/** Unsets the variables that would point git at some other repository than the one that it is run in. */
export const NO_REPOSITORY: Environment = {
  GIT_DIR: undefined,
  GIT_COMMON_DIR: undefined,
  GIT_WORK_TREE: undefined,
  GIT_INDEX_FILE: undefined,
  GIT_OBJECT_DIRECTORY: undefined,
};

/** Takes away every setting, attribute file and repository that git could learn of from outside its directory. */
export const WITHOUT_USER_SETTINGS: Environment = {
  GIT_CONFIG_GLOBAL: '/dev/null',
  GIT_CONFIG_NOSYSTEM: '1',
  GIT_CONFIG_PARAMETERS: undefined,
  GIT_CONFIG_COUNT: '1',
  GIT_CONFIG_KEY_0: 'core.attributesFile',
  GIT_CONFIG_VALUE_0: '/dev/null',
  GIT_ATTR_NOSYSTEM: '1',
  GIT_ATTR_SOURCE: undefined,
  GIT_DIFF_OPTS: undefined,
  GIT_EXTERNAL_DIFF: undefined,
  ...NO_REPOSITORY,
};

export type PlainGit = (args: readonly string[], options?: RunOptions) => Promise<CapturedOutcome>;

/** Gives `work` a git that sees the repository's objects and nothing else of it, run in a scratch directory. */
export function withPlainGit<T>(
  repository: Repository,
  work: (git: PlainGit, directory: string) => Promise<T>,
): Promise<T> {
  return withScratchDirectory(repository.scratchParent, (directory) => {
    mkdirSync(join(directory, 'refs'));
    writeFileSync(join(directory, 'HEAD'), 'ref: refs/heads/none\n');
    writeFileSync(join(directory, 'config'), `[core]\nbare = true\n${repository.sharingConfig}`);
    const env = { ...WITHOUT_USER_SETTINGS, GIT_DIR: directory, GIT_OBJECT_DIRECTORY: repository.objects.directory };
    return work((args, options) => repository.git(args, { ...options, cwd: directory, env }), directory);
  });
}
