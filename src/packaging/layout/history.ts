// What a revision's own line of history, and the tags on it, say about its layout.
import { DGIT_VIEW_PATTERNS, FIXUP_PATTERN, readTagMetadata } from '../../debian/dgit-marks.ts';
import { commitId, type CommitId } from '../../git/object.ts';
import { currentBranch } from '../../git/refs.ts';
import type { Repository } from '../../git/repository.ts';
import { parseQuiltMode, type QuiltMode } from '../../quilt/mode.ts';
import type { PackageRevision } from '../revision.ts';
import { newestOnLine, ownLine } from './own-line.ts';

export interface RecordedMode {
  readonly mode: QuiltMode;
  /** Without `refs/tags/`. */
  readonly tag: string;
  readonly commit: CommitId;
  /** Whether the upload needed no conversion, so that its dgit view is the maintainer's own commit. */
  readonly isOwnView: boolean;
}

interface Tag {
  readonly name: string;
  readonly commit: CommitId;
  readonly message: string;
}

/**
 * The mark of a patch's commit. It shows a dgit view only after a maintainer's tag, as a maintainer can also merge such
 * a commit from a patch queue.
 */
const PATCH_COMMIT_MARK = '^Gbp-Pq: Name ';

async function annotatedTags(repository: Repository, prefixes: readonly string[]): Promise<Tag[]> {
  const format = '--format=%(*objecttype) %(*objectname) %(refname:strip=2) %(contents)%00';
  const text = await repository.gitText(['for-each-ref', format, ...prefixes.map((name) => `refs/tags/${name}`)]);
  return Array.from(
    text.matchAll(/(?:^|\0\n)commit (\w{40}) (\S+) ([^\0]*)/g),
    ([, id = '', name = '', message = '']) => ({ name, commit: commitId(id), message }),
  );
}

/** The mode in the newest of the distros' DEP-14 tags on the own line that records one. */
export async function recordedMode(
  repository: Repository,
  head: CommitId,
  distros: readonly string[],
): Promise<RecordedMode | undefined> {
  const tags = await annotatedTags(repository, [...distros, 'archive']);
  const views = new Set(tags.filter(({ name }) => name.startsWith('archive/')).map(({ commit }) => commit));
  const records = new Map<string, RecordedMode>();
  for (const { name, commit, message } of tags) {
    const { quiltMode, items } = readTagMetadata(message);
    const mode = name.startsWith('archive/') ? undefined : parseQuiltMode(quiltMode);
    const isOwnView = views.has(commit) || items.includes('no-split');
    if (mode && !records.has(commit)) records.set(commit, { mode, tag: name, commit, isOwnView });
  }
  if (records.size === 0) return undefined;
  return records.get(newestOnLine(await ownLine(repository, head), (id) => records.has(id)) ?? '');
}

export async function isOnSuiteBranch(repository: Repository, { isHead }: PackageRevision): Promise<boolean> {
  return isHead && ((await currentBranch(repository))?.startsWith('refs/heads/dgit/') ?? false);
}

async function hasMark(
  repository: Repository,
  head: CommitId,
  since: CommitId | undefined,
  marks: readonly string[],
): Promise<boolean> {
  const pattern = new RegExp(marks.join('|'), 'm');
  return (await ownLine(repository, head, since)).some(({ message }) => pattern.test(message));
}

/** Whether the revision builds on an import or a dgit view that is later than the maintainer's commit `since`. */
export async function continuesDgitView(
  repository: Repository,
  revision: PackageRevision,
  since?: CommitId,
): Promise<boolean> {
  const head = revision.commit.id;
  const marks = since ? [...DGIT_VIEW_PATTERNS, PATCH_COMMIT_MARK] : DGIT_VIEW_PATTERNS;
  if ((await isOnSuiteBranch(repository, revision)) || (await hasMark(repository, head, since, marks))) return true;
  const views = await annotatedTags(repository, ['archive']);
  const line = new Set((await ownLine(repository, head, since)).map(({ id }) => id));
  return views.some(({ commit }) => line.has(commit));
}

/** Whether dgit has made patches of the branch's commits, or applied patches to it. */
export function continuesFixup(repository: Repository, { commit }: PackageRevision): Promise<boolean> {
  return hasMark(repository, commit.id, undefined, [FIXUP_PATTERN]);
}
