import { DEBIAN } from './built-in.ts';
import type { Distro } from './distro.ts';

const KEY = 'mirror-fallback';

/**
 * Where to look, in order, for a file that the mirror lacks. The built-in place is Debian's queue of new uploads,
 * which has nothing for someone who has pointed the distro at another archive, and should not hear of their packages.
 */
export function fallbackMirrors(distro: Distro): string[] {
  const asksDebian = ['archive-query', 'archive-query-url'].every((name) => distro.get(name) === DEBIAN[name]);
  const urls = [asksDebian ? distro.get(KEY) : undefined, distro.getUsersOwn(KEY)];
  return [...new Set(urls.flatMap((url) => url || []))];
}
