import { parseChangelog, topEntry, type Changelog, type ChangelogEntry } from '../debian/changelog.ts';
import { joinWords } from '../debian/text.ts';
import { readCommit, type StoredCommit } from '../git/commit.ts';
import { shortId, type CommitId } from '../git/object.ts';
import { resolveCommit } from '../git/refs.ts';
import type { Repository } from '../git/repository.ts';
import { Tree } from '../git/tree.ts';
import { warnOfCrAlone } from '../quilt/line-ends.ts';
import { readText } from '../quilt/package-tree.ts';
import { DgitError } from '../system/error.ts';

/** What else people type for dpkg-source, whose own messages would not show that their line ends are the fault. */
const TYPED_FILES = [
  'debian/control',
  'debian/source/options',
  'debian/source/include-binaries',
  'debian/tests/control',
];

/** A commit, read as a package. */
export interface PackageRevision {
  readonly commit: StoredCommit;
  /** Whether it was read as HEAD, so that the checked-out branch's name says something about it. */
  readonly isHead: boolean;
  readonly tree: Tree;
  /** From debian/source/format. */
  readonly format: string;
  readonly changelog: Changelog;
  /** The top of the changelog. */
  readonly entry: ChangelogEntry;
}

export async function requireHead(repository: Repository): Promise<CommitId> {
  const id = await resolveCommit(repository, 'HEAD');
  if (id) return id;
  throw new DgitError('this branch has no commit yet', { hint: 'Commit the package: git add -A && git commit' });
}

/** Reads `commit`, or else HEAD. */
export async function readRevision(
  { repository }: { readonly repository: Repository },
  commit?: CommitId,
): Promise<PackageRevision> {
  const stored = await readCommit(repository.objects, commit ?? (await requireHead(repository)));
  const tree = new Tree(repository.objects, stored.tree);
  const [formatText, changelogText] = await Promise.all([
    readText(tree, 'debian/source/format'),
    readText(tree, 'debian/changelog'),
    ...(commit ? [] : TYPED_FILES).map(async (path) => warnOfCrAlone(tree.objects, path, await readText(tree, path))),
  ]);
  if (!changelogText) {
    throw new DgitError(`${commit ? `the commit ${shortId(commit)}` : 'HEAD'} has no debian/changelog`, {
      hint: 'Commit it: git add debian && git commit',
    });
  }
  const changelog = parseChangelog(changelogText);
  const format = joinWords(formatText.split('\n', 1)[0] ?? '') || '1.0';
  return { commit: stored, isHead: commit === undefined, tree, format, changelog, entry: topEntry(changelog) };
}
