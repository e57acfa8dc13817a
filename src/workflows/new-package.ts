// `dgit new`: a repository with upstream's tarball imported, and debmake's templates on top.
import { constants, copyFileSync, realpathSync, renameSync } from 'node:fs';
import { basename, join, relative, resolve } from 'node:path';
import { applyTreeSetup, automaticSetupSteps, planTreeSetup } from '../archive/tree-setup.ts';
import { parseChangelog, topEntry, UNRELEASED } from '../debian/changelog.ts';
import { isPackageName, isSuiteName, parseOrigName } from '../debian/names.ts';
import { parseVersion, type UpstreamVersion } from '../debian/version.ts';
import { packagingTemplates } from '../dsc/debmake.ts';
import { commitOrigs, findOrigs, type Orig, origTree } from '../dsc/origs.ts';
import { makeOrig, origNameFor, parseReleaseName } from '../dsc/upstream-release.ts';
import { checkOutIntoEmptyTree } from '../git/checkout/first-checkout.ts';
import { userSignature, writeCommit } from '../git/commit.ts';
import { parseIdent } from '../git/ident.ts';
import { EMPTY_TREE } from '../git/object.ts';
import { HEAD, refName, updateRefs } from '../git/refs.ts';
import { readGbpConf } from '../packaging/gbp-conf.ts';
import { defaultSuite, type Host } from '../packaging/host.ts';
import { newUpstreamTagName } from '../packaging/upstream-tag.ts';
import { openWorkspace, type Workspace } from '../packaging/workspace.ts';
import { editText, readText, withDebian } from '../quilt/package-tree.ts';
import { digestFile } from '../system/digests.ts';
import { DgitError, usageError } from '../system/error.ts';
import { withScratchDirectory } from '../system/scratch.ts';
import { makeRepository, type NewDirectory, type NewRepository, planNewRepository } from './new-repository.ts';

/** The tarball's name gives the package, its version and the directory, where they are left out. */
export interface NewPackageRequest extends Pick<NewDirectory, 'keepOnError'> {
  readonly tarball: string;
  readonly directory?: string;
  readonly source?: string;
  readonly upstreamVersion?: UpstreamVersion;
  readonly suite?: string;
  /** The binary packages and their types, for debmake. */
  readonly binarySpec?: string;
}

export interface NewPackagePlan {
  readonly destination: NewRepository;
  /** Absolute. */
  readonly tarball: string;
  readonly source: string;
  readonly upstreamVersion: UpstreamVersion;
  readonly origName: string;
  readonly suite: string;
  readonly binarySpec?: string;
}

export async function planNewPackage(host: Host, request: NewPackageRequest): Promise<NewPackagePlan> {
  const { programs } = host;
  const [tarball, name] = [resolve(programs.cwd, request.tarball), basename(request.tarball)];
  const refuse = (message: string): DgitError => usageError(host, message);
  if (parseOrigName(name)?.component) throw refuse(`${name} is a component; start from the main tarball`);
  const guess = parseReleaseName(name);
  const { source = guess.source, upstreamVersion = guess.upstreamVersion, binarySpec } = request;
  if (source === undefined) throw refuse(`${name} does not name the package; give that with -p PACKAGE`);
  if (upstreamVersion === undefined)
    throw refuse(`${name} does not name the version; give that with --version=VERSION`);
  if (!isPackageName(source) || source.length < 2)
    throw refuse(`"${source}" cannot name a source package; give -p two or more of a-z 0-9 + - .`);
  if (!/^\d[-+.~0-9a-zA-Z]*$/.test(upstreamVersion))
    throw refuse(
      `"${upstreamVersion}" cannot be an upstream version; give --version a digit, then any of a-z 0-9 + - . ~`,
    );
  const { directory = source, keepOnError } = request;
  const destination = await planNewRepository(host, { directory, keepOnError });
  const suite = request.suite ?? defaultSuite(host, destination.config);
  if (suite !== UNRELEASED && !isSuiteName(suite)) throw refuse(`"${suite}" is not the name of a suite`);
  const origName = origNameFor(tarball, source, upstreamVersion);
  if (destination.isTaken) {
    throw new DgitError(`cannot start a package in ${directory}: it exists already`, {
      hint: 'Name a new directory: dgit new TARBALL DIRECTORY',
    });
  }
  if (!programs.isInstalled('debmake')) throw programs.notInstalledError('debmake');
  return { destination, tarball, source, upstreamVersion, origName, suite, binarySpec };
}

function summary({ source, upstreamVersion, suite }: NewPackagePlan): string {
  return `${source} ${upstreamVersion}-1 for ${suite}`;
}

