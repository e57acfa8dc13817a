// git-buildpackage's settings, read as `gbp config` shows them; see gbp.conf(5). Nothing in them is ever run.
import { join, resolve } from 'node:path';
import type { Repository } from '../git/repository.ts';
import type { Tree } from '../git/tree.ts';
import { readText } from '../quilt/package-tree.ts';
import { decodeBytes } from '../system/bytes.ts';
import { errorCode } from '../system/error.ts';
import { readFileIfExists } from '../system/files.ts';

export const GBP_CONF = 'debian/gbp.conf';

/** Each gbp command has a section of its own, and never reads another's. */
export type GbpCommand =
  | 'buildpackage'
  | 'export-orig'
  | 'import-orig'
  | 'import-dsc'
  | 'import-ref'
  | 'pq'
  | 'dch'
  | 'tag'
  | 'clone'
  | 'pull'
  | 'push';

type Sections = Map<string, Map<string, string>>;

/** Python's INI syntax. Where gbp would refuse the file, a stray line is passed over and the last of two values counts. */
function addSettings(sections: Sections, text: string): void {
  let section: Map<string, string> | undefined;
  let last: { readonly key: string; readonly indent: number } | undefined;
  for (const line of text.replace(/^\ufeff/, '').split('\n')) {
    const [content, indent] = [line.trim(), line.search(/\S/)];
    if (content === '' || /^[#;]/.test(content)) continue;
    if (section && last && indent > last.indent) {
      section.set(last.key, `${section.get(last.key)}\n${content}`);
      continue;
    }
    const name = /^\[(.+)\]/.exec(content)?.[1];
    const [, key, value = ''] = /^(.+?)\s*[=:]\s*(.*)$/.exec(content) ?? [];
    last = name === undefined && key !== undefined ? { key: key.toLowerCase(), indent } : undefined;
    if (name !== undefined) sections.set(name, (section = sections.get(name) ?? new Map<string, string>()));
    else if (last) section?.set(last.key, value);
  }
}

export class GbpConf {
  readonly #sections: Sections = new Map();

  /** The files' texts, the weakest first. */
  constructor(texts: readonly string[]) {
    for (const text of texts) addSettings(this.#sections, text);
  }

  hasSection(command: GbpCommand): boolean {
    return this.#ownSections(command).length > 0;
  }

  /** Undefined where gbp would use its built-in value. */
  get(command: GbpCommand, key: string): string | undefined {
    return [...this.#ownSections(command), this.#sections.get('DEFAULT')].find((each) => each?.has(key))?.get(key);
  }

  boolean(command: GbpCommand, key: string): boolean {
    return /^(?:true|1)\s*(?:#|$)/i.test(this.get(command, key) ?? '');
  }

  /** For a key that takes one value or `['a', 'b']`, and may be spelled with a final s. */
  list(command: GbpCommand, key: string): string[] {
    const value = this.get(command, key) ?? this.get(command, `${key}s`) ?? '';
    if (!value.startsWith('[')) return value === '' ? [] : [value];
    return Array.from(value.matchAll(/'([^']*)'|"([^"]*)"/g), ([, single, double]) => single ?? double ?? '');
  }

  #ownSections(command: GbpCommand): Map<string, string>[] {
    return [command, `git-${command}`, `gbp-${command}`].flatMap((name) => this.#sections.get(name) ?? []);
  }
}

/** gbp passes over a file that it cannot read. */
function readIfPossible(path: string): string {
  try {
    return decodeBytes(readFileIfExists(path) ?? Buffer.of());
  } catch (error) {
    if (errorCode(error) === undefined) throw error;
    return '';
  }
}

/** The machine's, the user's and the repository's files, with those that belong to the package taken from `tree`. */
export async function readGbpConf({ location, programs }: Repository, tree: Tree): Promise<GbpConf> {
  const { top, gitDirectory } = location;
  const usual =
    '/etc/git-buildpackage/gbp.conf:~/.gbp.conf:%(top_dir)s/.gbp.conf:%(top_dir)s/debian/gbp.conf:%(git_dir)s/gbp.conf';
  const read = async (name: string): Promise<string> => {
    const path = name
      .replace(/^~(?=\/)/, () => programs.env.HOME ?? '/nonexistent')
      .replace(/%\((top|git)_dir\)s/, (_, which) => (which === 'top' ? top : gitDirectory));
    const inTree = ['.gbp.conf', GBP_CONF].find((each) => resolve(top, path) === join(top, each));
    return inTree ? readText(tree, inTree) : readIfPossible(resolve(top, path));
  };
  return new GbpConf(await Promise.all((programs.env.GBP_CONF_FILES || usual).split(':').filter(Boolean).map(read)));
}
