import { limitKey, type Limits } from '../config/limits.ts';
import { splitLines, splitWords } from '../debian/text.ts';
import { NULL_DEVICE, resolvePath } from '../git/symlinks.ts';
import { isRegularFile } from '../git/tree-object.ts';
import type { Tree } from '../git/tree.ts';
import { decodeBytes } from '../system/bytes.ts';
import { DgitError } from '../system/error.ts';
import { command } from '../system/shell.ts';
import type { Reporter } from '../system/reporter.ts';

export const PATCH_DIRECTORY = 'debian/patches';
export const SERIES_PATH = `${PATCH_DIRECTORY}/series`;

/** The limit on a series file's size, for callers that have no settings at hand. */
const LARGEST_SERIES = 64 * 2 ** 20;

export interface SeriesLine {
  /** As written, with its line end. */
  readonly text: string;
  /** The patch's path under debian/patches; undefined for a comment or a blank line. */
  readonly name: string | undefined;
}

/** Never fails, and `formatSeries` gives the text back byte for byte. */
export function parseSeries(text: string): SeriesLine[] {
  return splitLines(text).map((line) => {
    const [first, second = '#'] = splitWords(line);
    // dpkg-source takes a lone 0 for an empty line.
    const blank = first === undefined || first.startsWith('#') || (first === '0' && second.startsWith('#'));
    return { text: line, name: blank ? undefined : first };
  });
}

export function formatSeries(lines: readonly SeriesLine[]): string {
  return lines.map((line) => line.text).join('');
}

/** The patches that a series lists, in order. Options after a name mean nothing to dpkg-source. */
export function seriesNames(text: string): string[] {
  if (/^(?:\udcff\udcfe|\udcfe\udcff)/.test(text)) {
    throw new DgitError(`${SERIES_PATH} is in UTF-16, which dpkg-source cannot read`, {
      hint: `Convert it, and commit: iconv -f UTF-16 -t UTF-8 -o ${SERIES_PATH} ${SERIES_PATH}`,
    });
  }
  const names = parseSeries(text).flatMap((line) => line.name ?? []);
  const climbing = names.find((name) => /(?:^|\/)\.\.\//.test(name));
  if (climbing === undefined) return names;
  throw new DgitError(`${SERIES_PATH} lists ${climbing}, but dpkg-source allows no "../" there`, {
    hint: `Move the patch into ${PATCH_DIRECTORY}, and correct the series.`,
  });
}

/** Adds a line, which ends as the others do. The rest stays as it is, but for a missing final newline. */
export function appendToSeries(text: string, name: string): string {
  const lineEnd = /\r?\n/.exec(text)?.[0] ?? '\n';
  return `${text}${text === '' || text.endsWith('\n') ? '' : lineEnd}${name}${lineEnd}`;
}

/** The patches of the tree's series; none if it has no series. A reporter is warned of words that have no effect. */
export async function readSeries(tree: Tree, limits?: Limits, reporter?: Reporter): Promise<string[]> {
  const text = await readSeriesFile(tree, SERIES_PATH, limits?.['control-size']);
  if (reporter) warnOfIgnoredWords(reporter, text);
  return seriesNames(text);
}

function warnOfIgnoredWords(reporter: Reporter, text: string): void {
  if (/\r[^\r\n]/.test(text)) {
    reporter.warn(`${SERIES_PATH} has lines that end in CR alone; dpkg-source reads them as part of one line`);
  }
  for (const { name, text: line } of parseSeries(text)) {
    const ignored = splitWords(line.replace(/[ \t\r\f\v]#.*/s, ''))
      .slice(1)
      .join(' ');
    if (name === undefined || ignored === '' || ignored === '-p1') continue;
    reporter.warn(`${SERIES_PATH}: ignoring "${ignored}" after ${name}, as dpkg-source does`);
  }
}

async function readSeriesFile(tree: Tree, path: string, mostBytes = LARGEST_SERIES): Promise<string> {
  const { path: target, entry, links, outside } = await resolvePath(tree, path);
  if (target === undefined && outside !== NULL_DEVICE) {
    throw new DgitError(`cannot read ${path}: the symlink ${links.at(-1)} loops or leads out of the source tree`, {
      hint: 'Replace the symlink with what it stands for.',
    });
  }
  if (!entry || !isRegularFile(entry)) return '';
  const { content } = await tree.objects.readBlobWithin(entry.id, mostBytes);
  if (content) return decodeBytes(content);
  throw new DgitError(`${path} is larger than the limit of ${mostBytes} bytes`, {
    hint:
      path === SERIES_PATH
        ? `If you trust the package, raise the limit: git config ${limitKey('control-size')} SIZE`
        : `Remove it: ${command`git rm ${path}`}`,
  });
}

/** With a vendor series, what a package unpacks to depends on who unpacks it, so no one commit can stand for it. */
export async function refuseVendorSeries(tree: Tree, vendors: readonly string[]): Promise<void> {
  for (const vendor of vendors) {
    const path = `${PATCH_DIRECTORY}/${vendor}.series`;
    if (!(await isVendorSeriesInEffect(tree, path))) continue;
    throw new DgitError(
      `found the vendor-specific series ${path}: the package would unpack differently on different distros`,
      { hint: `List the patches in ${SERIES_PATH}, and remove the other: ${command`git rm ${path}`}` },
    );
  }
}

async function isVendorSeriesInEffect(tree: Tree, path: string): Promise<boolean> {
  // As in dgit, only an indented comment counts for nothing.
  if (splitLines(await readSeriesFile(tree, path)).some((line) => !/^(?:[ \t\r\n]*$|[ \t]+#)/.test(line))) return true;
  // Even an empty one takes the place of the main series.
  return isRegularFile((await resolvePath(tree, path)).entry) && (await readSeries(tree)).length > 0;
}
