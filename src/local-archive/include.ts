import { mkdtempSync, symlinkSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { stripClearsign } from '../debian/clearsign.ts';
import { parseFirstParagraph, type Paragraph } from '../debian/deb822.ts';
import { parseDsc } from '../debian/dsc.ts';
import { listedFiles, type ListedFile } from '../debian/file-list.ts';
import { splitWords } from '../debian/text.ts';
import { checksumMismatch } from '../dsc/verify.ts';
import { decodeBytes, encodeBytes } from '../system/bytes.ts';
import { digestFile, sha256Of } from '../system/digests.ts';
import { DgitError } from '../system/error.ts';
import { readFileIfExists } from '../system/files.ts';
import type { Programs } from '../system/programs.ts';
import type { Reporter } from '../system/reporter.ts';
import { withScratchDirectory } from '../system/scratch.ts';
import { command } from '../system/shell.ts';
import { filesOf, type HeldPackage, readPackageFile } from './contents.ts';
import { pathIn, suiteNames, type LocalArchive } from './layout.ts';
import { readPackagingFile } from './packaging-files.ts';
import { type IndexedFile, isIndexed } from './published.ts';
import { finishPublishing, notPublished, type Publication, unlockIfAbandoned } from './repair.ts';

const DGIT_FIELDS = ['Dgit', 'Vcs-Dgit-Master'];

export interface Inclusion {
  /** Of the .dsc or .changes; absolute. The files that it lists are beside it. */
  readonly path: string;
  readonly suite: string;
  /** `hello 2.10-3`. */
  readonly title: string;
  readonly files: readonly ListedFile[];
  /** What the suite's indexes must list afterwards. */
  readonly publication: Publication;
  /** What goes in instead of a .dsc that dgit or reprepro could not use as it stands, and why. It is unsigned. */
  readonly rewritten?: { readonly text: string; readonly reason: string };
}

/** Checks a .dsc or .changes and its files. The suite is by default that of a .changes, or else the archive's first. */
export async function planInclusion(
  programs: Programs,
  archive: LocalArchive,
  path: string,
  suiteName?: string,
): Promise<Inclusion> {
  const isDsc = path.endsWith('.dsc');
  const hint = 'Name a .dsc or a .changes; "apt-get source --download-only PACKAGE" fetches a .dsc.';
  if (!isDsc && !path.endsWith('.changes')) throw new DgitError(`${path} is neither a .dsc nor a .changes`, { hint });
  const content = readFileIfExists(path);
  if (!content) throw new DgitError(`there is no file ${path}`, { hint });
  const text = decodeBytes(content);
  const fields = isDsc ? parseDsc(content, path).fields : parseFirstParagraph(stripClearsign(text, path).body, path);
  const suite = codename(archive, suiteName ?? (isDsc ? archive.suites[0] : fields.require('Distribution', path)));
  const files = listedFiles(fields, path);
  await Promise.all(files.map((file) => requireIntact(path, file)));
  const [source, version] = [fields.require('Source', path), fields.require('Version', path)];
  const rewritten = isDsc ? await rewriteDsc(programs, archive, text, fields) : undefined;
  const indexed = isDsc
    ? [{ name: basename(path), sha256: sha256Of(encodeBytes(rewritten?.text ?? content)) }]
    : await Promise.all(files.filter(({ name }) => isIndexed(name)).map((file) => withSha256(path, file)));
  const publication = { suite, source, version, files: indexed };
  return { path, suite, title: `${source} ${version}`, files, publication, rewritten };
}

async function withSha256(listPath: string, { name, checksums }: ListedFile): Promise<IndexedFile> {
  return { name, sha256: checksums.sha256 ?? (await digestFile(join(dirname(listPath), name), ['sha256'])).sha256 };
}

export function codename(archive: LocalArchive, name: string): string {
  const suite = suiteNames(archive).get(name);
  if (suite !== undefined) return suite;
  throw new DgitError(`the archive in ${archive.directory} has no suite ${name}, only: ${archive.suites.join(' ')}`, {
    hint: `Name one of those, or add it: ${command`dgit archive init ${archive.directory} --suite ${name}`}`,
  });
}

async function requireIntact(listPath: string, file: ListedFile): Promise<void> {
  const path = join(dirname(listPath), file.name);
  const fault = await checksumMismatch(path, file);
  if (fault)
    throw new DgitError(`cannot use ${path}, which ${listPath} lists: ${fault}`, {
      hint: `Put the right ${file.name} there.`,
    });
}

/** A Dgit field sends whoever clones to the git server that has the commit, so only one that leads here may stay. */
async function rewriteDsc(
  programs: Programs,
  archive: LocalArchive,
  text: string,
  fields: Paragraph,
): Promise<Inclusion['rewritten']> {
  const clean = (paragraph: Paragraph): string =>
    `${paragraph.fields
      .map((field) => field.text)
      .join('')
      .trimEnd()}\n`.replaceAll('\r\n', '\n');
  if (
    DGIT_FIELDS.some((name) => fields.get(name) !== undefined) &&
    !(await namesOwnCommit(programs, archive, fields))
  ) {
    return {
      text: clean(DGIT_FIELDS.reduce((rest, name) => rest.without(name), fields)),
      reason: 'without its Dgit field, which names a commit on another git server',
    };
  }
  return /^[\ufeff\s]|\r\n|[^\n]$/.test(text) ? { text: clean(fields), reason: 'with plain Unix lines' } : undefined;
}

async function namesOwnCommit(programs: Programs, archive: LocalArchive, fields: Paragraph): Promise<boolean> {
  const [commit = '', distro] = splitWords(fields.get('Dgit') ?? '');
  if (distro !== archive.distro || !/^[0-9a-f]{40}$/.test(commit)) return false;
  const repository = pathIn(archive, 'repositories', `${fields.get('Source')}.git`);
  return (
    (await programs.run('git', ['--git-dir', repository, 'cat-file', '-e', commit], { allow: 'any' })).status === 0
  );
}

/** Writes the rewritten .dsc into `scratch`, beside links to its files. */
function writeRewritten({ path, files }: Inclusion, text: string, scratch: string): string {
  for (const { name } of files) symlinkSync(join(dirname(path), name), join(scratch, name));
  writeFileSync(join(scratch, '_rewritten.dsc'), encodeBytes(text));
  return join(scratch, '_rewritten.dsc');
}

async function readSourceFile(programs: Programs, path: string): Promise<HeldPackage> {
  const control = await readPackagingFile(programs, filesOf(await readPackageFile(programs, path)), 'control');
  const field = (name: string): string | undefined =>
    new RegExp(`^${name}:[ \\t]*(\\S+)`, 'im').exec(control?.split(/^Package:/im)[0] ?? '')?.[1];
  return readPackageFile(programs, path, { section: field('Section'), priority: field('Priority') });
}

/** Its source and binary packages, for a change that has more in it. `scratch` must last as long as they are used. */
export async function packagesIn(programs: Programs, inclusion: Inclusion, scratch: string): Promise<HeldPackage[]> {
  const { path, rewritten, publication } = inclusion;
  if (rewritten)
    return [await readSourceFile(programs, writeRewritten(inclusion, rewritten.text, mkdtempSync(`${scratch}/`)))];
  const packages: HeldPackage[] = [];
  for (const { name } of publication.files)
    packages.push(
      await (name.endsWith('.dsc') ? readSourceFile : readPackageFile)(programs, join(dirname(path), name)),
    );
  return packages;
}

/** Publishes it at once, replacing the suite's older version. Including the same thing again changes nothing. */
export async function include(
  programs: Programs,
  reporter: Reporter,
  archive: LocalArchive,
  inclusion: Inclusion,
): Promise<void> {
  programs.requireInstalled('reprepro');
  const { path, suite, title, rewritten, publication } = inclusion;
  await unlockIfAbandoned(programs, reporter, archive);
  const hand = async (file: string): Promise<void> => {
    const { status, stderr } = await programs.run(pathIn(archive, 'scripts', 'include'), [suite, file], {
      allow: 'any',
    });
    if (status !== 0) {
      throw new DgitError(`the archive refused ${title} for ${suite}:\n${stderr.trim()}`, {
        hint: `See what it holds: ${command`dgit archive list ${archive.directory} ${publication.source.replace(/ .*/, '')}`}`,
      });
    }
    if (!(await finishPublishing(programs, reporter, archive, publication))) throw notPublished(archive, publication);
  };
  if (!rewritten) return hand(path);
  await withScratchDirectory(pathIn(archive, 'incoming'), (scratch) =>
    hand(writeRewritten(inclusion, rewritten.text, scratch)),
  );
}
