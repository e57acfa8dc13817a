import { firstAvailableDsc } from '../archive/published-dsc.ts';
import { applyTreeSetup } from '../archive/tree-setup.ts';
import { newVcsGitRemote, VCS_GIT_REMOTE, vcsGitUrl } from '../archive/vcs-git.ts';
import type { Paragraph } from '../debian/deb822.ts';
import { watchRefs } from '../git/undo-recorder.ts';
import { openArchive } from '../packaging/archive-access.ts';
import { type Checkout, findCheckout, openWorkspace } from '../packaging/workspace.ts';
import { DgitError } from '../system/error.ts';
import type { Invocation } from './invocation.ts';
import { hostOf } from './requests.ts';
import { absentPackage } from './steps/fetch-suites.ts';
import { packageToFetch, readSourceStanza } from './steps/what-to-fetch.ts';

/** Of the first suite that has the package; `.` is the work tree. */
async function findFields(
  invocation: Invocation,
  checkout: Checkout,
  suites: readonly string[],
): Promise<[string, Paragraph]> {
  const source = packageToFetch(invocation, checkout);
  for (const suite of suites) {
    if (suite === '.') return ['debian/control', readSourceStanza(checkout)];
    const workspace = openWorkspace(hostOf(invocation), checkout, suite);
    const versions = await openArchive(workspace, source).query.versions();
    const published = await firstAvailableDsc(workspace.repository, source, versions);
    if (published) return [`${source} ${published.version} in ${suite}`, published.dsc.fields];
  }
  throw absentPackage(source, suites.join(' or '));
}

export async function run(invocation: Invocation): Promise<void> {
  const { options, reporter } = invocation;
  const checkout = await findCheckout(hostOf(invocation));
  const words = [...invocation.operands];
  const typed = words[0]?.startsWith('-') ? undefined : words.shift();
  const fetches = words[0] !== '-';
  if (words[0] === '--') words.shift();

  const suites = (typed ?? checkout.config.get('dgit.vcs-git.suites') ?? 'sid').split(';').map((name) => name.trim());
  const [origin, fields] = await findFields(invocation, checkout, suites);
  const url = vcsGitUrl(fields);
  if (url === undefined) {
    throw new DgitError(`${origin} has no Vcs-Git field`, {
      hint: `Name another suite, or add the remote yourself: git remote add ${VCS_GIT_REMOTE} URL`,
    });
  }
  const old = checkout.config.getAll(`remote.${VCS_GIT_REMOTE}.url`).at(-1);
  const change = old === undefined ? 'setting up' : old === url ? 'unchanged' : 'updating';
  reporter.info(`${VCS_GIT_REMOTE} (${change}): ${url}`);
  if (options.run === 'dry') return reporter.info('dry run: nothing was changed');

  const { repository } = openWorkspace(hostOf(invocation), checkout, suites[0] ?? '');
  if (old === undefined) await applyTreeSetup(repository, { settings: newVcsGitRemote(url) });
  else if (old !== url) await repository.git(['remote', 'set-url', VCS_GIT_REMOTE, url]);
  if (!fetches) return;
  await watchRefs(repository, [`refs/remotes/${VCS_GIT_REMOTE}`, 'refs/tags'], () =>
    repository.gitRelay(['fetch', VCS_GIT_REMOTE, ...words], {
      hint: `The remote is set up. Check its URL, or try later: git fetch ${VCS_GIT_REMOTE}`,
    }),
  );
}
