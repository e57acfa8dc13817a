import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { suiteBranch } from '../archive/suite-refs.ts';
import { applyTreeSetup, automaticSetupSteps, planTreeSetup } from '../archive/tree-setup.ts';
import { newVcsGitRemote, vcsGitUrl } from '../archive/vcs-git.ts';
import type { GitConfig, Setting } from '../config/git-config.ts';
import { CLONED_SUITE, MIRROR_DISTRO } from '../config/mirror-distro.ts';
import { mapSuite } from '../config/suite-map.ts';
import { isPackageName } from '../debian/names.ts';
import { checkOutIntoEmptyTree } from '../git/checkout/first-checkout.ts';
import { openArchive } from '../packaging/archive-access.ts';
import { selectDistro, archiveOptionSettings, loadConfig } from '../packaging/host.ts';
import { DgitError, usageError } from '../system/error.ts';
import { sideBySide } from '../system/side-by-side.ts';
import { applyFetch } from '../workflows/fetch/suite.ts';
import type { Invocation } from './invocation.ts';
import { hostOf } from './requests.ts';
import { absentPackage, planSuites, type FetchedSuites } from './steps/fetch-suites.ts';
import { forNewRepository, initRepository, inNewDirectory } from './steps/new-repository.ts';
import { defaultSuite, splitSuites } from './steps/what-to-fetch.ts';

interface Request {
  readonly source: string;
  readonly suites: string;
  /** As typed. */
  readonly directory: string;
}

function readRequest(invocation: Invocation, config: GitConfig): Request {
  const [source = '', second, third] = invocation.operands;
  if (!isPackageName(source)) throw usageError(invocation, `"${source}" is not the name of a source package`);
  if ((invocation.options.package ?? source) !== source) {
    throw usageError(invocation, `-p names another package than ${source}`);
  }
  // ./ is a flat archive's suite, and never a new directory.
  const isDirectory = third === undefined && second !== './' && /^[./]/.test(second ?? '');
  const [suites, directory] = isDirectory ? [undefined, second] : [second, third];
  return { source, suites: suites ?? defaultSuite(invocation, config), directory: directory ?? source };
}

/** What lets later commands in the clone do without `--mirror` and `--keyring`. */
function settingsToRemember(invocation: Invocation, fetched: FetchedSuites): Setting[] {
  const { names } = fetched;
  const { distro } = fetched.workspace;
  const settings = archiveOptionSettings(hostOf(invocation), distro.base);
  if (invocation.options.mirror === undefined) return settings;
  const isBare = distro.base === MIRROR_DISTRO;
  const suites = new Set([...names.values(), ...names.keys(), ...(isBare ? ['*'] : [])]);
  settings.push(...Array.from(suites, (suite): Setting => [`dgit-suite.${suite}.distro`, distro.base]));
  if (!isBare) return settings;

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

async function populate(invocation: Invocation, config: GitConfig, request: Request, top: string): Promise<void> {
  const checkout = await initRepository(invocation, config, top);
  const fetched = await planSuites(invocation, checkout, request.source, request.suites);
  const { workspace, tip, dsc } = fetched;
  const { repository, distro } = workspace;
  const branch = suiteBranch(fetched.canonicalSuite);
  const vcsGit = dsc && vcsGitUrl(dsc.fields);
  const { settings, attributes } = planTreeSetup(repository, distro, automaticSetupSteps(distro));
  const remembered = [...(vcsGit ? newVcsGitRemote(vcsGit) : []), ...settingsToRemember(invocation, fetched)];
  const record = async (): Promise<void> => {
    await applyTreeSetup(repository, { settings: [...settings, ...remembered] });
    await repository.git(['symbolic-ref', 'HEAD', branch]);
    await applyFetch(workspace, { updates: [...fetched.updates, { ref: branch, from: undefined, to: tip.commit }] });
  };
  // The attributes come first: they keep the package's own from changing its files.
  await applyTreeSetup(repository, { settings: [], attributes });
  await sideBySide([checkOutIntoEmptyTree(repository, tip.commit), record()]);
  invocation.reporter.info(`${request.source} ${tip.version} is on the branch dgit/${fetched.canonicalSuite}`);
}

async function showPlan(invocation: Invocation, config: GitConfig, request: Request): Promise<void> {
  const { source, directory } = request;
  const [suite] = splitSuites(invocation, request.suites);
  const { query, server } = openArchive(
    { host: hostOf(invocation), distro: selectDistro(hostOf(invocation), config, suite) },
    source,
  );
  const [canonical, [highest], { exists }] = await sideBySide([query.canonicalSuite(), query.versions(), server()]);
  if (!highest && !exists) throw absentPackage(source, suite);
  const parts = [...(highest ? [`version ${highest.version}`] : []), ...(exists ? ['its git history'] : [])];
  invocation.reporter.info(
    `dry run: would clone ${source} from ${canonical} into ${directory}: ${parts.join(' and ')}`,
  );
}

export async function run(outer: Invocation): Promise<void> {
  const { options, reporter, programs } = outer;
  const invocation = forNewRepository(outer);
  const config = await loadConfig(hostOf(invocation), 'global');
  const request = readRequest(invocation, config);
  if (existsSync(resolve(programs.cwd, request.directory))) {
    throw new DgitError(`cannot clone into ${request.directory}: it exists already`, {
      hint: `Name a new directory: dgit clone ${request.source} ${request.suites} ./DIRECTORY`,
    });
  }
  if (options.run === 'dry') return showPlan(invocation, config, request);

  await inNewDirectory(invocation, request.directory, (top) => populate(invocation, config, request, top));
  reporter.info(`dgit ok: ready for work in ${request.directory}`);
}
