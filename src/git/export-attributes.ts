import { existsSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Environment } from '../system/programs.ts';
import { withScratchDirectory } from '../system/scratch.ts';
import { NO_REPOSITORY } from './plain-git.ts';
import type { Repository } from './repository.ts';

const SHARED = ['config', 'refs', 'packed-refs', 'reftable', 'logs', 'shallow'];

/**
 * Gives `work` an environment in which git has the repository's objects, refs and settings, but obeys a tree's own
 * `.gitattributes` as a plain clone does. No option overrides `info/attributes`, so this is a git directory without it.
 */
export function withLiveAttributes<T>(repository: Repository, work: (env: Environment) => Promise<T>): Promise<T> {
  const { commonDirectory, objectDirectory } = repository.location;
  return withScratchDirectory(repository.scratchParent, (scratch) => {
    const directory = join(scratch, 'git');
    mkdirSync(directory);
    writeFileSync(join(directory, 'HEAD'), 'ref: refs/heads/none\n');
    symlinkSync(objectDirectory, join(directory, 'objects'));
    for (const name of SHARED.filter((each) => existsSync(join(commonDirectory, each))))
      symlinkSync(join(commonDirectory, name), join(directory, name));
    return work({ ...NO_REPOSITORY, GIT_DIR: directory });
  });
}
