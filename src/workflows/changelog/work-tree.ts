// Commits debian/changelog. An uncommitted edit of it goes into the commit; all other work stays as it is.
import { join } from 'node:path';
import { objectId, type CommitId, type ObjectId } from '../../git/object.ts';
import { runOperation } from '../../git/operation/operation.ts';
import { HEAD } from '../../git/refs.ts';
import type { Repository } from '../../git/repository.ts';
import { resolvePath } from '../../git/symlinks.ts';
import { Mode } from '../../git/tree-object.ts';
import { Tree } from '../../git/tree.ts';
import type { PackageRevision } from '../../packaging/revision.ts';
import { decodeBytes } from '../../system/bytes.ts';
import { DgitError } from '../../system/error.ts';
import { readFileIfExists } from '../../system/files.ts';
import { command } from '../../system/shell.ts';
import { CHANGELOG } from './history.ts';

export interface ChangelogFile {
  /** Past any symlinks. */
  readonly path: string;
  readonly mode: Mode;
  readonly committed: string;
  /** With any uncommitted edit. */
  readonly text: string;
}

export async function readChangelogFile(repository: Repository, { tree }: PackageRevision): Promise<ChangelogFile> {
  const { objects, location } = repository;
  const { path = CHANGELOG, entry } = await resolvePath(tree, CHANGELOG);
  const read = async (id: ObjectId | undefined): Promise<string> =>
    id ? decodeBytes(await objects.read(id, 'blob')) : '';
  const [committed, index] = await Promise.all([
    read(entry?.id),
    repository.gitText(['ls-files', '--stage', '--', `:(literal)${path}`]),
  ]);
  const [, staged, stage = '0'] = /^\d+ (\w+) (\d)/.exec(index) ?? [];
  if (stage !== '0') {
    throw new DgitError(`${path} has an unresolved conflict`, {
      hint: `Edit it, and then: ${command`git add ${path}`}`,
    });
  }
  // git's own reading of the file follows any line-end attributes.
  const isUnedited = decodeBytes(readFileIfExists(join(location.top, path)) ?? Buffer.of()) === committed;
  const current = isUnedited ? entry?.id : objectId(await repository.gitText(['hash-object', '-w', '--', path]));
  if (staged !== entry?.id && staged !== current) {
    throw new DgitError(`${path} has a staged change that the file in the work tree does not have`, {
      hint: `Keep the file: ${command`git add ${path}`}\nOr keep what is staged: ${command`git restore ${path}`}`,
    });
  }
  return { path, mode: entry?.mode ?? Mode.file, committed, text: isUnedited ? committed : await read(current) };
}

export async function treeWithChangelog(
  base: PackageRevision,
  { path, mode }: ChangelogFile,
  text: string,
): Promise<Tree> {
  const tree = new Tree(base.tree.objects, base.commit.tree);
  await tree.writeFile(path, text, mode);
  return tree;
}

/** Moves the branch to `commit`. `dgit undo` gives an uncommitted edit back, staged. */
export async function checkOutChangelog(
  repository: Repository,
  base: PackageRevision,
  file: ChangelogFile,
  commit: CommitId,
  closing: string,
): Promise<void> {
  const from = await (await treeWithChangelog(base, file, file.text)).write();
  if (file.text !== file.committed) {
    // An operation replaces only what the index holds. If we are stopped after this, the same command takes it staged.
    const blob = repository.objects.write('blob', file.text);
    await repository.git(['update-index', '--cacheinfo', `${file.mode},${blob},${file.path}`]);
    repository.recorder?.noteStagedTree(from);
  }
  await runOperation(repository, {
    reason: 'dgit changelog',
    files: { from: file.text === file.committed ? base.commit.id : from, to: commit },
    refs: [{ ref: HEAD, from: base.commit.id, to: commit }],
    closing,
  });
}
