// `dgit vcs clone`: the maintainers' own repository, with its shared branches, set up as `dgit clone` sets one up.
import { applyTreeSetup, automaticSetupSteps, planTreeSetup } from '../../archive/tree-setup.ts';
import { withoutPassword } from '../../archive/url.ts';
import { newRemote } from '../../archive/vcs-git.ts';
import { checkOutIntoEmptyTree } from '../../git/checkout/first-checkout.ts';
import type { CommitId } from '../../git/object.ts';
import { updateRefs } from '../../git/refs.ts';
import type { Repository } from '../../git/repository.ts';
import { chooseDebianBranch, companionBranches, gbpConfAt, packagingEntry } from '../../packaging/forge/branches.ts';
import { listForge } from '../../packaging/forge/listing.ts';
import {
  type BranchTips,
  DEFAULT_REMOTE,
  fetchedBranches,
  forgeTrackingRef,
  headRef,
  trackingSettings,
} from '../../packaging/forge/remote.ts';
import { warnOfGbpConf } from '../../packaging/gbp-keys.ts';
import { defaultSuite, type Host, loadConfig, programsFor, selectDistro } from '../../packaging/host.ts';
import { openWorkspace, type Workspace } from '../../packaging/workspace.ts';
import { DgitError, explain } from '../../system/error.ts';
import { abbreviateList } from '../../system/reporter.ts';
import { command } from '../../system/shell.ts';
import { makeRepository, type NewRepository, planNewRepository } from '../new-repository.ts';
import { defaultDirectory, findForgeInArchive, type ForgeAddress, readCloneOperand } from './locate.ts';

export interface VcsCloneRequest {
  /** A source package, a URL, one of gbp's short forms, or a path. */
  readonly operand: string;
  readonly directory?: string;
  /** Where to read a package's Vcs-Git field. */
  readonly suite?: string;
  readonly branch?: string;
  readonly keepOnError: boolean;
}

export interface VcsClonePlan extends ForgeAddress {
  readonly destination: NewRepository;
  readonly suite: string;
  /** The package that was asked for, if one was. */
  readonly source: string | undefined;
  readonly defaultBranch: string | undefined;
}

/** With a relative core.hooksPath in the user's settings, git would run hooks from the files that it has just checked out. */
function withoutHooks(host: Host): Host {
  const gitSettings = [...(host.overrides.gitSettings ?? []), 'core.hooksPath=/dev/null'];
  return { ...host, overrides: { ...host.overrides, gitSettings } };
}

export async function planVcsClone(outer: Host, request: VcsCloneRequest): Promise<VcsClonePlan> {
  const operand = readCloneOperand(outer, await loadConfig(outer, 'global'), request.operand);
  const directory = request.directory ?? defaultDirectory(operand);
  const destination = await planNewRepository(withoutHooks(outer), { directory, keepOnError: request.keepOnError });
  const { host, config } = destination;
  if (destination.isTaken) {
    throw new DgitError(`cannot clone into ${directory || '.'}: it exists already`, {
      hint: `Name a new directory: ${command`dgit vcs clone ${request.operand} ./DIRECTORY`}`,
    });
  }
  const suite = request.suite ?? defaultSuite(host, config);
  const source = 'source' in operand ? operand.source : undefined;
  const address: ForgeAddress =
    'source' in operand ? await findForgeInArchive(host, config, operand.source, suite) : operand;

  const { url } = address;
  const programs = programsFor(host, selectDistro(host, config, suite));
  const { branches, defaultBranch } = await listForge(programs, url);
  if (branches.size === 0) {
    throw new DgitError(`the repository ${withoutPassword(url)} is empty`, {
      hint: `To fill it from a package's work tree: ${command`git remote add ${DEFAULT_REMOTE} ${withoutPassword(url)}`} && dgit vcs push`,
    });
  }
  const branch = request.branch ?? address.branch;
  const plan = { destination, suite, source, url, defaultBranch };
  if (branch === undefined || branches.has(branch)) return { ...plan, branch };
  if (request.branch !== undefined) {
    throw new DgitError(`${withoutPassword(url)} has no branch ${branch}`, {
      hint: `Leave --branch out, or name one of: ${abbreviateList([...branches.keys()], 20)}`,
    });
  }
  // The field is as old as the upload, and branches get renamed.
  host.reporter.warn(`Vcs-Git names the branch ${branch}, which ${withoutPassword(url)} does not have`);
  return plan;
}

export function describeVcsClone({ destination: { host, directory }, url, branch }: VcsClonePlan): void {
  const which = branch === undefined ? '' : `, on the branch ${branch}`;
  host.reporter.info(`dry run: would clone ${withoutPassword(url)} into ${directory}${which}`);
}

