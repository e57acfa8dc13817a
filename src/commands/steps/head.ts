import { parseChangelog, topEntry, type Changelog, type ChangelogEntry } from '../../debian/changelog.ts';
import { splitWords } from '../../debian/text.ts';
import { origTree } from '../../dsc/origs.ts';
import { readCommit, type StoredCommit } from '../../git/commit.ts';
import { resolveRevision } from '../../git/refs.ts';
import { Tree } from '../../git/tree.ts';
import { readText } from '../../quilt/layout.ts';
import { refuseVendorSeries } from '../../quilt/series.ts';
import type { Subject } from '../../quilt/subject.ts';
import { DgitError } from '../../system/error.ts';
import type { Invocation } from '../invocation.ts';
import type { Session } from '../session.ts';
import { recoverComponents } from './components.ts';
import { requireOrigs, type LocatedOrigs } from './origs.ts';

/** HEAD, as a package. */
export interface Packaged {
  readonly head: StoredCommit;
  readonly tree: Tree;
  readonly format: string;
  readonly changelog: Changelog;
  readonly entry: ChangelogEntry;
}

export async function readHead({ repository }: Session, revision = 'HEAD'): Promise<Packaged> {
  const id = await resolveRevision(repository, `${revision}^{commit}`);
  if (!id)
    throw new DgitError('this branch has no commit yet', { hint: 'Commit the package: git add -A && git commit' });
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

/** A 3.0 (quilt) HEAD together with its origs. */
export async function openSubject(
  invocation: Invocation,
  session: Session,
  packaged: Packaged,
): Promise<{ subject: Subject; located: LocatedOrigs }> {
  const { head, tree, entry } = packaged;
  const { importer } = session;
  await refuseVendorSeries(tree, importer.vendors);
  const found = await requireOrigs(invocation, session, entry);
  const unpacked = await origTree(importer, found.origs);
  const located = (await recoverComponents(invocation, session, packaged, found, unpacked)) ?? found;
  const orig = located === found ? unpacked : await origTree(importer, located.origs);
  const force = invocation.options.force.has('unrepresentable');
  return { subject: { patcher: importer, head, entry, orig, force }, located };
}
