import type { ObjectStore } from '../../git/object-store.ts';
import { EMPTY_BLOB, type TreeId } from '../../git/object.ts';
import { diffTrees, type TreeChange } from '../../git/tree-diff.ts';
import { isRegularFile, Mode } from '../../git/tree-object.ts';
import { DgitError } from '../../system/error.ts';
import type { Reporter } from '../../system/reporter.ts';
import { isBinary } from '../binaries.ts';

export interface Obstacle {
  readonly change: TreeChange;
  readonly reason: string;
}

/** Why the change is not one between plain files. */
export function typeObstacle({ before, after }: TreeChange): string | undefined {
  const sides = [before, after].filter((side) => side !== undefined);
  if (sides.every(isRegularFile)) return undefined;
  if (sides.every(({ mode }) => mode === Mode.submodule)) return 'not a plain file';
  if (!before) return 'creation with non-default mode, or symlink';
  if (!after) return 'deletion of symlink';
  return before.mode === after.mode ? 'modified symlink' : 'mode or type changed in unsupported way';
}

function nameObstacle({ path }: TreeChange): string | undefined {
  if (/[\t\n\r]|[ \f\v]$/.test(path)) return 'a patch cannot spell this name';
  return path.endsWith('.dpkg-orig') ? 'dpkg-source reserves this name' : undefined;
}

/** Why a patch in a series cannot make this change to a plain file. */
export function contentObstacle(change: TreeChange): string | undefined {
  if (change.after?.id !== EMPTY_BLOB) return nameObstacle(change);
  return change.before ? 'file left empty, which patch would delete' : 'new empty file';
}

export function findObstacles(
  changes: readonly TreeChange[],
  obstacle: (change: TreeChange) => string | undefined,
): Obstacle[] {
  return changes.flatMap((change) => {
    const reason = obstacle(change);
    return reason === undefined ? [] : [{ change, reason }];
  });
}

/** What the .diff.gz of format 1.0 would lose between two whole trees. */
export async function formatOneObstacles(objects: ObjectStore, orig: TreeId, head: TreeId): Promise<Obstacle[]> {
  const found = await Promise.all(
    (await diffTrees(objects, orig, head)).map(async (change) => {
      const reason = typeObstacle(change) ?? (await diffObstacle(objects, change));
      return reason === undefined ? [] : [{ change, reason }];
    }),
  );
  return found.flat();
}

async function diffObstacle(objects: ObjectStore, change: TreeChange): Promise<string | undefined> {
  const { path, before, after } = change;
  if (!after) return 'deletion in format 1.0';
  // dpkg-source itself makes debian/rules executable.
  if (path !== 'debian/rules' && after.mode !== (before?.mode ?? Mode.file)) return 'mode change in format 1.0';
  if (!before && after.id === EMPTY_BLOB) return 'new empty file';
  if ((await isBinary(objects, after)) || (await isBinary(objects, before))) return 'binary file in format 1.0';
  return nameObstacle(change);
}

/** Fails, naming every path, unless --force-unrepresentable makes it a warning. */
export function refuseObstacles(
  obstacles: readonly Obstacle[],
  { reporter, force }: { readonly reporter: Reporter; readonly force: boolean },
  hint = 'Undo these changes, or make them at build time in debian/rules (with ln -s or touch), and commit.',
): void {
  if (obstacles.length === 0) return;
  const lines = obstacles.map(({ change: { path, before, after }, reason }) => {
    return ` cannot represent change: ${reason} (${before?.mode ?? '000000'}->${after?.mode ?? '000000'}): ${path}`;
  });
  const message = `HEAD has changes that the source package would lose:\n${lines.join('\n')}`;
  if (!force) throw new DgitError(message, { hint });
  reporter.warn(`${message}\ncarrying on because of --force-unrepresentable`);
}
