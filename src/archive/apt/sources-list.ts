import { join } from 'node:path';
import { parseControlFile } from '../../debian/deb822.ts';
import { splitWords } from '../../debian/text.ts';
import { listDirectory, readFileIfExists } from '../../system/files.ts';
import { type AptConfig, isAptFalse } from './apt-config.ts';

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

function parseOneLineStyle(text: string): AptSource[] {
  return text.split('\n').flatMap((line) => {
    const [, options = '', rest = ''] = /^\s*deb(?:-src)?\s+(?:\[([^\]]*)\]\s*)?([^#]*)/.exec(line) ?? [];
    const [url, suite, ...components] = splitWords(rest);
    if (url === undefined || suite === undefined) return [];
    const pairs = splitWords(options).map((option) => option.split('=') as [string, string?]);
    return [{ url, suite, components, options: Object.fromEntries(pairs.map(([name, value]) => [name, value])) }];
  });
}

function parseDeb822Style(text: string, path: string): AptSource[] {
  return parseControlFile(text, path).paragraphs.flatMap((stanza) => {
    if (isAptFalse(stanza.get('Enabled'))) return [];
    const words = (field: string): string[] => splitWords(stanza.get(field) ?? '');
    const options = Object.fromEntries(OPTIONS.map((name) => [name, stanza.get(name)]));
    return words('URIs').flatMap((url) =>
      words('Suites').map((suite) => ({ url, suite, components: words('Components'), options })),
    );
  });
}

/** The archives that this machine installs from, whether by `deb` or by `deb-src` lines. */
export function readMachineSources(config: AptConfig): AptSource[] {
  const [main, parts] = [config.path('Dir::Etc::sourcelist'), config.path('Dir::Etc::sourceparts')];
  const names = parts ? listDirectory(parts).filter((name) => /^[-.\w]+\.(?:list|sources)$/.test(name)) : [];
  const merged = new Map<string, AptSource>();
  for (const path of [...(main ? [main] : []), ...names.sort().map((name) => join(parts ?? '', name))]) {
    const text = readFileIfExists(path)?.toString() ?? '';
    for (const entry of path.endsWith('.sources') ? parseDeb822Style(text, path) : parseOneLineStyle(text)) {
      const url = entry.url.replace(/\/+$/, '');
      const known = merged.get(`${url} ${entry.suite}`);
      const components = [...new Set([...(known?.components ?? []), ...entry.components])];
      if (!url.startsWith('cdrom:')) merged.set(`${url} ${entry.suite}`, { ...(known ?? entry), url, components });
    }
  }
  return [...merged.values()];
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
