// Changes as little of a patch's text as it takes to make the patch give a wanted tree.
import { splitLines } from '../../debian/text.ts';
import type { TreePair } from '../../git/merge.ts';
import type { TreeId } from '../../git/object.ts';
import { isSafeTreePath } from '../../git/reserved-names.ts';
import { diffTrees } from '../../git/tree-diff.ts';
import { sameEntry } from '../../git/tree-object.ts';
import { Tree } from '../../git/tree.ts';
import { encodeBytes } from '../../system/bytes.ts';
import { DgitError } from '../../system/error.ts';
import { applyPatch } from '../applying/apply.ts';
import { generateDiffs } from '../fixup/generate-diffs.ts';
import { contentObstacle, findObstacles, typeObstacle } from '../fixup/representable.ts';
import type { Patch, Patcher } from '../patch.ts';
import { quietly, unlessFaulty } from '../patched-tree.ts';
import { joinPatch, type PatchText, type Section, splitPatch } from './patch-text.ts';

/** What dpkg-source makes of a tree with this patch. */
export async function patched(patcher: Patcher, before: TreeId, patch: Patch): Promise<TreeId> {
  const tree = new Tree(patcher.repository.objects, before);
  await applyPatch(quietly(patcher), tree, patch, 'quilt');
  return tree.write();
}

/**
 * Gives the patch unchanged if it is still right. Otherwise it keeps the header, and each file's diff that is still
 * right.
 */
export async function refreshPatch(patcher: Patcher, patch: Patch, wanted: TreePair): Promise<Buffer> {
  const fits = async (content: Buffer): Promise<boolean> =>
    (await unlessFaulty(patched(patcher, wanted.before, { ...patch, content }))) === wanted.after;
  if (await fits(patch.content)) return patch.content;

  const text = splitPatch(patch);
  const sparing = encodeBytes(joinPatch(await refreshSections(patcher, patch.name, text, wanted)));
  if (await fits(sparing)) return sparing;
  const sections = await freshSections(patcher, patch.name, wanted);
  const whole = encodeBytes(joinPatch({ header: text.header, sections, trailer: '' }));
  if (await fits(whole)) return whole;
  throw new DgitError(`cannot represent change: dpkg-source would not apply ${patch.name} as it is meant`, {
    hint: 'If a file gives way to a directory, or the reverse, remove the old one in a patch of its own.',
  });
}

/** Makes a section's changes in `tree` if they all agree with `goal`. It tries them on just the files that it names. */
async function applyIfRight(
  patcher: Patcher,
  name: string,
  section: Section,
  tree: Tree,
  goal: Tree,
): Promise<boolean> {
  const named = new Tree(tree.objects);
  for (const path of section.paths) {
    const entry = await tree.entry(path);
    if (entry && isSafeTreePath(path)) await named.set(path, entry);
  }
  const before = await named.write();
  const after = await unlessFaulty(patched(patcher, before, { name, content: encodeBytes(section.diff) }));
  const changes = after ? await diffTrees(tree.objects, before, after) : [];
  const right = await Promise.all(
    changes.map(async (change) => sameEntry(change.after, await goal.entry(change.path))),
  );
  if (right.length === 0 || right.includes(false)) return false;
  for (const change of changes) await (change.after ? tree.set(change.path, change.after) : tree.remove(change.path));
  return true;
}

async function refreshSections(patcher: Patcher, name: string, text: PatchText, wanted: TreePair): Promise<PatchText> {
  const { objects } = patcher.repository;
  const [reached, goal] = [new Tree(objects, wanted.before), new Tree(objects, wanted.after)];
  const kept = new Set<Section>();
  for (const section of text.sections) if (await applyIfRight(patcher, name, section, reached, goal)) kept.add(section);

  const rest = await freshSections(patcher, name, { before: await reached.write(), after: wanted.after });
  const fresh = new Set(rest);
  const places = new Map(rest.flatMap(({ paths }, place) => paths.map((path) => [path, place] as const)).reverse());
  const sections = text.sections.map((old): Section => {
    if (kept.has(old)) return old;
    const candidates = old.paths.flatMap((path) => places.get(path) ?? []).sort((a, b) => a - b);
    const match = candidates.map((place) => rest[place]).find((section) => section && fresh.has(section));
    if (match) fresh.delete(match);
    return { ...old, diff: match ? underOldHeading(old, match) : '' };
  });
  const added = [...fresh].map((section) => ({ ...section, diff: inStyleOf(text.sections[0], section.diff) }));
  return { ...text, sections: [...sections, ...added] };
}

/** A hunk that makes the same change as before gets only new line numbers: git might pair its lines differently. */
function withOldHunks(old: string, fresh: string): string {
  const HUNK = /(?<=\n)(@@ -\S+ \+\S+ @@)([^\n]*\n)((?:[-+ \\][^\n]*\n)+)/g;
  const change = (body: string): string => {
    const side = (other: string) => splitLines(body).flatMap((line) => (line.startsWith(other) ? [] : line.slice(1)));
    // The mark of a missing final newline belongs to the line before it.
    return body.includes('\n\\') ? body : JSON.stringify([side('+'), side('-')]);
  };
  const known = new Map(Array.from(old.matchAll(HUNK), ([, , title = '', body = '']) => [change(body), title + body]));
  return fresh.replace(
    HUNK,
    (_, numbers: string, title: string, body: string) => numbers + (known.get(change(body)) ?? title + body),
  );
}

/** A diff that is not git's keeps its `Index:`, `---` and `+++` lines, so long as they still say the right thing. */
function underOldHeading(old: Section, fresh: Section): string {
  const diff = withOldHunks(old.diff, inStyleOf(old, fresh.diff));
  const [from, to] = [old.diff, diff].map((text) => text.indexOf('\n@@ -')) as [number, number];
  const kind = (text: string): string => [/^@@ -0,0 /m.test(text), /^@@ \S+ \+0,0 /m.test(text)].join();
  const isAlike = kind(old.diff) === kind(diff) && fresh.paths.every((path) => old.paths.includes(path));
  return isAlike && diff.startsWith('--- ') && from > 0 && to > 0 ? old.diff.slice(0, from) + diff.slice(to) : diff;
}

/** A patch that did without git's extra lines does not gain them, unless they say something. */
function inStyleOf(model: Section | undefined, diff: string): string {
  if (!model || /(?:^|\n)diff --git /.test(model.diff)) return diff;
  return diff.replace(/^diff --git [^\n]*\n(?:(?:new|deleted) file mode 100644\n)?index [^\n]*\n(?=--- )/, '');
}

/** Refuses a change that no patch in a series can make. */
export async function requirePatchable({ repository }: Patcher, name: string, pair: TreePair): Promise<void> {
  const changes = await diffTrees(repository.objects, pair.before, pair.after);
  const obstacles = findObstacles(changes, (change) => typeObstacle(change) ?? contentObstacle(change));
  if (obstacles.length > 0) {
    const lines = obstacles.map(({ change, reason }) => ` cannot represent change: ${reason}: ${change.path}`);
    throw new DgitError([`${name} would have changes that no patch can make:`, ...lines].join('\n'), {
      hint: 'Undo these changes, or make them at build time in debian/rules (with ln -s or touch).',
    });
  }
}

async function freshSections(patcher: Patcher, name: string, pair: TreePair): Promise<readonly Section[]> {
  await requirePatchable(patcher, name, pair);
  const [diff = ''] = await generateDiffs(patcher.repository, [pair], 'fixed');
  return splitPatch({ name, content: encodeBytes(diff) }).sections;
}
