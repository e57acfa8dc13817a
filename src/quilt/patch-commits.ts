import { posix } from 'node:path';
import { trimValue } from '../debian/dep3.ts';
import { readCommitTree, writeCommit } from '../git/commit.ts';
import { asValidUtf8, type Ident, identFormatter, normaliseDate, parseIdent } from '../git/ident.ts';
import type { CommitId, TreeId } from '../git/object.ts';
import { resolvePath } from '../git/symlinks.ts';
import { isRegularFile } from '../git/tree-object.ts';
import { Tree } from '../git/tree.ts';
import { describePatch, type PatchDescription } from './patch-description.ts';
import type { Patcher } from './patch.ts';
import { applySeriesAndRemember } from './series-cache.ts';

type Person = Pick<Ident, 'name' | 'email'>;

export interface SeriesOptions {
  /** A file that dpkg-source supplies only after patching, so that a patch may create it, though `base` has it already. */
  readonly addedFile?: string;
  /** Who commits in place of the uploader, who is given as git would write them. */
  readonly committerFor?: (uploader: string) => string;
}

/**
 * Makes one commit on `base` for each patch of its series, with the ids that dgit gives them, and returns the last.
 * `identity` is the uploader's: the top changelog entry's `Name <email> SECONDS ±HHMM`.
 */
export async function commitSeries(
  patcher: Patcher,
  base: CommitId,
  identity: string,
  { addedFile, committerFor }: SeriesOptions = {},
): Promise<CommitId> {
  const { objects } = patcher.repository;
  const tree = await readCommitTree(objects, base);
  const maintainer = await readMaintainer(tree, patcher.limits['control-size']);
  const uploader = parseIdent(identity);
  const formatIdent = identFormatter(patcher.repository.programs);
  const trimmedUploader = (await formatIdent(uploader)) ?? identity;
  const committer = asValidUtf8(committerFor?.(trimmedUploader) ?? trimmedUploader);
  const standIn = committer === asValidUtf8(trimmedUploader) ? 'the uploader' : 'the importer';
  const writeTree = addedFile ? await withhold(tree, addedFile) : () => tree.write();
  let tip = base;
  await applySeriesAndRemember(patcher, tree, async (patch) => {
    const description = await describePatch(patcher, patch);
    const ident = await authorOf(patcher, description, maintainer, uploader);
    const author = ident && (await formatIdent(ident));
    if (!author) patcher.reporter.warn(`patch ${patch.name}: git refuses its author or date; crediting ${standIn}`);
    tip = writeCommit(objects, {
      tree: await writeTree(),
      parents: [tip],
      author: author ? asValidUtf8(author) : committer,
      committer,
      message: asValidUtf8(commitMessage(patch.name, description)),
    });
  });
  return tip;
}

/**
 * Takes a file out of `tree`. The function returned writes the tree with that file put back, unless a patch has made
 * it.
 */
async function withhold(tree: Tree, path: string): Promise<() => Promise<TreeId>> {
  const entry = await tree.entry(path);
  await tree.remove(path);
  return async () => {
    const whole = new Tree(tree.objects, await tree.write());
    if (entry && !(await whole.entry(path))) await whole.set(path, entry);
    return whole.write();
  };
}

async function readMaintainer(tree: Tree, mostBytes: number): Promise<Person | undefined> {
  const { entry } = await resolvePath(tree, 'debian/control');
  if (!entry || !isRegularFile(entry)) return undefined;
  const control = (await tree.objects.readBlobWithin(entry.id, mostBytes)).content?.toString() ?? '';
  // As gbp reads it: the address is from the last "<" that has a ">" after it, to the last ">".
  for (const [, value = ''] of control.matchAll(/(?:^|\n)Maintainer: +([^\n]*)/g)) {
    const close = value.lastIndexOf('>');
    const open = value.lastIndexOf('<', close);
    if (open <= 0) continue;
    const email = value.slice(open + 1, close);
    return email ? { name: trimValue(value.slice(0, open)), email } : undefined;
  }
  return undefined;
}

/** Undefined where git would refuse the patch's date. */
async function authorOf(
  { repository }: Patcher,
  { author, email, date }: PatchDescription,
  maintainer: Person | undefined,
  uploader: Ident,
): Promise<Ident | undefined> {
  if (maintainer && !(author && email)) return { ...maintainer, date: uploader.date };
  const stored = date ? await normaliseDate(repository.programs, date) : uploader.date;
  return stored === undefined
    ? undefined
    : { name: author || uploader.name, email: email || uploader.email, date: stored };
}

/** There is no final newline, and no tidying of white space. */
function commitMessage(name: string, { subject, body }: PatchDescription): string {
  const topic = name.includes('/') ? posix.dirname(name).replace(/(?<!\/)\/+$/, '') : '';
  const topicLine = topic && `\nGbp-Pq: Topic ${topic}`;
  return `${subject}\n\n${body}${topicLine}\nGbp-Pq: Name ${posix.basename(name)}`;
}
