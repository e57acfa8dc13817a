import type { TreePair } from '../../git/merge.ts';
import { withPlainGit } from '../../git/plain-git.ts';
import type { Repository } from '../../git/repository.ts';
import { decodeBytes } from '../../system/bytes.ts';
import { unquote } from '../applying/patch-names.ts';

/** git's own length for the ids on `index` lines grows with the repository; a `fixed` one depends on nothing. */
export type Abbreviation = 'repository' | 'fixed';

// Every setting is spelled out, because -c settings on our own command line still reach git.
const SETTINGS = ['core.quotePath=false', 'core.abbrev=auto', 'diff.suppressBlankEmpty=false', 'core.attributesFile='];
const OPTIONS = ['--stdin', '-p', '--text', '-U3', '-M', '-l1000', '--diff-algorithm=myers', '--indent-heuristic'];

/** The diff of each pair of trees, in a form that dpkg-source accepts, from one run of git. */
export async function generateDiffs(
  repository: Repository,
  pairs: readonly TreePair[],
  abbreviation: Abbreviation,
): Promise<string[]> {
  if (pairs.length === 0) return [];
  const args = [...SETTINGS.flatMap((setting) => ['-c', setting]), 'diff-tree', ...OPTIONS];
  const input = pairs.map(({ before, after }) => `${before} ${after}\n`).join('');
  const { stdout } = await withPlainGit(repository, (git) =>
    git(abbreviation === 'fixed' ? [...args, '--full-index'] : args, { input }),
  );
  // git echoes each pair. Only LF ends a line here: to the `m` flag, so would a CR in a file's content.
  const [, ...diffs] = decodeBytes(stdout).split(/(?<=^|\n)[0-9a-f]{40} [0-9a-f]{40}\n/);
  return diffs.map((diff) =>
    diff
      .replace(/(?<=\nindex )([0-9a-f]{7})[0-9a-f]{33}\.\.([0-9a-f]{7})[0-9a-f]{33}/g, '$1..$2')
      .split(/(?<=\n)(?=diff --git )/)
      .map(spellNames)
      .join(''),
  );
}

/**
 * The diffstat and diff that `gbp pq export` writes. As there, git runs in the repository itself, whose attributes say
 * how hunks are titled.
 */
export async function generateGbpDiff(
  repository: Repository,
  { before, after }: TreePair,
  abbrev: number,
): Promise<string> {
  const settings = ['core.quotePath=false', `core.abbrev=${abbrev}`, 'diff.suppressBlankEmpty=false'];
  const options = ['-p', '--text', '-U3', '--no-renames', '--stat=80', '--summary'];
  const { stdout } = await repository.git(
    [...settings.flatMap((setting) => ['-c', setting]), 'diff-tree', ...options, before, after],
    { env: { GIT_DIFF_OPTS: undefined } },
  );
  const [diffstat = '', ...sections] = decodeBytes(stdout).split(/(?<=\n)(?=diff --git )/);
  return diffstat + sections.map(spellNames).join('');
}

/** dpkg-source refuses a quoted name on `---` and `+++` lines. GNU patch needs one on `diff --git`, if it has a space. */
function spellNames(section: string): string {
  const hunksAt = section.indexOf('\n@@ -') + 1;
  if (hunksAt > 0) {
    const heading = section
      .slice(0, hunksAt)
      .replace(/(?<=\n(?:---|\+\+\+) )"([^\n]*)"\t?(?=\n)/g, (_, name: string) => `${unquote(name)}\t`);
    return heading + section.slice(hunksAt);
  }
  const [line = ''] = section.split('\n', 1);
  const both = line.slice('diff --git '.length);
  const renamed = (side: string, prefix: string): string | undefined =>
    new RegExp(`\nrename ${side} ([^\n]*)`).exec(section)?.[1]?.replace(/^"?/, `$&${prefix}`);
  const half = both.length >> 1;
  const names = [renamed('from', 'a/') ?? both.slice(0, half), renamed('to', 'b/') ?? both.slice(half + 1)];
  const quoted = names.map((name) => (name.includes(' ') && !name.startsWith('"') ? `"${name}"` : name));
  return section && `diff --git ${quoted.join(' ')}${section.slice(line.length)}`;
}
