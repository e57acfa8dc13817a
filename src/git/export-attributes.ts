import { existsSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Environment } from '../system/programs.ts';
import { withScratchDirectory } from '../system/scratch.ts';
import type { ObjectId } from './object.ts';
import { NO_REPOSITORY } from './plain-git.ts';
import type { Repository } from './repository.ts';

const REFS = ['refs', 'packed-refs', 'reftable', 'logs'];

export interface StandIn {
  /** Its only refs. Changes to them are then not the repository's. */
  readonly refs?: ReadonlyMap<string, ObjectId>;
  /** Whether `info/attributes` is kept after all. */
  readonly isDefused?: boolean;
}

/**
 * Gives `work` an environment in which git has the repository's objects, refs and settings, but obeys a tree's own
 * `.gitattributes` as a plain clone does. No option overrides `info/attributes`, so this is a git directory without it.
 */
export function withLiveAttributes<T>(
  repository: Repository,
  work: (env: Environment) => Promise<T>,
  { refs, isDefused }: StandIn = {},
): Promise<T> {
  const { commonDirectory, objectDirectory } = repository.location;
  return withScratchDirectory(repository.scratchParent, async (scratch) => {
    const directory = join(scratch, 'git');
    mkdirSync(directory);
    writeFileSync(join(directory, 'HEAD'), 'ref: refs/heads/none\n');
    symlinkSync(objectDirectory, join(directory, 'objects'));
    const shared = ['shallow', ...(isDefused ? ['info'] : []), ...(refs ? [] : ['config', ...REFS])];
    for (const name of shared.filter((each) => existsSync(join(commonDirectory, each))))
      symlinkSync(join(commonDirectory, name), join(directory, name));
    if (refs) {
      mkdirSync(join(directory, 'refs'));
      writeFileSync(join(directory, 'packed-refs'), Array.from(refs, ([ref, id]) => `${id} ${ref}\n`).join(''));
      // git takes the way that refs are stored from this file alone, and not from one that it includes.
      const settings = join(commonDirectory, 'config').replace(/["\\]/g, '\\$&');
      writeFileSync(join(directory, 'config'), `[include]\npath = "${settings}"\n`);
    }
    await repository.objects.flushAll();
    return work({ ...NO_REPOSITORY, GIT_DIR: directory });
  });
}
