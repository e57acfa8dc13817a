import type { Repository } from '../../src/git/repository.ts';
import { Tree } from '../../src/git/tree.ts';
import { Mode } from '../../src/git/tree-object.ts';
import type { Patcher } from '../../src/quilt/patch.ts';
import { DEFAULT_LIMITS } from '../../src/system/limits.ts';
import { silentReporter } from '../../src/system/reporter.ts';
import type { Member } from '../support/tar.ts';

const LIMITS = {
  ...DEFAULT_LIMITS,
  'unpacked-size': 2 ** 30,
  entries: 1e6,
  'path-depth': 64,
  'control-size': 2 ** 20,
  'patch-size': 2 ** 24,
};

/** A patcher that keeps what it reports. */
export function recordingPatcher(repository: Repository, limits = {}) {
  const said = { debug: [] as string[], warnings: [] as string[] };
  const reporter = {
    ...silentReporter,
    debug: (message: string) => void said.debug.push(message),
    warn: (message: string) => void said.warnings.push(message),
  };
  const patcher: Patcher = { repository, reporter, limits: { ...LIMITS, ...limits } };
  return { ...patcher, ...said };
}

/** The tree of these files and symlinks, less what an import drops. */
export async function treeOf(repository: Repository, members: Member[]) {
  const tree = new Tree(repository.objects);
  for (const { name, type, target, content, mode } of members) {
    if (type === '5' || name.split('/').includes('.git')) continue;
    if (type === '2') await tree.writeFile(name, target!, Mode.symlink);
    else await tree.writeFile(name, content!, mode! & 0o100 ? Mode.executable : Mode.file);
  }
  return tree;
}
