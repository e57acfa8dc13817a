import { decodeBytes } from '../system/bytes.ts';
import { DgitError } from '../system/error.ts';
import type { Programs } from '../system/programs.ts';
import { command } from '../system/shell.ts';

/** One place that settings come from. Keys are spelled as git lists them: section and last name in lower case. */
export interface ConfigSource {
  readonly name: string;
  readonly values: ReadonlyMap<string, readonly string[]>;
}

export type Setting = readonly [key: string, value: string];

const LISTED_SETTING = /([^\0]*)\0([^\0]*)\0([^\0\n]*)(?:\n([^\0]*))?\0/g;

export function configurationError(message: string, hint: string): DgitError {
  return new DgitError(message, { kind: 'configuration', hint });
}

function canonicalKey(key: string): string {
  return key.replace(/^[^.]*|[^.]*$/g, (part) => part.toLowerCase());
}

/** Settings from several sources, the strongest first. */
export class GitConfig {
  readonly sources: readonly ConfigSource[];
  readonly #explodingKey: string | undefined;

  /** Reading `explodingKey` fails, which shows a person debugging their configuration where it is used. */
  constructor(sources: readonly ConfigSource[], explodingKey?: string) {
    this.sources = sources;
    this.#explodingKey = explodingKey;
  }

  /** These settings, with a stronger source above them. */
  under(source: ConfigSource): GitConfig {
    return new GitConfig([source, ...this.sources], this.#explodingKey);
  }

  /** The one value in the strongest source that has the key. */
  get(key: string): string | undefined {
    const canonical = this.#canonical(key);
    for (const { name, values } of this.sources) {
      const [value, ...others] = values.get(canonical) ?? [];
      if (value === undefined) continue;
      const hint = `See where it is set: ${command`git config --show-origin --get-all ${key}`}`;
      if (others.length > 0) throw configurationError(`${key} has several values in ${name}`, hint);
      if (value.includes('\n')) throw configurationError(`${key} has a newline in ${name}`, hint);
      return value;
    }
    return undefined;
  }

  /** Every value in every source, the weakest first. */
  getAll(key: string): string[] {
    const canonical = this.#canonical(key);
    return this.sources.toReversed().flatMap(({ values }) => values.get(canonical) ?? []);
  }

  #canonical(key: string): string {
    const canonical = canonicalKey(key);
    if (this.#explodingKey !== undefined && canonical === canonicalKey(this.#explodingKey)) {
      throw new DgitError(`the setting ${key} was looked up, and --config-lookup-explode names it`, {
        hint: 'Add -D to see which code asked for it, or leave the option out.',
      });
    }
    return canonical;
  }
}

/** Takes git's spellings, and dgit's, which go by the first letter. */
export function parseBoolean(key: string, value: string): boolean {
  if (/^(?:on$|[ty]|-?0*[1-9])/i.test(value)) return true;
  if (/^(?:off$|[fn0]|$)/i.test(value)) return false;
  throw configurationError(`${key} is "${value}", which is not a boolean`, 'Set it to true or false.');
}

/** Asks git, so `-c` options and `include` directives count. A command that needs no tree leaves out the local files. */
export async function readConfigSources(programs: Programs, includeLocal: boolean): Promise<ConfigSource[]> {
  const listing = await programs.run(
    'git',
    ['config', '--null', '--list', '--show-scope', '--show-origin', '--includes'],
    {
      allow: 'any',
    },
  );
  if (listing.status !== 0) {
    throw configurationError(
      `git cannot read its configuration: ${listing.stderr.trim()}`,
      'Correct the file or -c option that it names.',
    );
  }
  // Each file is a source of its own, so that an included file can override the one that includes it.
  const sources: { name: string; values: Map<string, string[]> }[] = [];
  for (const [, scope = '', origin, key = '', value] of decodeBytes(listing.stdout).matchAll(LISTED_SETTING)) {
    if (!includeLocal && ['worktree', 'local'].includes(scope)) continue;
    const name = scope === 'command' ? 'the -c options' : `${origin?.replace(/^file:/, '')}`;
    if (sources[0]?.name !== name) sources.unshift({ name, values: new Map() });
    const values = sources[0]?.values;
    // In git, a key with no value at all is true.
    values?.set(key, [...(values.get(key) ?? []), value ?? 'true']);
  }
  return sources;
}

/** A source made of pairs of a key, spelled as git lists it, and a value. */
export function configSource(name: string, settings: readonly Setting[]): ConfigSource {
  const values = new Map<string, string[]>();
  for (const [key, value] of settings) values.set(key, [...(values.get(key) ?? []), value]);
  return { name, values };
}
