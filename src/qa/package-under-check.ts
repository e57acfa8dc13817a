import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { stripClearsign } from '../debian/clearsign.ts';
import { type Paragraph, parseFirstParagraph } from '../debian/deb822.ts';
import { parseDsc } from '../debian/dsc.ts';
import { listedFiles } from '../debian/file-list.ts';
import { isPackageName } from '../debian/names.ts';
import { splitWords } from '../debian/text.ts';
import { parseVersion, type Version } from '../debian/version.ts';
import { checksumMismatch, verifyFiles } from '../dsc/verify.ts';
import { decodeBytes } from '../system/bytes.ts';
import { DgitError, explain } from '../system/error.ts';

export interface SourceFiles {
  readonly dsc: string;
  readonly fields: Paragraph;
}

/** The package under check. Paths are absolute, and every file has matched its checksum. */
export interface PackageUnderCheck {
  readonly source: string;
  readonly version: Version;
  /** The suite that a .changes names. */
  readonly distribution?: string;
  readonly changes?: string;
  readonly sourceFiles?: SourceFiles;
  /** The .deb and .udeb files. */
  readonly binaries: readonly string[];
}

function read(path: string): Buffer {
  try {
    return readFileSync(path);
  } catch (error) {
    throw explain(error, `cannot read ${path}`, 'Name a .dsc or .changes file that has its other files beside it.');
  }
}

async function readSource(path: string): Promise<PackageUnderCheck> {
  const dsc = parseDsc(read(path), path);
  const beside = (name: string): string => join(dirname(path), name);
  await verifyFiles(dsc, beside);
  return { source: dsc.source, version: dsc.version, sourceFiles: { dsc: path, fields: dsc.fields }, binaries: [] };
}

async function readChanges(path: string): Promise<PackageUnderCheck> {
  const hint = 'Put the files that it lists beside it, or build the package again.';
  const fields = parseFirstParagraph(stripClearsign(decodeBytes(read(path)), path).body, path);
  // That of a binary-only rebuild has the source's version after the name.
  const [source = ''] = splitWords(fields.require('Source', path));
  if (!isPackageName(source)) throw new DgitError(`${path}: "${source}" is not a source package name`, { hint });
  const paths: string[] = [];
  for (const file of listedFiles(fields, path)) {
    const listed = join(dirname(path), file.name);
    const mismatch = await checksumMismatch(listed, file);
    if (mismatch) throw new DgitError(`${path} lists ${file.name}, but ${mismatch}`, { hint });
    paths.push(listed);
  }
  const dsc = paths.find((listed) => listed.endsWith('.dsc'));
  const binaries = paths.filter((listed) => /\.u?deb$/.test(listed));
  if (dsc === undefined && binaries.length === 0) throw new DgitError(`${path} lists no package`, { hint });
  return {
    source,
    version: parseVersion(fields.require('Version', path), path),
    distribution: splitWords(fields.get('Distribution') ?? '')[0],
    changes: path,
    sourceFiles: dsc === undefined ? undefined : (await readSource(dsc)).sourceFiles,
    binaries,
  };
}

/** `path` is absolute. */
export async function readPackageUnderCheck(path: string): Promise<PackageUnderCheck> {
  if (path.endsWith('.dsc')) return readSource(path);
  if (path.endsWith('.changes')) return readChanges(path);
  throw new DgitError(`${path} is neither a .dsc nor a .changes file`, {
    kind: 'usage',
    hint: 'Name one of those. To check binary packages, name the .changes that lists them.',
  });
}

/** Freshly built binaries take the place of an upload's own, and so of its .changes. */
export async function withBuiltBinaries(
  underCheck: PackageUnderCheck,
  builtChanges: string,
): Promise<PackageUnderCheck> {
  const { binaries } = await readChanges(builtChanges);
  return { ...underCheck, binaries, changes: underCheck.binaries.length > 0 ? undefined : underCheck.changes };
}

export function requireSource({ sourceFiles, source }: PackageUnderCheck): SourceFiles {
  if (!sourceFiles) throw new DgitError(`the upload of ${source} has no source`);
  return sourceFiles;
}
