import { constants, copyFileSync, existsSync, renameSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { applyTreeSetup, automaticSetupSteps, planTreeSetup } from '../archive/tree-setup.ts';
import type { GitConfig } from '../config/git-config.ts';
import { parseChangelog, UNRELEASED } from '../debian/changelog.ts';
import { mangleVersion } from '../debian/dep14.ts';
import { isPackageName, isSuiteName, parseOrigName } from '../debian/names.ts';
import { parseVersion } from '../debian/version.ts';
import { packagingTemplates } from '../dsc/debmake.ts';
import { commitOrigs, findOrigs, origTree, type Orig } from '../dsc/origs.ts';
import { makeOrig, origNameFor, parseReleaseName } from '../dsc/upstream-release.ts';
import { checkOutIntoEmptyTree } from '../git/checkout/first-checkout.ts';
import { writeCommit } from '../git/commit.ts';
import { parseIdent } from '../git/ident.ts';
import { EMPTY_TREE } from '../git/object.ts';
import { HEAD, refName, updateRefs } from '../git/refs.ts';
import { userSignature } from '../git/user-identity.ts';
import { loadConfig } from '../packaging/host.ts';
import { type Workspace, openWorkspace } from '../packaging/workspace.ts';
import { editText, readText, withDebian } from '../quilt/package-tree.ts';
import { digestFile } from '../system/digests.ts';
import { DgitError, usageError } from '../system/error.ts';
import { withScratchDirectory } from '../system/scratch.ts';
import type { Invocation } from './invocation.ts';
import { hostOf } from './requests.ts';
import { forNewRepository, initRepository, inNewDirectory } from './steps/new-repository.ts';
import { defaultSuite } from './steps/what-to-fetch.ts';

interface Request {
  readonly tarball: string;
  readonly source: string;
  readonly upstreamVersion: string;
  readonly origName: string;
  readonly suite: string;
  /** As typed. */
  readonly directory: string;
}

function readRequest(invocation: Invocation, config: GitConfig): Request {
  const { operands, ownOptions, programs } = invocation;
  const [tarball, name] = [resolve(programs.cwd, operands[0] ?? ''), basename(operands[0] ?? '')];
  const refuse = (message: string): DgitError => usageError(invocation, message);
  if (parseOrigName(name)?.component) throw refuse(`${name} is a component; start from the main tarball`);
  const guess = parseReleaseName(name);
  const source = ownOptions.get('--package')?.at(-1) ?? invocation.options.package ?? guess.source;
  const upstreamVersion = ownOptions.get('--version')?.at(-1) ?? guess.upstreamVersion;
  const suite = ownOptions.get('--suite')?.at(-1) ?? defaultSuite(invocation, config);
  if (source === undefined) throw refuse(`${name} does not name the package; give that with -p PACKAGE`);
  if (upstreamVersion === undefined)
    throw refuse(`${name} does not name the version; give that with --version=VERSION`);
  if (!isPackageName(source) || source.length < 2)
    throw refuse(`"${source}" cannot name a source package; give -p two or more of a-z 0-9 + - .`);
  if (!/^\d[-+.~0-9a-zA-Z]*$/.test(upstreamVersion))
    throw refuse(
      `"${upstreamVersion}" cannot be an upstream version; give --version a digit, then any of a-z 0-9 + - . ~`,
    );
  if (suite !== UNRELEASED && !isSuiteName(suite)) throw refuse(`"${suite}" is not the name of a suite`);
  const origName = origNameFor(tarball, source, upstreamVersion);
  return { tarball, source, upstreamVersion, origName, suite, directory: operands[1] ?? source };
}

/** Whether the orig is among the build products already. Any other orig of that version would get into the package. */
async function isInPlace({ buildProductsDirectory }: Workspace, request: Request, orig: Orig): Promise<boolean> {
  const version = parseVersion(`${request.upstreamVersion}-1`, request.tarball);
  const others = findOrigs(buildProductsDirectory, request.source, version);
  const digest = async ({ path }: Orig): Promise<string> => (await digestFile(path, ['sha256'])).sha256;
  for (const other of others) {
    if (other.name === orig.name && (await digest(other)) === (await digest(orig))) continue;
    throw new DgitError(`${other.path} exists already, and is not the orig that ${request.tarball} makes`, {
      hint: 'Move it away, or start from that file.',
    });
  }
  return others.length > 0;
}

async function commitPackage(
  invocation: Invocation,
  workspace: Workspace,
  request: Request,
  orig: Orig,
): Promise<void> {
  const { repository, importer } = workspace;
  const { source, upstreamVersion, suite } = request;
  const signature = await userSignature(repository);
  const upstream = await origTree(importer, [orig]);
  if (upstream === EMPTY_TREE)
    throw new DgitError(`${request.tarball} has no upstream files`, { hint: "Give the path of upstream's tarball." });

  const [author, { DEBFULLNAME, DEBEMAIL }] = [parseIdent(signature.author), repository.programs.env];
  const templates = await packagingTemplates(importer, {
    source,
    upstreamVersion,
    orig,
    upstream,
    // DEBEMAIL may have the name in it too.
    maintainer: { name: DEBFULLNAME || author.name, email: DEBEMAIL?.replace(/^.*<|>.*$/g, '') || author.email },
    binarySpec: invocation.ownOptions.get('--binaryspec')?.at(-1),
  });
  await editText(templates, 'debian/changelog', (text) => text.replace(`) ${UNRELEASED};`, `) ${suite};`));
  const imported = await commitOrigs(importer, [orig], parseChangelog(await readText(templates, 'debian/changelog')));
  const commit = writeCommit(repository.objects, {
    tree: await (await withDebian(upstream, templates)).write(),
    parents: [imported],
    ...signature,
    message: "Add debmake's packaging templates\n",
  });
  const tag = refName(`refs/tags/upstream/${mangleVersion(parseVersion(upstreamVersion, request.tarball))}`);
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

async function populate(invocation: Invocation, config: GitConfig, request: Request, top: string): Promise<void> {
  const workspace = openWorkspace(hostOf(invocation), await initRepository(invocation, config, top), request.suite);
  const { repository, distro, buildProductsDirectory } = workspace;
  await applyTreeSetup(repository, planTreeSetup(repository, distro, automaticSetupSteps(distro)));
  await withScratchDirectory(repository.scratchParent, async (scratch) => {
    const orig = { name: request.origName, path: join(scratch, request.origName), component: undefined };
    await makeOrig(repository.programs, request.tarball, orig.name, scratch);
    const inPlace = await isInPlace(workspace, request, orig);
    await commitPackage(invocation, workspace, request, orig);
    if (inPlace) return;
    // Last, so that a failure leaves nothing behind; and by way of a copy, as this may be another disk.
    await withScratchDirectory(buildProductsDirectory, async (near) => {
      copyFileSync(orig.path, join(near, orig.name), constants.COPYFILE_FICLONE);
      renameSync(join(near, orig.name), join(buildProductsDirectory, orig.name));
    });
  });
  invocation.reporter.info(`the orig is ${join(buildProductsDirectory, request.origName)}`);
}

export async function run(outer: Invocation): Promise<void> {
  const invocation = forNewRepository(outer);
  const { options, programs, reporter } = invocation;
  const config = await loadConfig(hostOf(invocation), 'global');
  const request = readRequest(invocation, config);
  const { source, upstreamVersion, suite, directory } = request;
  if (existsSync(resolve(programs.cwd, directory))) {
    throw new DgitError(`cannot start a package in ${directory}: it exists already`, {
      hint: 'Name a new directory: dgit new TARBALL DIRECTORY',
    });
  }
  if (!programs.isInstalled('debmake')) throw programs.notInstalledError('debmake');
  const what = `${source} ${upstreamVersion}-1 for ${suite}`;
  if (options.run === 'dry')
    return reporter.info(`dry run: would start ${what} in ${directory}, with ${request.origName}`);

  await inNewDirectory(invocation, directory, (top) => populate(invocation, config, request, top));
  reporter.info(`dgit ok: ${what} is in ${directory}; fill in debian/control, debian/copyright and debian/changelog`);
}
