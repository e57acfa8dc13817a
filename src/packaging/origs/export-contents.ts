// What `git archive` writes is the commit's own files, unless an attribute changes them. Where none can, the tarball's
// tree follows from a listing, and its files need not be read and hashed again.
import type { Importer } from '../../dsc/importer.ts';
import { Extraction, type UnpackedTarball } from '../../dsc/tar/extraction.ts';
import { NeedsGnuTar } from '../../dsc/tar/framing.ts';
import { objectId, type ObjectId } from '../../git/object.ts';
import { withPlainGit, type PlainGit } from '../../git/plain-git.ts';
import { Mode } from '../../git/tree-object.ts';
import { Tree } from '../../git/tree.ts';
import { decodeBytes } from '../../system/bytes.ts';
import type { Export } from './git-archive.ts';

/** All that changes a file on its way out, but for `eol=crlf`. A `filter` needs settings, and the export has none. */
const TRANSFORMING = /\b(?:export-ignore|export-subst|ident|working-tree-encoding)\b/;

const MOST_CONVERTED = 200;

const MODES: Readonly<Record<string, Mode>> = { 100644: Mode.file, 100755: Mode.executable, 120000: Mode.symlink };

interface Listed {
  readonly path: string;
  /** Undefined for a submodule, which becomes an empty directory. */
  readonly mode: Mode | undefined;
  readonly id: ObjectId;
}

async function filesWithCrlf(git: PlainGit, commit: string, files: readonly Listed[]): Promise<Listed[]> {
  await git(['read-tree', commit]);
  const input = files.map(({ path }) => `${path}\0`).join('');
  const answers = decodeBytes((await git(['check-attr', '--cached', '-z', '--stdin', 'eol'], { input })).stdout).split(
    '\0',
  );
  return files.filter(({ mode }, index) => mode !== undefined && answers[3 * index + 2] === 'crlf');
}

/**
 * Undefined unless the contents are certain. The export must be of the importer's own repository. `readPart` exports and
 * reads the few files whose line ends git converts.
 */
export function knownContents(
  { repository, limits }: Importer,
  { commit, prefix, without = [] }: Export,
  readPart: (paths: readonly string[]) => Promise<UnpackedTarball>,
): Promise<UnpackedTarball | undefined> {
  const texts = (files: readonly Listed[]): Promise<string[]> =>
    Promise.all(files.map(async ({ id }) => (await repository.objects.find(id))?.content.toString('latin1') ?? ''));

  return withPlainGit(repository, async (git) => {
    const listing = decodeBytes((await git(['ls-tree', '-rz', commit])).stdout);
    const files = Array.from(
      listing.matchAll(/(\d+) \w+ (\w+)\t([^\0]*)\0/g),
      ([, mode = '', id = '', path = '']): Listed => ({ path, mode: MODES[mode], id: objectId(id) }),
    ).filter(({ path }) => !without.includes(path.split('/', 1)[0] ?? ''));

    const attributes = (await texts(files.filter(({ path }) => /(?:^|\/)\.gitattributes$/.test(path)))).join('\n');
    if (files.length === 0 || TRANSFORMING.test(attributes)) return undefined;
    const converted = attributes.includes('crlf')
      ? (await filesWithCrlf(git, commit, files)).map(({ path }) => path)
      : [];
    // Their names must fit on a command line, which takes only text.
    if (converted.length > MOST_CONVERTED || !converted.every((path) => /^[ -~]+$/.test(path))) return undefined;
    const exported = converted.length > 0 ? new Tree(repository.objects, (await readPart(converted)).tree) : undefined;
    const entries = new Map(await exported?.files());
    if (!converted.every((path) => entries.has(prefix + path))) return undefined;
    const targets = await texts(files.filter(({ mode }) => mode === Mode.symlink));
    if (!targets.every((target) => /^[^\0]{1,4095}$/.test(target))) return undefined;

    const extraction = new Extraction(`the orig of ${commit}`, limits);
    try {
      for (const { path, mode, id } of files) {
        if (mode === undefined) extraction.addDirectory(prefix + path);
        else extraction.add(prefix + path, entries.get(prefix + path) ?? { mode, id });
      }
    } catch (error) {
      if (error instanceof NeedsGnuTar) return undefined;
      throw error;
    }
    return extraction.write(repository.objects);
  });
}
