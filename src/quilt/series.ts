import { eachLine, endOfLine, firstWords, joinWords, splitForEditing } from '../debian/text.ts';
import { NULL_DEVICE, resolvePath } from '../git/symlinks.ts';
import { isRegularFile } from '../git/tree-object.ts';
import type { Tree } from '../git/tree.ts';
import { decodeBytes } from '../system/bytes.ts';
import { DgitError } from '../system/error.ts';
import { DEFAULT_LIMITS, enforceLimit, type Limits, overFixedLimit } from '../system/limits.ts';
import { command } from '../system/shell.ts';
import type { Reporter } from '../system/reporter.ts';
import { warnOfCrAlone } from './line-ends.ts';

export const PATCH_DIRECTORY = 'debian/patches';
export const SERIES_PATH = `${PATCH_DIRECTORY}/series`;

const LONGEST_NAME = 4095;

export interface SeriesLine {
  /** As written, with its line end. */
  readonly text: string;
  /** The patch's path under debian/patches; undefined for a comment or a blank line. */
  readonly name: string | undefined;
}

function nameIn(line: string): string | undefined {
  const [first, second = '#'] = firstWords(line, 2);
  // dpkg-source takes a lone 0 for an empty line.
  const blank = first === undefined || first.startsWith('#') || (first === '0' && second.startsWith('#'));
  return blank ? undefined : first;
}

/** For editing: `formatSeries` gives the text back byte for byte. */
export function parseSeries(text: string): SeriesLine[] {
  return splitForEditing(text, SERIES_PATH).map((line) => ({ text: line, name: nameIn(line) }));
}

/** The lines that list a patch, from their first word. The others cost nothing, however many there are. */
function* patchLines(text: string): Generator<{ readonly text: string; readonly name: string }> {
  const word = /[^ \t-\r]/g;
  while (word.test(text)) {
    const start = word.lastIndex - 1;
    const line = text.slice(start, (word.lastIndex = endOfLine(text, start)));
    const name = line.startsWith('#') ? undefined : nameIn(line);
    if (name !== undefined) yield { text: line, name };
  }
}

export function formatSeries(lines: readonly SeriesLine[]): string {
  return lines.map((line) => line.text).join('');
}

/** The patches that a series lists, in order. Options after a name mean nothing to dpkg-source. */
export function seriesNames(text: string, limits: Limits = DEFAULT_LIMITS): string[] {
  if (/^(?:\udcff\udcfe|\udcfe\udcff)/.test(text)) {
    throw new DgitError(`${SERIES_PATH} is in UTF-16, which dpkg-source cannot read`, {
      hint: `Convert it, and commit: iconv -f UTF-16 -t UTF-8 -o ${SERIES_PATH} ${SERIES_PATH}`,
    });
  }
  const names: string[] = [];
  for (const { name } of patchLines(text)) {
    if (name.length > LONGEST_NAME) throw overFixedLimit(`a name in ${SERIES_PATH}`, LONGEST_NAME, 'characters');
    enforceLimit(limits, 'patches', names.push(name), `the number of patches in ${SERIES_PATH}`);
  }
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
export async function readSeries(
  tree: Tree,
  limits = tree.objects.programs.limits,
  reporter?: Reporter,
): Promise<string[]> {
  const text = await readSeriesFile(tree, SERIES_PATH, limits);
  warnOfCrAlone(tree.objects, SERIES_PATH, text, reporter);
  const names = seriesNames(text, limits);
  if (reporter) warnOfIgnoredWords(reporter, text);
  return names;
}

function warnOfIgnoredWords(reporter: Reporter, text: string): void {
  for (const { name, text: line } of patchLines(text)) {
    const ignored = joinWords(line.slice(name.length).replace(/[ \t\r\f\v]#.*/s, ''));
    if (ignored === '' || ignored === '-p1') continue;
    reporter.warn(`${SERIES_PATH}: ignoring "${ignored.slice(0, 200)}" after ${name}, as dpkg-source does`);
  }
}

async function readSeriesFile(tree: Tree, path: string, limits: Limits): Promise<string> {
  const { path: target, entry, links, outside } = await resolvePath(tree, path);
  if (target === undefined && outside !== NULL_DEVICE) {
    throw new DgitError(`cannot read ${path}: the symlink ${links.at(-1)} loops or leads out of the source tree`, {
      hint: 'Replace the symlink with what it stands for.',
    });
  }
  if (!entry || !isRegularFile(entry)) return '';
  const { size, content } = await tree.objects.readBlobWithin(entry.id, limits['control-size']);
  enforceLimit(limits, 'control-size', size, `the size of ${path}`);
  return content ? decodeBytes(content) : '';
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
  for (const line of eachLine(await readSeriesFile(tree, path, tree.objects.programs.limits)))
    if (!/^(?:[ \t\r\n]*$|[ \t]+#)/.test(line)) return true;
  // Even an empty one takes the place of the main series.
  return isRegularFile((await resolvePath(tree, path)).entry) && (await readSeries(tree)).length > 0;
}
