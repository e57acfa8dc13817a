// The Maintainer field, which goes into the commit of Ubuntu's first entry after one of Debian's.
import type { ChangelogEntry } from '../../debian/changelog.ts';
import {
  CONTROL_PATHS,
  isUbuntuChange,
  rulesSetMaintainer,
  withUbuntuMaintainer,
} from '../../debian/ubuntu-maintainer.ts';
import type { Repository } from '../../git/repository.ts';
import { resolvePath } from '../../git/symlinks.ts';
import type { PackageRevision } from '../../packaging/revision.ts';
import { readText } from '../../quilt/package-tree.ts';
import { DgitError } from '../../system/error.ts';
import { command } from '../../system/shell.ts';

/** The new text of each control file that needs one, by its path past any symlinks. */
export async function planMaintainer(
  repository: Repository,
  { tree }: PackageRevision,
  top: ChangelogEntry,
  previous: ChangelogEntry | undefined,
): Promise<Map<string, string>> {
  const edits = new Map<string, string>();
  const isFirstChange = isUbuntuChange(top.version) && previous && !previous.version.includes('ubuntu');
  const isForDebian = /^(?:stable|testing|unstable|experimental)(?:-|$)/.test(top.distribution);
  if (!isFirstChange || isForDebian || rulesSetMaintainer(await readText(tree, 'debian/rules'))) return edits;
  for (const name of CONTROL_PATHS) {
    const old = await readText(tree, name);
    const text = withUbuntuMaintainer(old);
    if (text === old) continue;
    const { path = name } = await resolvePath(tree, name);
    if (await repository.gitText(['--no-optional-locks', 'status', '--porcelain', '--', `:(literal)${path}`])) {
      throw new DgitError(`${top.version} needs Ubuntu as its Maintainer, but ${path} has uncommitted changes`, {
        hint: `Commit them first: ${command`git commit -- ${`:/${path}`}`}`,
      });
    }
    edits.set(path, text);
  }
  return edits;
}
