// A patch file cut into its parts, which give it back byte for byte when joined.
import { decodeBytes } from '../../system/bytes.ts';
import { namedPaths, parsePatch } from '../applying/patch-parser.ts';
import type { Patch } from '../patch.ts';

export interface Section {
  /** Any text between the last diff and this one. */
  readonly prose: string;
  /** One file's diff, with the `Index:` or `diff` lines that introduce it. */
  readonly diff: string;
  readonly paths: readonly string[];
}

export interface PatchText {
  readonly header: string;
  /** The first has no prose, since that is the header. */
  readonly sections: readonly Section[];
  /** What follows the last diff, such as a mail's signature. */
  readonly trailer: string;
}

const INTRODUCTION = /^(?:Index: |diff |={20}|=== \w+ file |index [0-9a-f]+\.\.)/;

/** Where the lines start that end `lead` and introduce a diff. */
function startOfIntroduction(lead: string): number {
  let cut = lead.length;
  while (cut > 1 && lead[cut - 1] === '\n') {
    const start = lead.lastIndexOf('\n', cut - 2) + 1;
    if (!INTRODUCTION.test(lead.slice(start, cut))) break;
    cut = start;
  }
  return cut;
}

export function splitPatch(patch: Patch): PatchText {
  const slice = (start: number, end?: number): string => decodeBytes(patch.content.subarray(start, end));
  const sections: Section[] = [];
  let offset = 0;
  for (const file of parsePatch(patch).files) {
    const lead = slice(offset, file.start);
    const cut = startOfIntroduction(lead);
    sections.push({
      prose: lead.slice(0, cut),
      diff: lead.slice(cut) + slice(file.start, file.end),
      paths: namedPaths(file),
    });
    offset = file.end;
  }
  const [first, ...rest] = sections;
  if (!first) return { header: slice(0), sections, trailer: '' };
  return { header: first.prose, sections: [{ ...first, prose: '' }, ...rest], trailer: slice(offset) };
}

export function joinPatch({ header, sections, trailer }: PatchText): string {
  return header + sections.map(({ prose, diff }) => prose + diff).join('') + trailer;
}