async function noPackaging(
  repository: Repository,
  { url, branch, source }: VcsClonePlan,
  tip: CommitId | undefined,
): Promise<DgitError> {
  const paths = tip ? (await repository.gitText(['ls-tree', '-r', '-z', '--name-only', tip])).split('\0') : [];
  const packages = paths.flatMap((path) => /^(.+)\/debian\/changelog$/s.exec(path)?.[1] ?? []);
  const fromArchive = `To work from the archive: ${command`dgit clone ${source ?? 'PACKAGE'}`}`;
  if (packages.length > 0) {
    return new DgitError(
      `${withoutPassword(url)} is a shared repository, with each package in a subdirectory: ${abbreviateList(packages, 5)}`,
      { hint: `dgit needs debian/ at the top of a repository. ${fromArchive}` },
    );
  }
  if (branch === undefined)
    return new DgitError(`no branch of ${withoutPassword(url)} has a debian/changelog`, { hint: fromArchive });
  return new DgitError(`the branch ${branch} of ${withoutPassword(url)} has no debian/changelog`, {
    hint: `Name the packaging branch with --branch=BRANCH. ${fromArchive}`,
  });
}

async function fetchEverything(repository: Repository, url: string): Promise<BranchTips> {
  await applyTreeSetup(repository, { settings: newRemote(DEFAULT_REMOTE, url) });
  // One pack and one file of refs, as git clone leaves them.
  const options = '--quiet --tags --keep --update-shallow --no-write-fetch-head --no-auto-gc --no-recurse-submodules';
  await repository.git(['fetch', ...options.split(' '), DEFAULT_REMOTE]).catch((error: unknown) => {
    const hint = 'Check the network and your access to that repository, and run the command again.';
    throw explain(error, `cannot fetch from ${withoutPassword(url)}`, hint);
  });
  await repository.git(['pack-refs', '--all']);
  return fetchedBranches(repository, DEFAULT_REMOTE);
}

/** Gives the lines that say what was made. */
async function populate({ repository, distro, reporter }: Workspace, plan: VcsClonePlan): Promise<string[]> {
  const { defaultBranch, source, url } = plan;
  reporter.info(`cloning ${withoutPassword(url)}`);
  const tips = await fetchEverything(repository, url);
  const branch = plan.branch ?? (await chooseDebianBranch(repository, tips, 'clone', defaultBranch));
  const tip = tips.get(branch ?? defaultBranch ?? '') ?? [...tips.values()][0];
  const entry = tip && (await packagingEntry(repository, tip));
  if (branch === undefined || !tip || !entry) throw await noPackaging(repository, plan, tip);
  if (source !== undefined && entry.source !== source)
    reporter.warn(`the branch ${branch} has the package ${entry.source}, and not ${source}`);

  const conf = await gbpConfAt(repository, tip);
  warnOfGbpConf({ reporter }, conf, 'clone');
  const companions = companionBranches(conf, 'clone', branch, tips);
  const branches = [branch, ...companions];
  const { settings, attributes } = planTreeSetup(repository, distro, automaticSetupSteps(distro));
  const tracking = branches.flatMap((name) => trackingSettings(distro.config, name, DEFAULT_REMOTE));
  // The attributes come before the files. Set afterwards, they would make every converted line end look like a change.
  await applyTreeSetup(repository, { settings: [...settings, ...tracking], attributes });
  await checkOutIntoEmptyTree(repository, tip);
  await repository.git(['symbolic-ref', 'HEAD', headRef(branch)]);
  if (defaultBranch !== undefined && tips.has(defaultBranch))
    await repository.git([
      'symbolic-ref',
      ...['HEAD', defaultBranch].map((name) => forgeTrackingRef(DEFAULT_REMOTE, name)),
    ]);
  // The branches come last, so that a failed clone that is kept has none to commit half a checkout on.
  const updates = branches.map((name) => ({ ref: headRef(name), from: undefined, to: tips.get(name) }));
  await updateRefs(repository, updates, 'dgit vcs clone');
  return [
    `${entry.source} ${entry.version} is on the branch ${branch}`,
    ...(companions.length > 0 ? [`also tracking ${companions.join(' and ')}`] : []),
  ];
}

export async function applyVcsClone(plan: VcsClonePlan): Promise<void> {
  const { destination, suite } = plan;
  const lines = await makeRepository(destination, suite, (host, checkout) =>
    populate(openWorkspace(host, checkout, suite), plan),
  );
  for (const line of [...lines, `dgit ok: ready for work in ${destination.directory}`])
    destination.host.reporter.info(line);
}
