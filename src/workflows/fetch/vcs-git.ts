// `dgit update-vcs-git`: the remote for the maintainer's own repository.
import { firstAvailableDsc } from '../../archive/published-dsc.ts';
import { applyTreeSetup } from '../../archive/tree-setup.ts';
import { newVcsGitRemote, parseVcsGit, VCS_GIT_REMOTE, vcsGitUrl } from '../../archive/vcs-git.ts';
import type { Paragraph } from '../../debian/deb822.ts';
import { watchRefs } from '../../git/undo-recorder.ts';
import { openArchive } from '../../packaging/archive-access.ts';
import type { Host } from '../../packaging/host.ts';
import { type Checkout, type Workspace, findCheckout, openWorkspace } from '../../packaging/workspace.ts';
import { DgitError } from '../../system/error.ts';
import { absentPackage } from './fetch.ts';
import { packageToFetch, readSourceStanza } from './what-to-fetch.ts';

export interface VcsGitRequest {
  readonly source?: string;
  /** Where to read the Vcs-Git field: suites with `;` between them, in which `.` is the work tree. */
  readonly suites?: string;
  /** For `git fetch`. Undefined leaves the remote unfetched. */
  readonly fetchOptions?: readonly string[];
}

export interface VcsGitPlan extends Pick<VcsGitRequest, 'fetchOptions'> {
  readonly workspace: Workspace;
  readonly url: string;
  /** Undefined if there is no such remote yet. */
  readonly oldUrl: string | undefined;
}

/** The control fields from the first suite that has the package, and where that was. */
async function findFields(
  host: Host,
  checkout: Checkout,
  source: string,
  suites: readonly string[],
): Promise<[string, Paragraph]> {
  for (const suite of suites) {
    if (suite === '.') return ['debian/control', readSourceStanza(checkout)];
    const workspace = openWorkspace(host, checkout, suite);
    const versions = await openArchive(workspace, source).query.versions();
    const published = await firstAvailableDsc(workspace.repository, source, versions);
    if (published) return [`${source} ${published.version} in ${suite}`, published.dsc.fields];
  }
  throw absentPackage(source, suites.join(' or '));
}

export async function planVcsGit(host: Host, request: VcsGitRequest): Promise<VcsGitPlan> {
  const checkout = await findCheckout(host);
  const list = request.suites ?? checkout.config.get('dgit.vcs-git.suites') ?? 'sid';
  const suites = list.split(';').map((name) => name.trim());
  const [origin, fields] = await findFields(host, checkout, packageToFetch(checkout, request.source), suites);
  const url = vcsGitUrl(fields);
  if (url === undefined) {
    const problem = parseVcsGit(fields) ? 'has a Vcs-Git field that is not a plain git URL' : 'has no Vcs-Git field';
    throw new DgitError(`${origin} ${problem}`, {
      hint: `Name another suite, or add the remote yourself: git remote add ${VCS_GIT_REMOTE} URL`,
    });
  }
  const oldUrl = checkout.config.getAll(`remote.${VCS_GIT_REMOTE}.url`).at(-1);
  return { workspace: openWorkspace(host, checkout, suites[0] ?? ''), url, oldUrl, fetchOptions: request.fetchOptions };
}

export function describeVcsGit({ workspace: { reporter }, url, oldUrl }: VcsGitPlan): void {
  const change = oldUrl === undefined ? 'would set up' : oldUrl === url ? 'unchanged' : 'would update';
  reporter.info(`${VCS_GIT_REMOTE} (${change}): ${url}`);
  reporter.info('dry run: nothing was changed');
}

export async function applyVcsGit({ workspace, url, oldUrl, fetchOptions }: VcsGitPlan): Promise<void> {
  const { repository, reporter } = workspace;
  const change = oldUrl === undefined ? 'setting up' : oldUrl === url ? 'unchanged' : 'updating';
  reporter.info(`${VCS_GIT_REMOTE} (${change}): ${url}`);
  if (oldUrl === undefined) await applyTreeSetup(repository, { settings: newVcsGitRemote(url) });
  else if (oldUrl !== url) await repository.git(['remote', 'set-url', VCS_GIT_REMOTE, url]);
  if (!fetchOptions) return;
  await watchRefs(repository, [`refs/remotes/${VCS_GIT_REMOTE}`, 'refs/tags'], () =>
    repository.gitRelay(['fetch', VCS_GIT_REMOTE, ...fetchOptions], {
      hint: `The remote is set up. Check its URL, or try later: git fetch ${VCS_GIT_REMOTE}`,
    }),
  );
}
