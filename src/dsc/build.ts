import { existsSync, lstatSync, readFileSync, realpathSync, symlinkSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { parseFirstParagraph } from '../debian/deb822.ts';
import { parseDsc } from '../debian/dsc.ts';
import { listedFiles } from '../debian/file-list.ts';
import { readCommitTree } from '../git/commit.ts';
import type { CommitId } from '../git/object.ts';
import { readThroughSymlinks } from '../git/symlinks.ts';
import { encodeBytes } from '../system/bytes.ts';
import { readFileIfExists } from '../system/files.ts';
import { once } from '../system/promises.ts';
import { withScratchDirectory } from '../system/scratch.ts';
import { digestForListing } from './build/control-files.ts';
import { changesArguments, generateChanges, type ChangesRequest } from './build/dpkg-tools.ts';
import { buildFromTree, planTarball } from './build/from-tree.ts';
import { buildFromCheckout, buildFromWorkTree } from './build/full-build.ts';
import { missingOrigError, readPackaging, type Packaging } from './build/packaging.ts';
import { deliverProducts, linkOrigs } from './build/products.ts';
import { addTag2uploadFiles, type Tag2uploadRequest } from './build/tag2upload.ts';
import { checkRulesMode, type OnMismatch } from './build/unpack-check.ts';
import type { Importer } from './importer.ts';
import { findOrigs, type Orig } from './origs.ts';

export interface SourceBuildRequest extends ChangesRequest {
  /** A patches-applied commit. No ref need point to it. */
  readonly commit: CommitId;
  readonly origDirectory: string;
  /** Used if `origDirectory` has no origs of this version. */
  readonly otherOrigDirectory?: string;
  /** Made if missing. If it is not `origDirectory`, the origs are symlinked into it. */
  readonly outputDirectory: string;
  /** Builds the files on disk instead of the commit. Uncommitted upstream changes become a patch, or are an error. */
  readonly workTree?: { readonly recordUpstreamChanges: boolean };
  readonly tag2upload?: Tag2uploadRequest;
  /** Makes it only a warning if the package would not unpack to the commit. */
  readonly allowMismatch?: boolean;
  readonly keepPlayground?: boolean;
}

export interface BuiltSource {
  readonly dscPath: string;
  readonly changesPath: string;
  /** The files that the build made, which the origs are not. Each comes after those that it lists. */
  readonly products: readonly string[];
  /** With their signatures. */
  readonly origs: readonly string[];
}

/** Finds the origs, and links them and their signatures into the playground. */
function gatherOrigs(packaging: Packaging, request: SourceBuildRequest, playground: string): Orig[] {
  const { format, source, version, options } = packaging;
  const { origDirectory, otherOrigDirectory } = request;
  if (format === '3.0 (native)') return [];
  let origs = findOrigs(origDirectory, source, version);
  if (origs.length === 0 && otherOrigDirectory) origs = findOrigs(otherOrigDirectory, source, version);
  const needsOrig = format === '3.0 (quilt)' && version.includes('-') && !options.includes('--create-empty-orig');
  if (needsOrig && !origs.some(({ component }) => component === undefined))
    throw missingOrigError(packaging, origDirectory);
  for (const path of origs.flatMap((orig) => [orig.path, `${orig.path}.asc`, `${orig.path}.sig`])) {
    if (existsSync(path)) symlinkSync(realpathSync(path), join(playground, basename(path)));
  }
  return origs;
}

/** With `-S`, dpkg-genchanges would leave out tag2upload's git archive. */
async function genchangesArguments(request: SourceBuildRequest): Promise<string[]> {
  return [...(await changesArguments(request)), ...(request.tag2upload ? [] : ['-S'])];
}

/** Leaves the source package in `playground`. The text of the .changes may come with it. */
async function buildInPlayground(
  importer: Importer,
  request: SourceBuildRequest,
  playground: string,
): Promise<{ packaging: Packaging; changes?: string }> {
  const { objects, location } = importer.repository;
  if (request.workTree) {
    const packaging = await readPackaging(async (path) => readFileIfExists(join(location.top, path)));
    gatherOrigs(packaging, request, playground);
    await buildFromWorkTree(importer, packaging, playground, request.workTree.recordUpstreamChanges);
    return { packaging };
  }

  const tree = await readCommitTree(objects, request.commit);
  const packaging = await readPackaging((path) => readThroughSymlinks(tree, path));
  const onMismatch: OnMismatch = (mismatch) => {
    if (!request.allowMismatch) throw mismatch;
    importer.reporter.warn(mismatch.message);
  };
  await checkRulesMode(importer, tree, onMismatch);
  const origs = gatherOrigs(packaging, request, playground).map((orig) => ({
    ...orig,
    digests: once(() => digestForListing(orig.path)),
  }));
  const source = { tree, packaging, origs, onMismatch };
  const plan = await planTarball(importer, source);
  if (typeof plan === 'string') {
    importer.reporter.debug(`running a full dpkg-source build, because ${plan}`);
    await buildFromCheckout(importer, tree, packaging, playground, onMismatch);
    return { packaging };
  }
  const args = request.tag2upload ? undefined : () => genchangesArguments(request);
  return { packaging, changes: await buildFromTree(importer, source, plan, playground, args) };
}

function deliver(request: SourceBuildRequest, playground: string, stem: string, changes: string): BuiltSource {
  const { outputDirectory } = request;
  const [dscName, changesName] = [`${stem}.dsc`, `${stem}_source.changes`];
  writeFileSync(join(playground, changesName), encodeBytes(changes));
  const names = new Set([
    ...parseDsc(readFileSync(join(playground, dscName)), dscName).files.map(({ name }) => name),
    dscName,
    ...listedFiles(parseFirstParagraph(changes, changesName), changesName).map(({ name }) => name),
    changesName,
  ]);
  const origs = [...names].filter((name) => lstatSync(join(playground, name)).isSymbolicLink());
  const products = [...names].filter((name) => !origs.includes(name));
  linkOrigs(playground, origs, outputDirectory);
  deliverProducts(playground, products, outputDirectory, request.keepPlayground);
  return { dscPath: join(outputDirectory, dscName), changesPath: join(outputDirectory, changesName), products, origs };
}

/** Builds a .dsc and a _source.changes. It fails, delivering nothing, unless the package unpacks to the commit. */
export function buildSourcePackage(importer: Importer, request: SourceBuildRequest): Promise<BuiltSource> {
  const build = async (playground: string): Promise<BuiltSource> => {
    if (request.keepPlayground) importer.reporter.info(`building in ${playground}, which will be kept`);
    const { packaging, changes } = await buildInPlayground(importer, request, playground);
    const work = join(playground, 'work');
    if (request.tag2upload) await addTag2uploadFiles(importer.repository, request.tag2upload, packaging.stem, work);
    const text = changes ?? (await generateChanges(importer, work, await genchangesArguments(request)));
    return deliver(request, playground, packaging.stem, text);
  };
  return withScratchDirectory(importer.repository.scratchParent, build, { keep: request.keepPlayground });
}
