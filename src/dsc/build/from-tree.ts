// The usual way to build: the tarball is written straight from git's objects, and no orig is unpacked.
import { existsSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { splitVersion } from '../../debian/version.ts';
import type { TreeId } from '../../git/object.ts';
import { Mode } from '../../git/tree-object.ts';
import { Tree } from '../../git/tree.ts';
import { shippedFiles } from '../../quilt/binaries.ts';
import { compareBytes, encodeBytes } from '../../system/bytes.ts';
import { once, sideBySide } from '../../system/promises.ts';
import type { Importer } from '../importer.ts';
import type { Orig } from '../origs.ts';
import { importTarball } from '../tarball.ts';
import { upstreamTree } from '../upstream-tree.ts';
import { type Compression, COMPRESSORS, withLevelForSize, writeCompressed } from './compression.ts';
import {
  checkOutControlFiles,
  digestForListing,
  type Digests,
  draftChanges,
  draftDsc,
  fillInChecksums,
} from './control-files.ts';
import { listMembers, type Member } from './members.ts';
import type { Packaging } from './packaging.ts';
import { changedFrom, checkSeriesGivesTree, refuseUnwantedBinaries } from './quilt-contents.ts';
import { isTarIgnored, tarballOptions } from './source-options.ts';
import { formatTar } from './tar-writer.ts';
import type { OnMismatch } from './unpack-check.ts';
import { checkUpstreamSignatures } from './upstream-signatures.ts';

export interface SourceTree {
  readonly tree: Tree;
  readonly packaging: Packaging;
  readonly origs: readonly (Orig & { readonly digests: () => Promise<Digests> })[];
  readonly onMismatch: OnMismatch;
}

export interface TarballPlan {
  readonly name: string;
  readonly compression: Compression;
  readonly members: readonly Member[];
  /** Checks that the package will unpack to the tree. */
  readonly check: (playground: string) => Promise<unknown>;
}

type Contents = Pick<TarballPlan, 'members' | 'check'>;

async function nativeContents({ tree, packaging }: SourceTree): Promise<Contents> {
  const top = `${packaging.source}-${splitVersion(packaging.version).upstream}`;
  const below = (await listMembers(tree)).map(({ path, entry }) => ({ path: `${top}/${path}`, entry }));
  const members = [{ path: top, entry: { mode: Mode.directory, id: await tree.write() } }, ...below];
  // The tarball is the whole tree.
  return { members, check: () => Promise.resolve() };
}

/** The origs' upstream tree, found by the very checksums that the .dsc will list. */
async function listedUpstream(importer: Importer, { tree, origs }: SourceTree): Promise<TreeId> {
  const imported = [];
  for (const orig of origs) {
    imported.push({ ...orig, unpacked: await importTarball(importer, orig.path, (await orig.digests()).sha256) });
  }
  return (await upstreamTree(tree.objects, imported)).write();
}

async function quiltContents(importer: Importer, source: SourceTree): Promise<Contents> {
  const { tree, origs, onMismatch } = source;
  const readUpstreamTree = once(() => listedUpstream(importer, source));
  const shipped = await shippedFiles(tree);
  // Mostly the tarball does not depend on the origs, and need not wait for them to be read.
  const overlay = shipped.size > 0 ? await changedFrom(new Tree(tree.objects, await readUpstreamTree()), shipped) : [];
  const entry = await tree.entry('debian');
  return {
    members: [...(entry ? [{ path: 'debian', entry }] : []), ...(await listMembers(tree, 'debian')), ...overlay],
    check: (playground) =>
      sideBySide([
        refuseUnwantedBinaries(tree),
        readUpstreamTree().then((id) => checkSeriesGivesTree(importer, tree, id, overlay, onMismatch)),
        checkUpstreamSignatures(importer, tree, origs, playground),
      ]),
  };
}

/** The tarball to write or, as text, the reason why only a full `dpkg-source -b` will do. */
export async function planTarball(importer: Importer, source: SourceTree): Promise<TarballPlan | string> {
  const { format, version, stem, options } = source.packaging;
  const native = format === '3.0 (native)';
  if (!native && format !== '3.0 (quilt)') return `the format is ${format}`;
  // Whether that is an error depends on dpkg's version and vendor.
  if (native !== (splitVersion(version).revision === undefined)) return `${version} is no version for ${format}`;
  if ((await source.tree.entry('debian'))?.mode !== Mode.directory) return 'debian is a symlink';
  for (const { name, path } of source.origs) {
    if (!/\.tar\.(?:gz|bz2|lzma|xz)$/.test(name)) return `dpkg-source may not know the compression of ${name}`;
    if (existsSync(`${path}.sig`) && !existsSync(`${path}.asc`)) return `${name}.sig must be converted`;
  }
  const given = importer.repository.programs.command('dpkg-source').slice(1);
  const { compression, tarIgnores, unknown } = tarballOptions([...options, ...given]);
  if (unknown) return `of the option ${unknown}`;

  const contents = await (native ? nativeContents(source) : quiltContents(importer, source));
  const ignoring = tarIgnores.find((pattern) => contents.members.some(({ path }) => isTarIgnored(pattern, path)));
  if (ignoring) return `the tar-ignore pattern ${ignoring} matches a file`;
  return {
    ...contents,
    compression,
    name: `${stem}${native ? '' : '.debian'}.tar.${COMPRESSORS[compression.name].suffix}`,
  };
}

/**
 * Leaves the tarball and the .dsc in `playground`, and debian/'s control files in `work` below it.
 * Given arguments for dpkg-genchanges, it returns the text of the .changes too.
 */
export async function buildFromTree(
  importer: Importer,
  { tree, packaging, origs }: SourceTree,
  plan: TarballPlan,
  playground: string,
  changesArguments: (() => Promise<string[]>) | undefined,
): Promise<string | undefined> {
  const [work, tarball, dsc] = [join(playground, 'work'), join(playground, plan.name), `${packaging.stem}.dsc`];
  const upstreamFiles = origs
    .toSorted((a, b) => compareBytes(a.name, b.name))
    .flatMap(({ path }) => (existsSync(`${path}.asc`) ? [path, `${path}.asc`] : [path]));
  const names = [...upstreamFiles, tarball].map((path) => basename(path));
  const digests = new Map<string, Digests>();
  const digest = async (path: string): Promise<unknown> =>
    digests.set(basename(path), await (origs.find((orig) => orig.path === path)?.digests() ?? digestForListing(path)));

  await checkOutControlFiles(tree, work);
  importer.reporter.info(`building ${packaging.source} in ${plan.name}, source format ${packaging.format}`);
  const tar = formatTar(tree.objects, plan.members, packaging.time);
  const writeTarball = async (): Promise<void> => {
    const isNative = packaging.format === '3.0 (native)';
    const [data, compression] = isNative ? [tar, plan.compression] : await withLevelForSize(tar, plan.compression);
    await writeCompressed(importer.repository.programs, data, compression, tarball);
  };
  const [dscDraft, changesDraft] = await sideBySide([
    draftDsc(importer, packaging, work, names),
    changesArguments?.().then((args) => draftChanges(importer, packaging, work, names, args)),
    writeTarball().then(() => digest(tarball)),
    plan.check(playground),
    ...upstreamFiles.map(digest),
  ]);
  writeFileSync(join(playground, dsc), encodeBytes(fillInChecksums(dscDraft, dsc, digests)));
  await digest(join(playground, dsc));
  return changesDraft && fillInChecksums(changesDraft, `${packaging.stem}_source.changes`, digests);
}
