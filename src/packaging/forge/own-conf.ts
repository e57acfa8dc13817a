import { suiteBranch, suiteOfBranch } from '../../archive/suite-refs.ts';
import type { GitConfig } from '../../config/git-config.ts';
import { DGIT_VIEW_PATTERNS } from '../../debian/dgit-marks.ts';
import type { CommitId } from '../../git/object.ts';
import { listTips, type RefName } from '../../git/refs.ts';
import type { Repository } from '../../git/repository.ts';
import type { GbpConf } from '../gbp-conf.ts';
import { configuredBranch } from './branches.ts';
import { branchName, findForge } from './remote.ts';

/**
 * Whether gbp.conf's names for branches and tags are meant for this branch. A clone or an import of the archive's
 * package has the maintainers' debian/gbp.conf too, but that describes their repository.
 */
export async function isMaintainersBranch(
  repository: Repository,
  config: GitConfig,
  conf: GbpConf,
  { branch, head }: { readonly branch: RefName | undefined; readonly head: CommitId },
): Promise<boolean> {
  if (suiteOfBranch(branch)) return false;
  const name = branch && branchName(branch);
  if (findForge(config, name, 'pull') !== undefined) return true;
  if (name !== undefined && name === configuredBranch(conf, 'buildpackage', 'debian-branch')) return true;
  if ((await listTips(repository, [suiteBranch('')])).size > 0) return false;
  const marks = DGIT_VIEW_PATTERNS.map((mark) => `--grep=${mark}`);
  return (await repository.gitText(['rev-list', '-n1', '-E', ...marks, head, '--'])) === '';
}
