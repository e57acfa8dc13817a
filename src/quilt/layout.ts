// A package's tree is debian/ and the rest. The rest, without quilt's .pc, is called its upstream part.
import type { ObjectId } from '../git/object.ts';
import type { ObjectStore } from '../git/object-store.ts';
import { Tree } from '../git/tree.ts';
import { decodeBytes } from '../system/bytes.ts';

export function isGitignore(path: string): boolean {
  return path === '.gitignore' || path.endsWith('/.gitignore');
}

export async function upstreamPart(objects: ObjectStore, root: ObjectId): Promise<ObjectId> {
  const tree = new Tree(objects, root);
  await tree.remove('debian');
  await tree.remove('.pc');
  return tree.write();
}

/** An upstream part joined with the debian/ of `packaging`. */
export async function withDebian(upstream: ObjectId, packaging: Tree): Promise<Tree> {
  const tree = new Tree(packaging.objects, upstream);
  const debian = await packaging.entry('debian');
  if (debian) await tree.set('debian', debian);
  return tree;
}

/** A file's text; empty if there is no such file. */
export async function readText(tree: Tree, path: string): Promise<string> {
  return decodeBytes((await tree.readFile(path)) ?? Buffer.alloc(0));
}
