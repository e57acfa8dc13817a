import { join } from 'node:path';
import { unescape } from 'node:querystring';
import { parseControlFile } from '../../debian/deb822.ts';
import { crAloneError, endsLinesInCrAlone, splitWords } from '../../debian/text.ts';
import { DgitError } from '../../system/error.ts';
import { listDirectory, readFileIfExists } from '../../system/files.ts';
import { type AptConfig, isAptFalse } from './apt-config.ts';

/** In sources.list, blanks do not end a word inside double quotes or square brackets. */
const WORD = /^\s*((?:"[^"]*"|\[[^\]]*\]|[^\s"[])+)(?=\s|$)/;

/** One suite of one apt archive. */
export interface AptSource {
  /** With no final slash. */
  readonly url: string;
  /** A flat archive's ends in a slash. */
  readonly suite: string;
  /** `*` stands for all that the Release file lists. */
  readonly components: readonly string[];
  /** By lower-case name, as in sources.list(5): `signed-by`, `check-valid-until`, `check-date`. */
  readonly options: Readonly<Record<string, string | undefined>>;
}

const OPTIONS = ['signed-by', 'check-valid-until', 'check-date'];

const LONGEST_LINE = 32_768;

const ARCHITECTURE = '$(ARCH)';

function malformed(place: string, fault: string): DgitError {
  return new DgitError(`cannot read ${place}: ${fault}`, {
    hint: 'apt refuses it too. Correct it, as "man sources.list" describes, and check with: apt-get indextargets',
  });
}

function parseOneLineStyle(text: string, path: string, architecture: string): AptSource[] {
  if (endsLinesInCrAlone(text) && /\rdeb/.test(text)) throw crAloneError(path);
  return text.split('\n').flatMap((line, index) => {
    const refuse = (fault: string): DgitError => malformed(`line ${index + 1} of ${path}`, fault);
    const entry = parseSourceLine(line);
    if (entry === undefined) return [];
    if (typeof entry === 'string') throw refuse(entry);
    const [url, suite, ...components] = entry.words;
    if (url === undefined || suite === undefined) throw refuse('it lacks a URI or a suite, or a closing quote');
    const isFlat = suite.endsWith('/');
    if (isFlat !== (components.length === 0)) throw refuse('a suite must either end in a slash or have components');
    // In this style alone, apt leaves the variable as it is in a suite that has components.
    return {
      url,
      suite: isFlat ? suite.replaceAll(ARCHITECTURE, architecture) : suite,
      components,
      options: entry.options,
    };
  });
}

/** This style has no quoting. */
function parseDeb822Style(text: string, path: string, architecture: string): AptSource[] {
  return parseControlFile(text, path).paragraphs.flatMap((stanza, index) => {
    if (isAptFalse(stanza.get('Enabled'))) return [];
    const words = (field: string): string[] => splitWords(stanza.get(field) ?? '');
    const lacking = ['URIs', 'Suites'].find((field) => words(field).length === 0);
    if (lacking) throw malformed(`stanza ${index + 1} of ${path}`, `it has no ${lacking}`);
    const options = Object.fromEntries(OPTIONS.flatMap((name) => (stanza.get(name) ? [[name, stanza.get(name)]] : [])));
    const suites = words('Suites').map((suite) => suite.replaceAll(ARCHITECTURE, architecture));
    return words('URIs').flatMap((url) =>
      suites.map((suite) => ({ url, suite, components: words('Components'), options })),
    );
  });
}

