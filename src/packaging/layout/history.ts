// What a revision's history and tags say about its layout.
import { DGIT_VIEW_PATTERNS, readTagMetadata } from '../../debian/dgit-marks.ts';
import { commitId, type CommitId } from '../../git/object.ts';
import { currentBranch } from '../../git/refs.ts';
import type { Repository } from '../../git/repository.ts';
import { parseQuiltMode, type QuiltMode } from '../../quilt/mode.ts';
import type { PackageRevision } from '../revision.ts';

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

async function annotatedTags(
  repository: Repository,
  filters: readonly string[],
  prefixes: readonly string[],
): Promise<Tag[]> {
  const format = '--format=%(*objecttype) %(*objectname) %(refname:strip=2) %(contents)%00';
  const text = await repository.gitText([
    'for-each-ref',
    format,
    ...filters,
    ...prefixes.map((name) => `refs/tags/${name}`),
  ]);
  return Array.from(
    text.matchAll(/(?:^|\0\n)commit (\w{40}) (\S+) ([^\0]*)/g),
    ([, id = '', name = '', message = '']) => ({
      name,
      commit: commitId(id),
      message,
    }),
  );
}

/** The mode in the newest of the distros' DEP-14 tags that `head` descends from and that records one. */
export async function recordedMode(
  repository: Repository,
  head: CommitId,
  distros: readonly string[],
): Promise<RecordedMode | undefined> {
  const tags = await annotatedTags(repository, [`--merged=${head}`], [...distros, 'archive']);
  const views = new Set(tags.filter(({ name }) => name.startsWith('archive/')).map(({ commit }) => commit));
  const records = tags.flatMap(({ name, commit, message }): RecordedMode[] => {
    const { quiltMode, items } = readTagMetadata(message);
    const mode = name.startsWith('archive/') ? undefined : parseQuiltMode(quiltMode);
    const isOwnView = views.has(commit) || items.includes('no-split');
    return mode ? [{ mode, tag: name, commit, isOwnView }] : [];
  });
  if (records.length < 2) return records[0];
  const newest = await repository.gitText(['rev-list', '--date-order', '-n1', '--stdin'], {
    input: records.map(({ commit }) => `${commit}\n`).join(''),
  });
  return records.find(({ commit }) => commit === newest);
}

/**
 * Whether the revision builds on an import or a dgit view that is later than the maintainer's commit `since`. If so, it
 * is patches-applied.
 */
export async function continuesDgitView(
  repository: Repository,
  { commit, isHead }: PackageRevision,
  since?: CommitId,
): Promise<boolean> {
  const head = commit.id;
  if (isHead && (await currentBranch(repository))?.startsWith('refs/heads/dgit/')) return true;
  const marks = (since ? [...DGIT_VIEW_PATTERNS, PATCH_COMMIT_MARK] : DGIT_VIEW_PATTERNS).map(
    (mark) => `--grep=${mark}`,
  );
  const [marked, views] = await Promise.all([
    repository.gitText(['rev-list', '-n1', '-E', ...marks, head, ...(since ? [`^${since}`] : []), '--']),
    annotatedTags(repository, [`--merged=${head}`, ...(since ? [`--no-merged=${since}`] : [])], ['archive']),
  ]);
  return marked !== '' || views.length > 0;
}
