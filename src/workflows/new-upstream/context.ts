import { type GbpConf, readGbpConf } from '../../packaging/gbp-conf.ts';
import { UpstreamGit } from '../../packaging/upstream-git.ts';
import type { OpenedBranch } from '../patches/open-series.ts';

/** The branch, with what says how it takes a release. */
export interface ImportContext extends OpenedBranch {
  readonly conf: GbpConf;
  readonly upstreamGit: UpstreamGit;
}

export async function readImportContext(branch: OpenedBranch): Promise<ImportContext> {
  const { repository } = branch.workspace;
  const conf = await readGbpConf(repository, branch.revision.tree);
  return { ...branch, conf, upstreamGit: new UpstreamGit(repository, conf, branch.revision.entry.source) };
}
