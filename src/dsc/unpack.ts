import { resolve } from 'node:path';
import { type Dsc, isSourceFormat } from '../debian/dsc.ts';
import { followSymlinks } from '../git/symlinks.ts';
import { Mode } from '../git/tree-object.ts';
import { Tree } from '../git/tree.ts';
import { applyPatch } from '../quilt/applying/apply.ts';
import { refuseVendorSeries } from '../quilt/series.ts';
import { collect } from '../system/collect.ts';
import { DgitError } from '../system/error.ts';
import { overLimit } from '../system/limits.ts';
import { silentProgress } from '../system/reporter.ts';
import { escapingSymlinks } from './escaping-symlinks.ts';
import { unpackForeignFormat } from './foreign-format.ts';
import type { Importer } from './importer.ts';
import { packageParts, type Part, REBUILD_HINT } from './layout.ts';
import { decompressWithProgram } from './tar/decompress.ts';
import type { UnpackedTarball } from './tar/extraction.ts';
import { importTarball } from './tarball.ts';
import { strippedTree, upstreamTree } from './upstream-tree.ts';
import { verifyFiles } from './verify.ts';

export interface ImportedTarball extends Part {
  readonly unpacked: UnpackedTarball;
}

export interface UnpackedPackage {
  /** In the order of `packageParts`. */
  readonly tarballs: readonly ImportedTarball[];
  readonly tree: Tree;
  /** The path of `debian/source/format`, if the package has none and `tree` was given one. */
  readonly addedFormatFile?: string;
}

/** What `dpkg-source -x --skip-patches` would leave, less `.git` and quilt's `.pc`. It verifies the files first. */
export async function unpackSourcePackage(
  importer: Importer,
  dsc: Dsc,
  pathOf: (name: string) => string,
): Promise<Tree> {
  return (await unpackWithTarballs(importer, dsc, pathOf)).tree;
}

export async function unpackWithTarballs(
  importer: Importer,
  dsc: Dsc,
  pathOf: (name: string) => string,
): Promise<UnpackedPackage> {
  const parts = packageParts(dsc);
  await verifyFiles(dsc, pathOf);
  const tarballs = await importTarballs(importer, dsc, parts, pathOf);
  if (!isSourceFormat(dsc.format)) {
    const tree = await unpackForeignFormat(importer, dsc, pathOf);
    // dpkg-source does this itself only before 1.23.
    await makeRulesExecutable(tree);
    return { tarballs, tree };
  }

  const { objects } = importer.repository;
  const [first] = tarballs;
  let tree: Tree;
  if (dsc.format === '3.0 (quilt)') {
    tree = await upstreamTree(
      objects,
      tarballs.filter(({ role }) => role !== 'debian'),
    );
    for (const debian of tarballs.filter(({ role }) => role === 'debian')) await overlay(tree, debian);
    await tree.remove('.pc');
    await checkSymlinks(importer, tree, dsc);
    await refuseVendorSeries(tree, importer.vendors);
  } else {
    tree = first ? await strippedTree(objects, first.unpacked) : new Tree(objects);
    for (const { name } of parts.filter(({ role }) => role === 'diff')) {
      await applyPatch(
        importer,
        tree,
        { name, content: await readDiff(importer, name, resolve(pathOf(name))) },
        'diff',
      );
    }
  }
  await makeRulesExecutable(tree);
  return { tarballs, tree, addedFormatFile: await addFormatFile(tree, dsc.format) };
}

async function importTarballs(
  importer: Importer,
  dsc: Dsc,
  parts: readonly Part[],
  pathOf: (name: string) => string,
): Promise<ImportedTarball[]> {
  const inTurn = async (wanted: readonly Part[]): Promise<ImportedTarball[]> => {
    const imported = [];
    for (const part of wanted) {
      const sha256 = dsc.files.find(({ name }) => name === part.name)?.checksums.sha256;
      imported.push({ ...part, unpacked: await importTarball(importer, pathOf(part.name), sha256) });
    }
    return imported;
  };
  // The Debian tarball is small, and is read while upstream's are; those go one at a time to bound memory.
  const upstream = inTurn(parts.filter(({ role }) => role !== 'debian' && role !== 'diff'));
  const debian = inTurn(parts.filter(({ role }) => role === 'debian'));
  await Promise.allSettled([upstream, debian]);
  return [...(await upstream), ...(await debian)];
}

async function readDiff({ repository, limits }: Importer, name: string, path: string): Promise<Buffer> {
  const diff = await collect(decompressWithProgram(repository.programs, path, silentProgress), limits['patch-size']);
  if (!diff) throw overLimit(limits, 'patch-size', `the size of ${name}`);
  return diff;
}

/** Lays the Debian tarball over upstream's files. A directory replaces a file or symlink, and is never led through one. */
async function overlay(tree: Tree, { name, unpacked }: ImportedTarball): Promise<void> {
  const source = new Tree(tree.objects, unpacked.tree);
  const merge = async (directory: string): Promise<void> => {
    for (const [child, entry] of await source.list(directory)) {
      const path = directory ? `${directory}/${child}` : child;
      if ((await tree.entry(path))?.mode !== Mode.directory) await tree.set(path, entry);
      else if (entry.mode === Mode.directory) await merge(path);
      else throw new DgitError(`${name} has a file ${path}, where the orig has a directory`, { hint: REBUILD_HINT });
    }
  };
  await merge('');
  for (const path of unpacked.emptyDirectories) {
    for (const { index } of `${path}/`.matchAll(/\//g)) {
      if ((await tree.entry(path.slice(0, index)))?.mode !== Mode.directory) await tree.remove(path.slice(0, index));
    }
  }
}

async function checkSymlinks({ reporter }: Importer, tree: Tree, dsc: Dsc): Promise<void> {
  for (const { path, target, isDeadEnd } of await escapingSymlinks(tree)) {
    const fault = `${dsc.origin}: ${path} is a symlink to ${target}, outside the package`;
    if (!isDeadEnd) throw new DgitError(fault, { hint: REBUILD_HINT });
    reporter.warn(fault);
  }
}

async function addFormatFile(tree: Tree, format: string): Promise<string | undefined> {
  const path = await followSymlinks(tree, 'debian/source/format');
  if (format === '1.0' || !path || (await tree.entry(path))) return undefined;
  await tree.writeFile(path, `${format}\n`);
  return path;
}

async function makeRulesExecutable(tree: Tree): Promise<void> {
  const debian = await followSymlinks(tree, 'debian');
  const rulesFile = debian ? `${debian}/rules` : 'rules';
  const rules = debian === undefined ? undefined : await tree.entry(rulesFile);
  if (rules?.mode === Mode.file) await tree.set(rulesFile, { ...rules, mode: Mode.executable });
}
