// A package's tree is debian/ and the rest. The rest, without quilt's .pc, is called its upstream tree.
import { splitShortList } from '../debian/text.ts';
import type { ObjectStore } from '../git/object-store.ts';
import type { TreeId } from '../git/object.ts';
import { resolvePath } from '../git/symlinks.ts';
import { isRegularFile } from '../git/tree-object.ts';
import { Tree } from '../git/tree.ts';
import { decodeBytes } from '../system/bytes.ts';
import { enforceLimit } from '../system/limits.ts';

export function isGitignore(path: string): boolean {
  return path === '.gitignore' || path.endsWith('/.gitignore');
}

export async function upstreamTreeOf(objects: ObjectStore, root: TreeId): Promise<TreeId> {
  const tree = new Tree(objects, root);
  await tree.remove('debian');
  await tree.remove('.pc');
  return tree.write();
}

/** The top-level names of the upstream tree, leaving aside git's own files. */
export async function namesBesideDebian(tree: Tree): Promise<string[]> {
  return [...(await tree.list()).keys()].filter((name) => !/^(?:\.git|(?:\.pc|debian)$)/.test(name));
}

export async function holdsOnlyDebian(tree: Tree): Promise<boolean> {
  return (await namesBesideDebian(tree)).length === 0;
}

/** An upstream tree joined with the debian/ of `packaging`. */
export async function withDebian(upstreamTree: TreeId, packaging: Tree): Promise<Tree> {
  const tree = new Tree(packaging.objects, upstreamTree);
  const debian = await packaging.entry('debian');
  if (debian) await tree.set('debian', debian);
  return tree;
}

/** As `readText`, for a patch or an upstream file, which may be of any size. */
export async function readWholeText(tree: Tree, path: string): Promise<string> {
  const { entry } = await resolvePath(tree, path);
  return entry && isRegularFile(entry) ? decodeBytes(await tree.objects.read(entry.id, 'blob')) : '';
}

/** A packaging file's text, through any symlinks; empty if there is no such file. It is within `control-size`. */
export async function readText(tree: Tree, path: string): Promise<string> {
  const { entry } = await resolvePath(tree, path);
  if (!entry || !isRegularFile(entry)) return '';
  const { limits } = tree.objects.programs;
  const { size, content } = await tree.objects.readBlobWithin(entry.id, limits['control-size']);
  enforceLimit(limits, 'control-size', size, `the size of ${path}`);
  return content ? decodeBytes(content) : '';
}

/** The lines of a short list, such as debian/source/options. */
export async function readLines(tree: Tree, path: string): Promise<string[]> {
  return splitShortList(await readText(tree, path), path);
}

/** Rewrites what `readText` reads, keeping its mode and any symlinks to it. */
export async function editText(tree: Tree, path: string, edit: (text: string) => string): Promise<void> {
  const { path: target = path, entry } = await resolvePath(tree, path);
  const [old, mode] = [await readText(tree, path), isRegularFile(entry) ? entry?.mode : undefined];
  const text = edit(old);
  if (text !== old) await tree.writeFile(target, text, mode);
}
