import { parseChangelog, topEntry, type Changelog, type ChangelogEntry } from '../../debian/changelog.ts';
import { splitWords } from '../../debian/text.ts';
import { readCommit, type StoredCommit } from '../../git/commit.ts';
import type { ObjectId } from '../../git/object.ts';
import { resolveRevision } from '../../git/refs.ts';
import type { Repository } from '../../git/repository.ts';
import { Tree } from '../../git/tree.ts';
import { readText } from '../../quilt/layout.ts';
import { DgitError } from '../../system/error.ts';
import type { Session } from '../session.ts';

/** HEAD, as a package. */
export interface Packaged {
  readonly head: StoredCommit;
  readonly tree: Tree;
  readonly format: string;
  readonly changelog: Changelog;
  readonly entry: ChangelogEntry;
}

export async function requireCommit(repository: Repository, revision = 'HEAD'): Promise<ObjectId> {
  const id = await resolveRevision(repository, `${revision}^{commit}`);
  if (!id)
    throw new DgitError('this branch has no commit yet', { hint: 'Commit the package: git add -A && git commit' });
  return id;
}

export async function readHead({ repository }: Session, revision = 'HEAD'): Promise<Packaged> {
  const id = await requireCommit(repository, revision);
  const head = await readCommit(repository.objects, id);
  const tree = new Tree(repository.objects, head.tree);
  const [formatText, changelogText] = await Promise.all([
    readText(tree, 'debian/source/format'),
    readText(tree, 'debian/changelog'),
  ]);
  if (!changelogText)
    throw new DgitError('HEAD has no debian/changelog', { hint: 'Commit it: git add debian && git commit' });
  const changelog = parseChangelog(changelogText);
  const format = splitWords(formatText.split('\n', 1)[0] ?? '').join(' ') || '1.0';
  return { head, tree, format, changelog, entry: topEntry(changelog) };
}
