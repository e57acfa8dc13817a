// The two ways of keeping upstream's files out: gbp.conf's `filter`, and Files-Excluded in debian/copyright.
import { parseFirstParagraph } from '../../debian/deb822.ts';
import { splitWords } from '../../debian/text.ts';
import type { Tree } from '../../git/tree.ts';
import type { GbpConf } from '../../packaging/gbp-conf.ts';
import { matchesGlob } from '../../system/glob.ts';

/** Takes a name as the tarball has it, with its top directory. */
export type Exclusion = (member: string) => boolean;

/** gbp hands each pattern to `tar --exclude`, where it may match any run of whole names, and `*` matches a slash. */
export function gbpFilter(conf: GbpConf): Exclusion | undefined {
  const quote = (_: string, character: string): string => ('*?['.includes(character) ? `[${character}]` : character);
  const globs = conf.list('import-orig', 'filter').map((pattern) => `*/${pattern.replace(/\\(.)/g, quote)}/*`);
  if (globs.length === 0) return undefined;
  return (member) => globs.some((glob) => matchesGlob(glob, `/${member.replace(/\/$/, '')}/`));
}

function exclusionPattern(pattern: string): RegExp {
  const parts = [''];
  for (const [token] of pattern.replace(/(?<!\/)\/+$/, '').matchAll(/\\?./gs)) {
    const character = token === '?' ? '.' : token.slice(-1).replace(/\W/, '\\$&');
    parts.push(token === '*' ? '' : parts.pop() + character);
  }
  // A part between two stars keeps the first place that fits. Trying each would cost a power of the name's length.
  const source = parts.map((part, index) => {
    if (index === 0) return part;
    return index === parts.length - 1 ? `.*${part}` : `(?=(?<p${index}>.*?${part}))\\k<p${index}>`;
  });
  return new RegExp(`^(?:[^/]*/)?${source.join('')}(?:/|$)`, 's');
}

/** As mk-origtargz reads the fields. A pattern starts at the top directory or just below it, and has only `*` and `?`. */
export function filesExcluded(copyright: string, component: string | undefined): Exclusion | undefined {
  const suffix = component === undefined ? '' : `-${component}`;
  if (!new RegExp(`^Files-Excluded${suffix}:`, 'im').test(copyright)) return undefined;
  const header = parseFirstParagraph(copyright.split(/(?<=\S[ \t]*\n)\s*\n/, 1)[0] ?? '', 'debian/copyright');
  const [excluded = [], included = []] = ['Excluded', 'Included'].map((kind) =>
    splitWords(header.get(`Files-${kind}${suffix}`) ?? '').map(exclusionPattern),
  );
  return (member) => excluded.some((each) => each.test(member)) && !included.some((each) => each.test(member));
}

/** Removes the files for which `isExcluded` holds, and returns their paths. */
export async function removeExcluded(tree: Tree, isExcluded: (path: string) => boolean): Promise<string[]> {
  const paths = [...(await tree.files()).keys()].filter(isExcluded);
  for (const path of paths) await tree.remove(path);
  return paths;
}
