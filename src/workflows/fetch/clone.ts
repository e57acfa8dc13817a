// `dgit clone`: a fetch into a new repository, and its first checkout.
import { suiteBranch } from '../../archive/suite-refs.ts';
import { applyTreeSetup, automaticSetupSteps, planTreeSetup } from '../../archive/tree-setup.ts';
import { newVcsGitRemote, vcsGitUrl } from '../../archive/vcs-git.ts';
import type { Setting } from '../../config/git-config.ts';
import { CLONED_SUITE, MIRROR_DISTRO } from '../../config/mirror-distro.ts';
import { mapSuite } from '../../config/suites.ts';
import { isPackageName } from '../../debian/names.ts';
import { checkOutIntoEmptyTree } from '../../git/checkout/first-checkout.ts';
import { openArchive } from '../../packaging/archive-access.ts';
import { defaultSuite, archiveOptionSettings, type Host, selectDistro } from '../../packaging/host.ts';
import { DgitError, usageError } from '../../system/error.ts';
import { sideBySide } from '../../system/promises.ts';
import { command } from '../../system/shell.ts';
import { makeRepository, type NewDirectory, type NewRepository, planNewRepository } from '../new-repository.ts';
import { absentPackage, type FetchedSuites, planSuites, type SuitesRequest } from './fetch.ts';
import { applyFetch } from './suite.ts';
import { splitSuites } from './what-to-fetch.ts';

export interface CloneRequest extends SuitesRequest, NewDirectory {
  readonly source: string;
}

/** Nothing can be fetched before there is a repository, so this has only what was asked for, checked. */
export interface ClonePlan {
  readonly destination: NewRepository;
  readonly fetch: Required<Pick<SuitesRequest, 'source' | 'suites'>> & SuitesRequest;
  readonly firstSuite: string;
}

export async function planClone(outer: Host, request: CloneRequest): Promise<ClonePlan> {
  const { source, directory } = request;
  const destination = await planNewRepository(outer, request);
  const { host, config } = destination;
  if (!isPackageName(source)) throw usageError(host, `"${source}" is not the name of a source package`);
  const suites = request.suites ?? defaultSuite(host, config);
  if (destination.isTaken) {
    throw new DgitError(`cannot clone into ${directory}: it exists already`, {
      hint: `Name a new directory: ${command`dgit clone ${source} ${suites} ./DIRECTORY`}`,
    });
  }
  return { destination, fetch: { ...request, suites }, firstSuite: splitSuites(host, suites)[0] };
}

export async function describeClone({ destination, fetch: { source }, firstSuite }: ClonePlan): Promise<void> {
  const { host, config, directory } = destination;
  const { query, server } = openArchive({ host, distro: selectDistro(host, config, firstSuite) }, source);
  const [canonical, [highest], { exists }] = await sideBySide([query.canonicalSuite(), query.versions(), server()]);
  if (!highest && !exists) throw absentPackage(source, firstSuite);
  const parts = [...(highest ? [`version ${highest.version}`] : []), ...(exists ? ['its git history'] : [])];
  host.reporter.info(`dry run: would clone ${source} from ${canonical} into ${directory}: ${parts.join(' and ')}`);
}

/** What lets later commands in the clone do without `--mirror` and `--keyring`. */
function settingsToRemember(fetched: FetchedSuites): Setting[] {
  const { names } = fetched;
  const { host, distro } = fetched.workspace;
  const settings = archiveOptionSettings(host, distro.base);
  if (host.overrides.mirror === undefined) return settings;
  const isMirrorOnly = distro.base === MIRROR_DISTRO;
  const suites = new Set([...names.values(), ...names.keys(), ...(isMirrorOnly ? ['*'] : [])]);
  settings.push(...Array.from(suites, (suite): Setting => [`dgit-suite.${suite}.distro`, distro.base]));
  if (!isMirrorOnly) return settings;

  settings.push([CLONED_SUITE, fetched.canonicalSuite]);
  // The default, sid, is Debian's.
  settings.push(['dgit.vcs-git.suites', [...names.values()].join(';')]);
  const substitutions = [...names].flatMap(([typed, canonical]) => {
    const directory = mapSuite(distro, 'aptget-suite-map', typed);
    return /[/:~]/.test(directory) ? [`s#^${canonical.replace(/[+.]/g, '\\$&')}$#${directory}#`] : [];
  });
  if (substitutions.length > 0) settings.push([distro.keyFor('aptget-suite-map'), substitutions.join('; ')]);
  return settings;
}

async function checkOut(fetched: FetchedSuites): Promise<void> {
  const { workspace, tip, dsc } = fetched;
  const { repository, distro } = workspace;
  const branch = suiteBranch(fetched.canonicalSuite);
  const vcsGit = dsc && vcsGitUrl(dsc.fields);
  const { settings, attributes } = planTreeSetup(repository, distro, automaticSetupSteps(distro));
  const remembered = [...(vcsGit ? newVcsGitRemote(vcsGit) : []), ...settingsToRemember(fetched)];
  const configure = async (): Promise<void> => {
    await applyTreeSetup(repository, { settings: [...settings, ...remembered] });
    await repository.git(['symbolic-ref', 'HEAD', branch]);
  };
  // The attributes come first: they keep the package's own from changing its files.
  await applyTreeSetup(repository, { settings: [], attributes });
  await sideBySide([checkOutIntoEmptyTree(repository, tip.commit), configure()]);
  // The refs come last, so that a failed clone that is kept has no branch to commit half a checkout on.
  await applyFetch(workspace, { updates: [...fetched.updates, { ref: branch, from: undefined, to: tip.commit }] });
}

export async function applyClone({ destination, fetch, firstSuite }: ClonePlan): Promise<void> {
  const { tip, canonicalSuite } = await makeRepository(destination, firstSuite, async (host, checkout) => {
    const fetched = await planSuites(host, checkout, fetch);
    await checkOut(fetched);
    return fetched;
  });
  const { reporter } = destination.host;
  reporter.info(`${fetch.source} ${tip.version} is on the branch dgit/${canonicalSuite}`);
  reporter.info(`dgit ok: ready for work in ${destination.directory}`);
}
