import { anchorOf, matchesAt } from './hunks.ts';
import { PatchError } from './patch.ts';
import { fromByteText } from './patch-names.ts';
import type { Doubt, FailedHunk } from './patch-plan.ts';

const MOST_LINES_SHOWN = 14;
const MOST_LINES_COMPARED = 200;
const MOST_COLUMNS = 160;

/** The error for a patch that GNU patch has refused, with what it printed and what the in-memory attempt found. */
export async function patchFailure(name: string, output: string, doubt?: Doubt): Promise<PatchError> {
  if (doubt?.failedHunk) {
    const hunk = doubt.failedHunk.index + 1;
    const where = `hunk ${hunk} of ${doubt.path}, at line ${doubt.failedHunk.hunk.oldStart},`;
    return new PatchError(name, `does not apply: ${where} ${await describeMisfit(doubt.failedHunk)}`, {
      path: doubt.path,
      hunk,
    });
  }
  const said = output.split('\n').filter(Boolean);
  // GNU patch names each file as it comes to it, so those that went well are noise.
  const namesFile = (line = 'patching '): boolean => line.startsWith('patching ');
  const complaints = said.filter((line, index) => !namesFile(line) || !namesFile(said[index + 1]));
  const shown = indent(complaints.slice(0, MOST_LINES_SHOWN));
  const [, path = doubt?.path, hunk] = /^patching file (.*)\n(?:Hunk .*\n)*?Hunk #(\d+) FAILED/m.exec(output) ?? [];
  const cause = doubt ? ` (${doubt.message})` : '';
  return new PatchError(name, `does not apply${cause}; GNU patch says:\n${shown}`, {
    path,
    hunk: hunk === undefined ? undefined : Number(hunk),
  });
}

function indent(lines: readonly string[]): string {
  return lines.map((line) => `  ${line.slice(0, MOST_COLUMNS)}`).join('\n');
}

async function describeMisfit({ hunk, lines, expectedAt }: FailedHunk): Promise<string> {
  const holds = (wanted: readonly string[], among = lines): boolean =>
    wanted.length > 0 && among.some((_, at) => matchesAt(among, wanted, at));
  const withoutReturns = (text: readonly string[]): string[] => text.map((line) => line.replace(/\r\n$/, '\n'));

  if (holds(hunk.newLines) && (!holds(hunk.oldLines) || hunk.newLines.length > hunk.oldLines.length)) {
    return 'seems to be applied already';
  }
  if (holds(hunk.oldLines)) {
    const anchor = anchorOf(hunk);
    return anchor
      ? `has less context on one side, so it must match at the ${anchor} of the file, but matches only elsewhere`
      : 'overlaps an earlier hunk, or is out of order';
  }
  if (holds(withoutReturns(hunk.oldLines), withoutReturns(lines))) {
    return 'differs from the file in its line ends (CRLF and LF)';
  }
  const expected = hunk.oldLines.slice(0, MOST_LINES_COMPARED);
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
