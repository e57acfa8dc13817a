import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { ObjectId } from './object.ts';
import { withPlainGit } from './plain-git.ts';
import type { Repository } from './repository.ts';
import { Tree } from './tree.ts';
import { diffTrees } from './tree-diff.ts';
import { isRegularFile, Mode, sameEntry, type TreeEntry } from './tree-object.ts';

export interface Merged<T> {
  /** Wherever the sides conflict, it has the change's version. */
  readonly result: T;
  readonly clean: boolean;
}

/** Makes in `onto` the change from `before` to `after`, file by file, without looking for renames. */
export async function mergeChange(
  repository: Repository,
  onto: ObjectId,
  before: ObjectId,
  after: ObjectId,
): Promise<{ tree: ObjectId; conflicts: string[] }> {
  if (onto === before) return { tree: after, conflicts: [] };
  const tree = new Tree(repository.objects, onto);
  const conflicts: string[] = [];
  for (const change of await diffTrees(repository.objects, before, after)) {
    const found = await tree.entry(change.path);
    const ours = found?.mode === Mode.directory ? undefined : found;
    const { result, clean } = await mergeEntry(repository, ours, change.before, change.after);
    if (!clean) conflicts.push(change.path);
    if (result) await tree.set(change.path, result);
    else if (ours) await tree.remove(change.path);
  }
  return { tree: await tree.write(), conflicts };
}

/** The same for one file; undefined is a side where it is absent. */
export async function mergeEntry(
  repository: Repository,
  ours: TreeEntry | undefined,
  before: TreeEntry | undefined,
  after: TreeEntry | undefined,
): Promise<Merged<TreeEntry | undefined>> {
  if (sameEntry(ours, before) || sameEntry(ours, after)) return { result: after, clean: true };
  if (!ours || !before || !after || ![ours, before, after].every(isRegularFile)) return { result: after, clean: false };
  const { result: id, clean } = await mergeBlob(repository, ours.id, before.id, after.id);
  return { result: { mode: before.mode === after.mode ? ours.mode : after.mode, id }, clean };
}

/** Greater statuses are errors, as for binary files; lesser ones count conflicts. */
const MOST_CONFLICTS = 127;

async function mergeBlob(
  repository: Repository,
  ours: ObjectId,
  before: ObjectId,
  after: ObjectId,
): Promise<Merged<ObjectId>> {
  if (ours === before || ours === after) return { result: after, clean: true };
  if (before === after) return { result: ours, clean: true };
  const { objects } = repository;
  return withPlainGit(repository, async (git, directory) => {
    const sides = { ours, before, after };
    for (const [name, id] of Object.entries(sides))
      writeFileSync(join(directory, name), await objects.read(id, 'blob'));
    const merge = (...options: string[]) =>
      git(['merge-file', '--stdout', ...options, ...Object.keys(sides)], { allow: 'any' });
    const { status, stdout } = await merge();
    if (status > MOST_CONFLICTS) return { result: after, clean: false };
    return {
      result: objects.write('blob', status === 0 ? stdout : (await merge('--theirs')).stdout),
      clean: status === 0,
    };
  });
}
