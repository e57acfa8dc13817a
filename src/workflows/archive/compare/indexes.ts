// The signed indexes of other archives. Each is read once, however many packages and pulls ask about it.
import type { Archive } from '../../../archive/fetch.ts';
import { type Listing, readStanza } from '../../../archive/methods/aptget.ts';
import { onFallbacks } from '../../../archive/mirrors.ts';
import { fallbackMirrors } from '../../../config/built-in.ts';
import { Distro } from '../../../config/distro.ts';
import { configSource, type Setting } from '../../../config/git-config.ts';
import { mapSuite } from '../../../config/suites.ts';
import { pathIn } from '../../../local-archive/layout.ts';
import { directoryKey } from '../../../local-archive/register.ts';
import { accessTo, openArchive } from '../../../packaging/archive-access.ts';
import type { Host } from '../../../packaging/host.ts';
import { readSuite, type SuiteEntry } from '../../../qa/rebuild/selection.ts';
import { cacheDirectoryOf } from '../../../system/scratch.ts';

function readsIndexes(distro: Distro): boolean {
  return distro.require('archive-query').startsWith('aptget:');
}

/** The distro as an apt archive, whatever its query method, and with the suite named as its directory is. */
function asAptArchive(distro: Distro): Distro {
  const settings: Setting[] = [];
  // The other methods see every component.
  if (!readsIndexes(distro)) settings.push([distro.keyFor('aptget-components'), '*']);
  const directory = distro.config.get(directoryKey(distro.nominal));
  if (directory !== undefined) settings.push([distro.keyFor('keyring'), pathIn({ directory }, 'publicKey')]);
  const suite = mapSuite(distro, 'aptget-suite-map', distro.choice.suite);
  return new Distro(distro.config.under(configSource('the comparison', settings)), { suite, name: distro.base });
}

function remembered<T>(answers: Map<string, Promise<T>>, distro: Distro, ask: () => Promise<T>): Promise<T> {
  const key = `${distro.base} ${distro.choice.suite}`;
  const answer = answers.get(key) ?? ask();
  answers.set(key, answer);
  return answer;
}

export class Indexes {
  readonly #host: Host;
  readonly #names: readonly string[];
  readonly #entries = new Map<string, Promise<Map<string, SuiteEntry>>>();
  readonly #canonicalSuites = new Map<string, Promise<string>>();

  /** Only the entries of these source packages are kept. */
  constructor(host: Host, names: readonly string[]) {
    this.#host = host;
    this.#names = names;
  }

  /** The suite's highest version of each package. */
  read(distro: Distro): Promise<ReadonlyMap<string, SuiteEntry>> {
    return remembered(this.#entries, distro, async () => {
      const access = accessTo(this.#host, asAptArchive(distro));
      const entries = await readSuite(access, cacheDirectoryOf(access.programs), this.#names);
      return new Map(entries.map((entry) => [entry.package, entry]));
    });
  }

  async find(distro: Distro, source: string): Promise<Listing | undefined> {
    const entry = (await this.read(distro)).get(source);
    const origin = `the entry for ${source} in the index of ${distro.choice.suite}`;
    return entry && readStanza(entry.remote, entry.stanza, origin);
  }

  /** As `openArchive`, but a query method that would read the indexes again gets its answers from here. */
  open(host: Host, distro: Distro, source: string): Archive {
    const archive = openArchive({ host, distro }, source);
    if (!readsIndexes(distro)) return archive;
    const context = {
      ...accessTo(host, distro),
      source,
      cacheDirectory: cacheDirectoryOf(host.programs),
      existingPackage: source,
      fallbackMirrors: host.overrides.mirrorFallback === false ? [] : fallbackMirrors(distro),
    };
    // The answer outlives this package's scratch directory, so it is asked for from outside that.
    const nameSuite = (): Promise<string> => openArchive({ host: this.#host, distro }, source).query.canonicalSuite();
    const query = {
      ...archive.query,
      canonicalSuite: () => remembered(this.#canonicalSuites, distro, nameSuite),
      versions: async () => {
        const listing = await this.find(distro, source);
        return listing ? [{ ...listing, fallbacks: onFallbacks(context, listing.path) }] : [];
      },
    };
    return { ...archive, query };
  }
}
