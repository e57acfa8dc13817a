import { join } from 'node:path';
import { createTwoFilesPatch } from 'diff';
import type { Dsc } from '../debian/dsc.ts';
import { unpackAsInstalledDpkg } from '../dsc/build/rules-mode.ts';
import type { Importer } from '../dsc/importer.ts';
import { readCommit } from '../git/commit.ts';
import type { ObjectStore } from '../git/object-store.ts';
import { shortId, type CommitId } from '../git/object.ts';
import { diffTrees, type TreeChange } from '../git/tree-diff.ts';
import { Mode, type TreeEntry } from '../git/tree-object.ts';
import { applySeriesWithGnuPatch } from '../quilt/applying/gnu-series.ts';
import { decodeBytes } from '../system/bytes.ts';
import { DgitError } from '../system/error.ts';
import { abbreviateLines } from '../system/reporter.ts';
import { command } from '../system/shell.ts';

const PATHS_SHOWN = 20;
const FILES_COMPARED = 3;
const LINES_PER_FILE = 16;

function describeChange({ path, before, after }: TreeChange): string {
  if (!before || !after) return `${path} (only in ${before ? 'the source package' : 'git'})`;
  return before.mode === after.mode ? path : `${path} (mode ${before.mode}, but ${after.mode} in git)`;
}

async function shortDiff(objects: ObjectStore, { path, before, after }: TreeChange): Promise<string[]> {
  const read = async (entry: TreeEntry | undefined): Promise<string> =>
    entry && entry.mode !== Mode.submodule ? decodeBytes(await objects.read(entry.id, 'blob')) : '';
  const [old, now] = await Promise.all([read(before), read(after)]);
  if (old === now || old.includes('\0') || now.includes('\0')) return [];
  const options = { context: 2, maxEditLength: 500 };
  const patch = createTwoFilesPatch(`dsc/${path}`, `git/${path}`, old, now, undefined, undefined, options) ?? '';
  const lines = patch.trimEnd().split('\n').slice(1);
  return lines.length > LINES_PER_FILE ? [...lines.slice(0, LINES_PER_FILE), '...'] : lines;
}

/**
 * Fails unless the source package in `directory` unpacks to the tree of `commit`. GNU patch applies the series, so
 * that our own applier never vouches for the patches that we generated.
 */
export async function requireDscMatchesCommit(
  importer: Importer,
  dsc: Dsc,
  directory: string,
  commit: CommitId,
): Promise<void> {
  const { objects } = importer.repository;
  const tree = await unpackAsInstalledDpkg(importer, dsc, (name) => join(directory, name));
  if (dsc.format === '3.0 (quilt)') await applySeriesWithGnuPatch(importer, tree);
  const unpacked = await tree.write();
  const changes = await diffTrees(objects, unpacked, (await readCommit(objects, commit)).tree);
  if (changes.length === 0) return;

  const diffs = await Promise.all(changes.slice(0, FILES_COMPARED).map((change) => shortDiff(objects, change)));
  const lines = [
    `HEAD specifies a different tree to ${dsc.origin}:${abbreviateLines(changes.map(describeChange), PATHS_SHOWN)}`,
    ...diffs.flat(),
  ];
  await objects.flushAll();
  throw new DgitError(lines.join('\n'), {
    hint:
      `See it all: ${command`git diff ${shortId(unpacked)} ${shortId(commit)}`}\n` +
      'If the package was built from another commit or by another tool, build it again with dgit.',
  });
}
