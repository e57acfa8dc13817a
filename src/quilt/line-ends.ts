import type { ObjectStore } from '../git/object-store.ts';
import type { Reporter } from '../system/reporter.ts';

/** A command reads such a file many times, and should say this once. */
const warned = new WeakMap<ObjectStore, Set<string>>();

/** For a file in debian/ that dpkg-source reads by lines. No editor shows what is wrong with it. */
export function warnOfCrAlone(
  objects: ObjectStore,
  path: string,
  text: string,
  reporter: Reporter = objects.programs.reporter,
): void {
  const paths = warned.get(objects) ?? new Set();
  if (!/\r[^\r\n]/.test(text) || paths.has(path)) return;
  warned.set(objects, paths.add(path));
  reporter.warn(`${path} has lines that end in CR alone; dpkg-source reads them as part of one line`);
}