/** The archives that this machine installs from, whether by `deb` or by `deb-src` lines. */
export function readMachineSources(config: AptConfig): AptSource[] {
  const [main, parts] = [config.path('Dir::Etc::sourcelist'), config.path('Dir::Etc::sourceparts')];
  const names = parts ? listDirectory(parts).filter((name) => /^[-.\w]+\.(?:list|sources)$/.test(name)) : [];
  const architecture = config.get('APT::Architecture') ?? ARCHITECTURE;
  const merged = new Map<string, Omit<AptSource, 'components'> & { readonly components: Set<string> }>();
  for (const path of [...(main ? [main] : []), ...names.sort().map((name) => join(parts ?? '', name))]) {
    const text = readFileIfExists(path)?.toString() ?? '';
    const parse = path.endsWith('.sources') ? parseDeb822Style : parseOneLineStyle;
    for (const { suite, ...entry } of parse(text, path, architecture)) {
      const url = entry.url
        .replaceAll(ARCHITECTURE, architecture)
        .replace(/(?<!\/)\/+$/, '')
        .replace(/[\s"#]/g, encodeURIComponent);
      const known = merged.get(`${url} ${suite}`);
      const components = known?.components ?? new Set();
      for (const component of entry.components) components.add(component);
      // An option holds for the whole suite, whichever of its entries has it.
      const options = { ...entry.options, ...known?.options };
      if (!url.startsWith('cdrom:')) merged.set(`${url} ${suite}`, { url, suite, components, options });
    }
  }
  return Array.from(merged.values(), (source) => ({ ...source, components: [...source.components] }));
}

/** The URL of the directory that has the Release file, with a final slash. */
export function releaseDirectory({ url, suite }: Pick<AptSource, 'url' | 'suite'>): string {
  return suite.endsWith('/') ? `${url}/${suite.replace(/^\.?\//, '')}` : `${url}/dists/${suite}/`;
}

/** The suite's other names, from the Release file that `apt update` last stored. */
function storedNames(config: AptConfig, source: AptSource): string[] {
  const stem = releaseDirectory(source)
    .replace(/^[^:]*:(?:\/\/(?:[^/@]*@)?)?/, '')
    .replace(/[_~=]/g, (sign) => `%${sign.charCodeAt(0).toString(16)}`)
    .replaceAll('/', '_');
  const path = join(config.path('Dir::State::lists') ?? '/nonexistent', stem);
  const release = readFileIfExists(`${path}InRelease`) ?? readFileIfExists(`${path}Release`);
  return Array.from(release?.toString().matchAll(/^(?:Suite|Codename): *(\S+)/gm) ?? [], ([, name = '']) => name);
}

/** Those of `sources` that are written with this suite, or else those that go by its name. */
export function sourcesOfSuite(config: AptConfig, sources: readonly AptSource[], suite: string): AptSource[] {
  const written = sources.filter((source) => source.suite === suite);
  return written.length > 0 ? written : sources.filter((source) => storedNames(config, source).includes(suite));
}

export interface SourceLine {
  readonly options: Readonly<Record<string, string>>;
  /** The URI, the suite and the components. */
  readonly words: readonly string[];
}

/** A hash sign in square brackets starts no comment, but one in quotes does. */
function withoutComment(line: string): string {
  return /^(?:\[[^\]]*\]?|[^#[])*/.exec(line)?.[0] ?? '';
}

/** The first word, unquoted and percent-decoded, and the rest of the text. */
function takeWord(text: string): [word: string, rest: string] | undefined {
  const [taken, word] = WORD.exec(text) ?? [];
  return taken && word ? [unescape(word.replaceAll('"', '')), text.slice(taken.length)] : undefined;
}

/**
 * Reads a line of sources.list. Gives undefined for a blank line or a comment, and a string that says what is wrong for
 * a line that apt refuses. sources.list(5) leaves out the quoting, which is as apt is seen to read it.
 */
export function parseSourceLine(line: string): SourceLine | string | undefined {
  if (line.length > LONGEST_LINE) return `it is over the limit of ${LONGEST_LINE} characters`;
  const [, type = '', tail = ''] = /^\s*(\S*)\s*(.*)$/s.exec(withoutComment(line)) ?? [];
  if (type === '') return undefined;
  if (type !== 'deb' && type !== 'deb-src') return `its type is ${JSON.stringify(type)}, and not deb or deb-src`;

  const options = new Map<string, string>();
  let rest = tail;
  if (rest.startsWith('[')) {
    for (rest = rest.slice(1); !rest.trimStart().startsWith(']');) {
      const [word = '', after = ''] = takeWord(rest) ?? [];
      const [, name, value, bracket] = /^([^=]+)=(.*?)(\]?)$/s.exec(word) ?? [];
      if (!name || !value) return 'its options are not of the form [NAME=VALUE ...], with a blank after the bracket';
      options.set(name, value);
      rest = bracket + after;
    }
    rest = rest.trimStart().slice(1);
  }
  const words: string[] = [];
  for (let next; (next = takeWord(rest)); [, rest] = next) words.push(next[0]);
  return { options: Object.fromEntries(options), words };
}
