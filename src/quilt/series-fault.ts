// The error for a series that does not apply, with the command that mends it.
import type { StoredCommit } from '../git/commit.ts';
import type { TreeId } from '../git/object.ts';
import type { Tree } from '../git/tree.ts';
import { DgitError } from '../system/error.ts';
import { abbreviateList } from '../system/reporter.ts';
import { command } from '../system/shell.ts';
import { type BrokenSeries, firstConflict, type MendedPatch, planMend } from './editing/mend.ts';
import { isOtherSidesPatch } from './merged-series.ts';
import { PatchError, type Patcher } from './patch.ts';
import { currentPatchedTree, dropCommand } from './patched-tree.ts';
import { PATCH_DIRECTORY } from './series.ts';

export const MEND_COMMAND = 'dgit patches apply';
const EDIT_COMMAND = 'dgit patches edit';

/** A fault in the series that one of the `patches` commands can mend. */
export class MendableSeriesError extends DgitError {
  readonly mendCommand: string;

  constructor(message: string, advice: string, mendCommand: string, cause?: PatchError) {
    super(message, { hint: `${advice}: ${mendCommand}`, cause });
    this.mendCommand = mendCommand;
  }
}

export function describeConflict({ name, conflicts }: MendedPatch): string {
  return `${name} conflicts with an earlier patch in ${abbreviateList(conflicts)}`;
}

export function conflictError(conflict: MendedPatch): DgitError {
  return new MendableSeriesError(
    `cannot mend the series: ${describeConflict(conflict)}`,
    'To resolve that',
    EDIT_COMMAND,
  );
}

async function explainFault(broken: BrokenSeries, error: PatchError): Promise<DgitError> {
  const message = `the series does not apply to the orig: ${error.message}`;
  if (error.isPatchSound) return new DgitError(message, { hint: error.hint, cause: error });
  const mend = await planMend(broken);
  const conflict = mend && firstConflict(mend);
  if (conflict)
    return new MendableSeriesError(message, `${describeConflict(conflict)}. To resolve that`, EDIT_COMMAND, error);
  if (mend) {
    const advice = 'The patches are out of order, or a change is there twice. To mend the series';
    return new MendableSeriesError(message, advice, MEND_COMMAND, error);
  }

  const name = error.patch;
  const correct = `Correct ${PATCH_DIRECTORY}/${name} and commit`;
  const refresh = `To refresh it: export QUILT_PATCHES=${PATCH_DIRECTORY}; ${command`quilt push -f ${name}`}; mend any rejects; quilt refresh; quilt pop -a; commit.`;
  const rewrite =
    'If you merged a new upstream release, drop it, and then write afresh what HEAD has of it: dgit --quilt=smash quilt-fixup';
  const hints = (await isOtherSidesPatch(broken.patcher.repository, broken.head.id, name))
    ? [
        `${correct}.`,
        ...(broken.isApplied ? [] : [refresh]),
        'It came with a merge. If that was of an upload, go back to before it, and have "dgit pull" rebase the patches.',
      ]
    : [`${correct}, or drop it: ${dropCommand(name)}`, broken.isApplied ? rewrite : refresh];
  return new DgitError(message, { hint: hints.join('\n'), cause: error });
}

/** The patched tree of a commit's series. If it does not apply, the error says how to mend a branch of this layout. */
export async function requirePatchedTree(
  { patcher, head }: { readonly patcher: Patcher; readonly head: StoredCommit },
  orig: TreeId,
  packaging: Tree,
  layout: 'applied' | 'unapplied',
): Promise<TreeId> {
  try {
    return await currentPatchedTree(patcher, orig, packaging);
  } catch (error) {
    if (!(error instanceof PatchError)) throw error;
    throw await explainFault({ patcher, head, base: orig, isApplied: layout === 'applied' }, error);
  }
}
