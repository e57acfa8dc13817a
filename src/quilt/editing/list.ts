import type { Tree } from '../../git/tree.ts';
import { readPatch } from '../applying/series-patches.ts';
import { describePatch } from '../patch-description.ts';
import { PatchError, type Patcher } from '../patch.ts';
import { readSeries } from '../series.ts';
import { forwardedState, getField, type Forwarded } from './header.ts';
import { splitPatch } from './patch-text.ts';

/** As `patches list --json` prints it. */
export interface PatchSummary {
  readonly name: string;
  readonly subject: string | null;
  readonly author: string | null;
  readonly forwarded: Forwarded | null;
  /** The Forwarded field as written. */
  readonly forwardedField: string | null;
  readonly size: { bytes: number; files: number; insertions: number; deletions: number } | null;
  /** Why the patch cannot be read, in which case only its name is known. */
  readonly problem: string | null;
}

/** The series of a tree, in order. It needs no orig, and applies nothing. */
export async function listPatches(patcher: Patcher, tree: Tree): Promise<PatchSummary[]> {
  const summaries: PatchSummary[] = [];
  for (const name of await readSeries(tree, patcher.limits)) {
    try {
      summaries.push(await summarise(patcher, tree, name));
    } catch (error) {
      if (!(error instanceof PatchError)) throw error;
      const unknown = { subject: null, author: null, forwarded: null, forwardedField: null, size: null };
      summaries.push({ name, ...unknown, problem: error.message });
    }
  }
  return summaries;
}

async function summarise(patcher: Patcher, tree: Tree, name: string): Promise<PatchSummary> {
  const patch = await readPatch(patcher, tree, name);
  const { header, sections } = splitPatch(patch);
  const { subject, author, email } = await describePatch(patcher, patch);
  const hunks = sections.map(({ diff }) => /\n@@ -.*/s.exec(diff)?.[0] ?? '').join('');
  return {
    name,
    subject,
    author: [author !== email && author, email && `<${email}>`].filter(Boolean).join(' ') || null,
    forwarded: forwardedState(header),
    forwardedField: getField(header, 'Forwarded') ?? null,
    size: {
      bytes: patch.content.length,
      files: new Set(sections.map(({ paths }) => paths.at(-1))).size,
      insertions: hunks.split('\n+').length - 1,
      deletions: hunks.split('\n-').length - 1,
    },
    problem: null,
  };
}
