// Puts hunks where `patch -F0` puts them. Lines have one character for each byte, and keep their newline.
import type { Hunk } from './patch-parser.ts';

export interface Misfit {
  /** The hunk's index. */
  readonly index: number;
  /** The index of the line at which it was expected. */
  readonly expectedAt: number;
}

/** The patched text, or the first hunk that has no certain place. */
export function applyHunks(lines: readonly string[], hunks: readonly Hunk[]): string | Misfit {
  const pieces: string[] = [];
  let copied = 0;
  let drift = 0;
  let lacksNewline = false;
  /** Only the file's last line may lack its newline. */
  const add = (part: readonly string[]): boolean => {
    if (part.length === 0) return true;
    if (lacksNewline) return false;
    lacksNewline = !part.at(-1)?.endsWith('\n');
    pieces.push(part.join(''));
    return true;
  };

  for (const [index, hunk] of hunks.entries()) {
    const { oldStart, oldLines, newLines, leadingContext, trailingContext } = hunk;
    // A hunk with no old lines names the line that it follows.
    const stated = oldLines.length === 0 ? oldStart : oldStart - 1;
    const misfit = { index, expectedAt: stated + drift };
    const at = place(lines, hunk, stated + drift, copied);
    if (at === undefined) return misfit;
    const changed = newLines.slice(leadingContext, newLines.length - trailingContext);
    if (!add(lines.slice(copied, at + leadingContext)) || !add(changed)) return misfit;
    // Trailing context stays uncopied, since the next hunk may share it.
    copied = at + oldLines.length - trailingContext;
    drift = at - stated;
    if (index === hunks.length - 1 && !add(lines.slice(copied))) return misfit;
  }
  return (hunks.length === 0 ? lines : pieces).join('');
}

export function matchesAt(lines: readonly string[], wanted: readonly string[], at: number): boolean {
  return wanted.every((line, index) => lines[at + index] === line);
}

/** Less context on one side than on the other means that the file starts or ends there. */
export function anchorOf({ oldStart, leadingContext, trailingContext }: Hunk): 'start' | 'end' | undefined {
  if (trailingContext < leadingContext) return 'end';
  return leadingContext < trailingContext && oldStart <= 1 ? 'start' : undefined;
}

/** The match nearest to `expected`; of two as near, the later. None if it starts before `earliest`, in patched text. */
function place(lines: readonly string[], hunk: Hunk, expected: number, earliest: number): number | undefined {
  const last = lines.length - hunk.oldLines.length;
  if (expected < earliest || !Number.isSafeInteger(expected)) return undefined;
  if (hunk.oldLines.length === 0) return expected <= last ? expected : undefined;

  const anchor = anchorOf(hunk);
  if (anchor) {
    const at = anchor === 'start' ? 0 : last;
    return at >= earliest && matchesAt(lines, hunk.oldLines, at) ? at : undefined;
  }
  const from = Math.min(expected, last);
  for (let below = from, above = from; below <= last || above >= 0; below++, above--) {
    if (below <= last && matchesAt(lines, hunk.oldLines, below)) return below >= earliest ? below : undefined;
    if (above >= earliest && matchesAt(lines, hunk.oldLines, above)) return above;
  }
  return undefined;
}
