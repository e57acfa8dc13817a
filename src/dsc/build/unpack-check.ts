// The checks that a source package unpacks to the commit that it was made from.
import type { TreeId } from '../../git/object.ts';
import { diffTrees, type TreeChange } from '../../git/tree-diff.ts';
import { Mode } from '../../git/tree-object.ts';
import type { Tree } from '../../git/tree.ts';
import { DgitError } from '../../system/error.ts';
import { abbreviateLines } from '../../system/reporter.ts';
import type { Importer } from '../importer.ts';
import { dpkgSourceMakesRulesExecutable } from './rules-mode.ts';

const MOST_SHOWN = 20;

/** Is told how the package differs from the commit, and throws that unless the build is to go on. */
export type OnMismatch = (mismatch: DgitError) => void;

function describe({ path, before, after }: TreeChange): string {
  if (!before) return `only in git: ${path}`;
  if (!after) return `only in the source package: ${path}`;
  return before.id === after.id ? `mode ${after.mode} in git, ${before.mode} unpacked: ${path}` : `differs: ${path}`;
}

export async function compareWithCommit(
  unpacked: Tree,
  wanted: TreeId,
  hint: string,
  onMismatch: OnMismatch,
): Promise<void> {
  const changes = await diffTrees(unpacked.objects, await unpacked.write(), wanted);
  if (changes.length === 0) return;
  const list = abbreviateLines(changes.map(describe), MOST_SHOWN);
  const message = `HEAD specifies a different tree from the one that its source package would unpack to:${list}`;
  onMismatch(new DgitError(message, { hint }));
}

export async function checkRulesMode({ repository }: Importer, tree: Tree, onMismatch: OnMismatch): Promise<void> {
  if ((await tree.entry('debian/rules'))?.mode !== Mode.file) return;
  if (!(await dpkgSourceMakesRulesExecutable(repository))) return;
  onMismatch(
    new DgitError('debian/rules is not executable in git, but would be once the source package is unpacked', {
      hint: 'Make them agree: chmod +x debian/rules && git add --chmod=+x debian/rules && git commit',
    }),
  );
}
