import { splitLines } from '../../debian/text.ts';
import type { Tree } from '../../git/tree.ts';
import { PatchError } from '../patch.ts';
import { countLines, type Hunk, nextLine, sideOf } from './hunk-text.ts';
import { anchorOf, applyHunks } from './hunks.ts';
import { fromByteText } from './patch-names.ts';
import { namedPaths, type ParsedPatch } from './patch-parser.ts';
import type { Doubt, FailedHunk } from './patch-plan.ts';

const MOST_LINES_SHOWN = 14;
const MOST_LINES_COMPARED = 200;
const MOST_LINES_SEARCHED = 500_000;
const MOST_COMPARISONS = 200_000_000;
const MOST_COLUMNS = 160;
const [PLUS, MINUS] = [0x2b, 0x2d];
const FILE_ANNOUNCEMENT = /^patching (?:file|symbolic link) (.*?)(?: \((?:renamed|copied|read) from (.*)\))?$/;
/** What GNU patch says that is not yet its verdict on a hunk or file. */
const REMARK = /^(?:patching |misordered hunks|Hunk #\d+ succeeded|\(Stripping trailing CRs)/;

/** The error for a patch that GNU patch has refused, from what it printed and what the in-memory attempt found. */
export async function patchFailure(tree: Tree, patch: ParsedPatch, output: string, doubt?: Doubt): Promise<PatchError> {
  const said = output.split('\n').filter(Boolean);
  const firstComplaint = said.findIndex((line) => !REMARK.test(line));
  const announcement = said.slice(0, firstComplaint).findLast((line) => FILE_ANNOUNCEMENT.test(line));
  const [, target, source = target] = FILE_ANNOUNCEMENT.exec(announcement ?? '') ?? [];
  const complaint = said[firstComplaint] ?? '';
  const number = complaint.startsWith('Reversed') ? 1 : Number(/^Hunk #(\d+) FAILED/.exec(complaint)?.[1]);

  if (target !== undefined && source !== undefined && number > 0) {
    // Only the in-memory attempt knows the text of a file that the patch has changed once already.
    const known = doubt?.path === source && doubt.failedHunk?.index === number - 1 ? doubt.failedHunk : undefined;
    const failed = known ?? (await findHunk(tree, patch, source, target, number - 1));
    if (failed && canBeExplained(failed)) {
      const where = `hunk ${number} of ${source}, at line ${failed.hunk.oldStart},`;
      const problem = `does not apply: ${where} ${await describeMisfit(failed)}`;
      return new PatchError(patch.name, problem, { path: source, hunk: number });
    }
  }
  const shown = said.slice(Math.max(0, firstComplaint - 1)).slice(0, MOST_LINES_SHOWN);
  const cause = doubt ? ` (${doubt.message})` : '';
  return new PatchError(patch.name, `does not apply${cause}; GNU patch says:\n${indent(shown)}`, {
    path: doubt?.path,
    hunk: doubt?.failedHunk && doubt.failedHunk.index + 1,
  });
}

async function findHunk(
  tree: Tree,
  patch: ParsedPatch,
  source: string,
  target: string,
  index: number,
): Promise<FailedHunk | undefined> {
  const [file, another] = patch.files.filter((each) => namedPaths(each).includes(target));
  const hunk = another ? undefined : file?.hunks[index];
  const content = await tree.readFile(source);
  if (!hunk || !content) return undefined;
  return { index, hunk, expectedAt: hunk.oldStart - 1, file: content };
}

function indent(lines: readonly string[]): string {
  return lines.map((line) => `  ${line.slice(0, MOST_COLUMNS)}`).join('\n');
}

/** Explaining holds each line, and compares each of the hunk's with each of the file's. */
function canBeExplained({ hunk, file }: FailedHunk): boolean {
  const [inFile, inHunk] = [countLines(file), hunk.oldCount + hunk.newCount];
  return inFile + inHunk <= MOST_LINES_SEARCHED && inFile * inHunk <= MOST_COMPARISONS;
}

/** The hunk that undoes this one. */
function reversed(hunk: Hunk): Hunk {
  const patch = Buffer.from(hunk.patch.subarray(hunk.start, hunk.end));
  for (let at = 0; at < patch.length; at = nextLine(patch, at))
    if (patch[at] === PLUS || patch[at] === MINUS) patch[at] = patch[at] === PLUS ? MINUS : PLUS;
  const { newStart: oldStart, newCount: oldCount, oldCount: newCount } = hunk;
  return { ...hunk, oldStart, oldCount, newCount, patch, start: 0, end: patch.length };
}

async function describeMisfit({ hunk, file, expectedAt }: FailedHunk): Promise<string> {
  const [lines, oldLines] = [splitLines(file.toString('latin1')), splitLines(sideOf(hunk, 'old').toString('latin1'))];
  const holds = (wanted: readonly string[], among = lines): boolean =>
    wanted.length > 0 && among.some((_, at) => wanted.every((line, index) => among[at + index] === line));
  const withoutReturns = (text: readonly string[]): string[] => text.map((line) => line.replace(/\r\n$/, '\n'));

  if (hunk.newCount > 0 && Buffer.isBuffer(applyHunks(file, [reversed(hunk)], { left: MOST_COMPARISONS })))
    return 'seems to be applied already';
  if (holds(oldLines)) {
    const anchor = anchorOf(hunk);
    return anchor
      ? `has less context on one side, so it must match at the ${anchor} of the file, but matches only elsewhere`
      : 'overlaps an earlier hunk, or is out of order';
  }
  if (holds(withoutReturns(oldLines), withoutReturns(lines))) {
    return 'differs from the file in its line ends (CRLF and LF)';
  }
  const expected = oldLines.slice(0, MOST_LINES_COMPARED);
  const at = closestPlace(lines, expected, expectedAt);
  const difference = await showDifference(expected, lines.slice(at, at + expected.length));
  return `expects other text (-) than is found at line ${at + 1} (+):\n${difference}`;
}

/** Where most of the expected lines are in place, and of such places the nearest. */
function closestPlace(lines: readonly string[], expected: readonly string[], near: number): number {
  let best = { at: Math.max(0, Math.min(near, lines.length - expected.length)), score: 0 };
  for (let at = 0; at < lines.length; at++) {
    const score = expected.reduce((sum, line, index) => sum + Number(lines[at + index] === line && line !== '\n'), 0);
    const isNearer = Math.abs(at - near) < Math.abs(best.at - near);
    if (score > best.score || (score === best.score && score > 0 && isNearer)) best = { at, score };
  }
  return best.at;
}

async function showDifference(expected: readonly string[], found: readonly string[]): Promise<string> {
  const { structuredPatch } = await import('diff');
  const text = (lines: readonly string[]): string => fromByteText(lines.join(''));
  const { hunks } = structuredPatch('', '', text(expected), text(found), '', '', { context: 2 });
  const shown = hunks.flatMap((hunk) => hunk.lines);
  return indent(shown.length > MOST_LINES_SHOWN ? [...shown.slice(0, MOST_LINES_SHOWN), '...'] : shown);
}