export function describeNewPackage(plan: NewPackagePlan): void {
  const { host, directory } = plan.destination;
  host.reporter.info(`dry run: would start ${summary(plan)} in ${directory}, with ${plan.origName}`);
}

/** Whether the orig is among the build products already. Any other orig of that version would get into the package. */
async function isInPlace({ buildProductsDirectory }: Workspace, plan: NewPackagePlan, orig: Orig): Promise<boolean> {
  const version = parseVersion(`${plan.upstreamVersion}-1`, plan.tarball);
  const others = findOrigs(buildProductsDirectory, plan.source, version);
  const digest = async ({ path }: Orig): Promise<string> => (await digestFile(path, ['sha256'])).sha256;
  for (const other of others) {
    if (other.name === orig.name && (await digest(other)) === (await digest(orig))) continue;
    throw new DgitError(`${other.path} exists already, and is not the orig that ${plan.tarball} makes`, {
      hint: 'Move it away, or start from that file.',
    });
  }
  return others.length > 0;
}

async function commitPackage(workspace: Workspace, plan: NewPackagePlan, orig: Orig): Promise<void> {
  const { repository, importer } = workspace;
  const { source, upstreamVersion, suite } = plan;
  const signature = await userSignature(repository);
  const upstreamTree = await origTree(importer, [orig]);
  if (upstreamTree === EMPTY_TREE)
    throw new DgitError(`${plan.tarball} has no upstream files`, { hint: "Give the path of upstream's tarball." });

  const [author, { DEBFULLNAME, DEBEMAIL }] = [parseIdent(signature.author), repository.programs.env];
  const templates = await packagingTemplates(importer, {
    source,
    upstreamVersion,
    orig,
    upstreamTree,
    // DEBEMAIL may have the name in it too.
    maintainer: { name: DEBFULLNAME || author.name, email: DEBEMAIL?.replace(/^.*<|>.*$/g, '') || author.email },
    binarySpec: plan.binarySpec,
  });
  await editText(templates, 'debian/changelog', (text) => text.replace(`) ${UNRELEASED};`, `) ${suite};`));
  const changelog = parseChangelog(await readText(templates, 'debian/changelog'));
  const imported = await commitOrigs(importer, [orig], changelog);
  const commit = writeCommit(repository.objects, {
    tree: await (await withDebian(upstreamTree, templates)).write(),
    parents: [imported],
    ...signature,
    message: "Add debmake's packaging templates\n",
  });
  const tagName = newUpstreamTagName(await readGbpConf(repository, templates), topEntry(changelog).version);
  const tag = refName(`refs/tags/${tagName}`);
  await checkOutIntoEmptyTree(repository, commit);
  await updateRefs(
    repository,
    [
      { ref: HEAD, from: undefined, to: commit },
      { ref: tag, from: undefined, to: imported },
    ],
    'dgit new',
  );
}

async function populate(workspace: Workspace, plan: NewPackagePlan): Promise<void> {
  const { repository, distro, buildProductsDirectory } = workspace;
  await applyTreeSetup(repository, planTreeSetup(repository, distro, automaticSetupSteps(distro)));
  await withScratchDirectory(repository.scratchParent, async (scratch) => {
    const orig = { name: plan.origName, path: join(scratch, plan.origName), component: undefined };
    await makeOrig(repository.programs, plan.tarball, orig.name, scratch);
    const inPlace = await isInPlace(workspace, plan, orig);
    await commitPackage(workspace, plan, orig);
    if (inPlace) return;
    // Last, so that a failure leaves nothing behind; and by way of a copy, as this may be another disk.
    await withScratchDirectory(buildProductsDirectory, async (near) => {
      copyFileSync(orig.path, join(near, orig.name), constants.COPYFILE_FICLONE);
      renameSync(join(near, orig.name), join(buildProductsDirectory, orig.name));
    });
  });
}

export async function applyNewPackage(plan: NewPackagePlan): Promise<void> {
  const { destination, suite } = plan;
  const productsFromTop = await makeRepository(destination, suite, async (host, checkout) => {
    const workspace = openWorkspace(host, checkout, suite);
    await populate(workspace, plan);
    return relative(checkout.location.top, workspace.buildProductsDirectory);
  });
  const { host, path, directory } = destination;
  host.reporter.info(`the orig is ${join(realpathSync(path), productsFromTop, plan.origName)}`);
  host.reporter.info(
    `dgit ok: ${summary(plan)} is in ${directory}; fill in debian/control, debian/copyright and debian/changelog`,
  );
}
