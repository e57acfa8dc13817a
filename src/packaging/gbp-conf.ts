// git-buildpackage's settings, read as `gbp config` shows them; see gbp.conf(5). Nothing in them is ever run.
import { join, resolve } from 'node:path';
import type { Repository } from '../git/repository.ts';
import type { Tree } from '../git/tree.ts';
import { readText } from '../quilt/package-tree.ts';
import { decodeBytes } from '../system/bytes.ts';
import { DgitError, errorCode } from '../system/error.ts';
import { readFileIfExists } from '../system/files.ts';
import { overFixedLimit } from '../system/limits.ts';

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

export interface GbpSetting {
  /** As it is spelled. */
  readonly key: string;
  readonly value: string;
  /** Such as `debian/gbp.conf`. */
  readonly file: string;
}

type Sections = Map<string, Map<string, GbpSetting>>;

const LARGEST_FILE = 1 << 20;

/** Python's INI syntax, in which a CR ends a line too. Returns what is wrong with the lines for which gbp would refuse the file. */
function addSettings(sections: Sections, file: string, text: string): string[] {
  if (text.length > LARGEST_FILE) throw overFixedLimit(file, LARGEST_FILE, 'characters');
  const faults: string[] = [];
  let section: Map<string, GbpSetting> | undefined;
  let last: { readonly key: string; readonly indent: number } | undefined;
  for (const [index, line] of text
    .replace(/^\ufeff/, '')
    .split(/\r\n?|\n/)
    .entries()) {
    const [content, indent] = [line.trim(), line.search(/\S/)];
    if (content === '' || /^[#;]/.test(content)) continue;
    const continued = last && indent > last.indent ? section?.get(last.key) : undefined;
    if (continued) {
      section?.set(continued.key, {
        ...continued,
        value: continued.value === '' ? content : `${continued.value}\n${content}`,
      });
      continue;
    }
    const name = /^\[(.+)\]/.exec(content)?.[1];
    const [, spacedKey, value = ''] = /^(.[^=:]*)[=:]\s*(.*)$/s.exec(content) ?? [];
    const key = spacedKey?.trimEnd();
    const place = `line ${index + 1} of ${file}`;
    last = name === undefined && key !== undefined ? { key: key.toLowerCase(), indent } : undefined;
    if (name !== undefined) sections.set(name, (section = sections.get(name) ?? new Map<string, GbpSetting>()));
    else if (!last) faults.push(`${place} is not "KEY = VALUE", and is passed over: ${content}`);
    else if (!section) faults.push(`${place} comes before any [SECTION], and is passed over: ${content}`);
    else {
      if (section.get(last.key)?.file === file)
        faults.push(`${place} sets ${last.key} again, and only that value counts`);
      section.set(last.key, { key: last.key, value, file });
    }
  }
  return faults;
}

const PYTHON_STRING = /([ru]?)(?:'((?:\\.|[^'\\\n])*)'|"((?:\\.|[^"\\\n])*)")/;
const LIST_TOKEN = new RegExp(`${PYTHON_STRING.source}|#.*|\\S`, 'g');

/** gbp evaluates a list as Python. This takes only quoted strings, and gives undefined for anything else. */
function parseList(text: string): string[] | undefined {
  const items = [''];
  let shape = '';
  for (const [token, prefix, single, double] of text.matchAll(LIST_TOKEN)) {
    const quoted = single ?? double;
    // No list has an unclosed string, and each further quote would be searched from again.
    if (token === "'" || token === '"') return undefined;
    if (token === ',') items.push('');
    if (!token.startsWith('#')) shape += quoted === undefined ? token : '#';
    if (quoted === undefined) continue;
    if (prefix !== 'r' && /\\[abfnrtvxuUN0-7]/.test(quoted.replaceAll('\\\\', ''))) return undefined;
    // As in Python, strings with no comma between them are one.
    items.push(`${items.pop()}${prefix === 'r' ? quoted : quoted.replace(/\\(["'\\])/g, '$1')}`);
  }
  return /^\[(?:#+,)*#*\]$/.test(shape) ? items.filter(Boolean) : undefined;
}

/** The error for a value that gbp would refuse too. `expected` completes "Change it to". */
export function badGbpValue({ key, value, file }: GbpSetting, expected: string): DgitError {
  return new DgitError(`${file} has "${key} = ${value.replaceAll('\n', ' ')}", which is not a valid value`, {
    hint: `Change it to ${expected}.`,
  });
}

export class GbpConf {
  /** Lines for which gbp would refuse a file. */
  readonly faults: readonly string[];
  readonly #sections: Sections = new Map();

  /** The files' texts, the weakest first, and what messages call them. */
  constructor(texts: readonly string[], files: readonly string[] = []) {
    this.faults = texts.flatMap((text, index) => addSettings(this.#sections, files[index] ?? 'gbp.conf', text));
  }

  hasSection(command: GbpCommand): boolean {
    return this.#ownSections(command).length > 0;
  }

  /** Undefined where gbp would use its built-in value. */
  setting(command: GbpCommand, key: string): GbpSetting | undefined {
    return [...this.#ownSections(command), this.#sections.get('DEFAULT')].find((each) => each?.has(key))?.get(key);
  }

  get(command: GbpCommand, key: string): string | undefined {
    return this.setting(command, key)?.value;
  }

  boolean(command: GbpCommand, key: string, builtIn = false): boolean {
    const setting = this.setting(command, key);
    if (!setting) return builtIn;
    const [whole, truth] = /^(?:(true|1)|false|0)\s*(?:#.*)?$/i.exec(setting.value) ?? [];
    if (!whole) throw badGbpValue(setting, 'True or False');
    return truth !== undefined;
  }

  /** For a key that takes `auto`, `on` or `off`. */
  tristate(command: GbpCommand, key: string): 'auto' | 'on' | 'off' {
    const setting = this.setting(command, key);
    if (!setting || /^auto$/i.test(setting.value)) return 'auto';
    if (/^(?:on|true)$/i.test(setting.value)) return 'on';
    if (/^(?:off|false)$/i.test(setting.value)) return 'off';
    throw badGbpValue(setting, 'auto, on or off');
  }

  /** For a key that takes one value or `['a', 'b']`, and may be spelled with a final s. */
  list(command: GbpCommand, key: string): string[] {
    const [setting, plural] = [key, `${key}s`]
      .flatMap((name) => this.setting(command, name) ?? [])
      .filter(({ value }) => value);
    if (!setting) return [];
    if (plural) {
      throw new DgitError(`${setting.file} sets ${key}, and ${plural.file} sets ${plural.key}`, {
        hint: 'They are one key. Keep to one spelling.',
      });
    }
    const items = setting.value.startsWith('[') ? parseList(setting.value) : [setting.value];
    if (!items) throw badGbpValue(setting, "one value, or a list such as ['a', 'b'] with any further lines indented");
    return items;
  }

  #ownSections(command: GbpCommand): Map<string, GbpSetting>[] {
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
  const inTree = ['.gbp.conf', GBP_CONF];
  const files = (programs.env.GBP_CONF_FILES || usual)
    .split(':')
    .filter(Boolean)
    .map((name) => {
      const path = resolve(
        top,
        name
          .replace(/^~(?=\/)/, () => programs.env.HOME ?? '/nonexistent')
          .replace(/%\((top|git)_dir\)s/, (_, which) => (which === 'top' ? top : gitDirectory)),
      );
      return inTree.find((each) => path === join(top, each)) ?? path;
    });
  const texts = files.map(async (file) => (inTree.includes(file) ? readText(tree, file) : readIfPossible(file)));
  return new GbpConf(await Promise.all(texts), files);
}
