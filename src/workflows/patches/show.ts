// Reads the committed series. It needs no orig, and applies nothing.
import { readCommitTree } from '../../git/commit.ts';
import type { Tree } from '../../git/tree.ts';
import { readState } from '../../packaging/rebase/state.ts';
import { readRevision } from '../../packaging/revision.ts';
import type { Workspace } from '../../packaging/workspace.ts';
import { readPatch } from '../../quilt/applying/series-patches.ts';
import { type Forwarded, forwardedState, getField } from '../../quilt/editing/header.ts';
import { splitPatch } from '../../quilt/editing/patch-text.ts';
import { resolvePatchName } from '../../quilt/editing/stack.ts';
import { describePatch } from '../../quilt/patch-description.ts';
import { type Patcher, PatchError } from '../../quilt/patch.ts';
import { MEND_COMMAND } from '../../quilt/series-fault.ts';
import { readSeries } from '../../quilt/series.ts';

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

/** HEAD's tree or, while work on the series is unfinished, the one that it began with. */
async function committedTree(workspace: Workspace): Promise<Tree> {
  const { objects, location } = workspace.repository;
  const start = readState(location)?.start;
  return start ? readCommitTree(objects, start) : (await readRevision(workspace)).tree;
}

export async function readPatchHeader(workspace: Workspace, typed: string): Promise<{ name: string; header: string }> {
  const tree = await committedTree(workspace);
  const name = resolvePatchName(await readSeries(tree), typed);
  return { name, header: splitPatch(await readPatch(workspace.importer, tree, name)).header };
}

export async function listPatches(workspace: Workspace): Promise<PatchSummary[]> {
  const [patcher, tree] = [workspace.importer, await committedTree(workspace)];
  const summaries: PatchSummary[] = [];
  for (const name of await readSeries(tree, patcher.limits, patcher.reporter)) {
    try {
      summaries.push(await summarise(patcher, tree, name));
    } catch (error) {
      if (!(error instanceof PatchError)) throw error;
      const unknown = { subject: null, author: null, forwarded: null, forwardedField: null, size: null };
      summaries.push({ name, ...unknown, problem: error.message });
    }
  }
  await warnOfDuplicates(patcher, tree, summaries);
  return summaries;
}

async function warnOfDuplicates(patcher: Patcher, tree: Tree, summaries: readonly PatchSummary[]): Promise<void> {
  const seen = new Map<string, string>();
  for (const { name, size } of summaries) {
    if (!size?.files) continue;
    const { sections } = splitPatch(await readPatch(patcher, tree, name));
    const hunks = (diff: string) => /\n@@ -.*/s.exec(diff)?.[0].match(/^[-+ ].*/gm) ?? diff;
    const change = JSON.stringify(sections.map(({ paths, diff }) => [paths.at(-1), hunks(diff)]));
    const twin = seen.get(change);
    seen.set(change, name);
    if (twin === undefined) continue;
    const fault = twin === name ? `${name} is listed twice` : `${twin} and ${name} make the same change`;
    patcher.reporter.warn(`${fault}. To mend the series: ${MEND_COMMAND}`);
  }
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
