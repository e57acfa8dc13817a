// The suite's sources and binaries, as apt verifies them.
import { createReadStream, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { forEachStanza } from '../../archive/apt/stanzas.ts';
import { withoutPassword } from '../../archive/url.ts';
import type { Paragraph } from '../../debian/deb822.ts';
import { isPackageName } from '../../debian/names.ts';
import { compareVersions, isVersion, type Version } from '../../debian/version.ts';
import { listDirectory } from '../../system/files.ts';
import { type AptSetup, readAptSetup } from '../apt-setup.ts';
import { withCacheEntry } from '../cache.ts';
import type { CheckContext } from '../check.ts';
import { preparePrivateApt, type PrivateApt, updateIndexes } from '../private-apt.ts';

export interface IndexedSource {
  readonly name: string;
  readonly version: Version;
  readonly stanza: Paragraph;
  /** Whether it is in an extra repository, and not on the mirror. */
  readonly isExtra: boolean;
  readonly apt: PrivateApt;
}

export interface Indexes {
  readonly architecture: string;
  /** The highest version of each. */
  readonly sources: readonly IndexedSource[];
  readonly binaries: readonly Paragraph[];
  readonly hasSources: boolean;
  /** The URL and suite of each repository that has no Sources. */
  readonly withoutSources: readonly string[];
}

interface Index {
  readonly kind: string;
  readonly repository: string;
  readonly stanzas: readonly Paragraph[];
}

/** apt then does without a Sources that the Release file does not list. One that it lists must still be sound. */
const SOURCES_ARE_OPTIONAL = 'Acquire::IndexTargets::deb-src::Sources::Optional "true";\n';

function aptWithSources({ programs, scratch }: CheckContext, setup: AptSetup, name: string): PrivateApt {
  const sources = setup.sources.flatMap((line) => [line, line.replace(/^deb\b/, 'deb-src')]);
  const options = setup.options + SOURCES_ARE_OPTIONAL;
  return preparePrivateApt(programs, { ...setup, sources, options }, join(scratch, name));
}

function update(context: CheckContext, { state, env }: PrivateApt): Promise<Index[]> {
  return withCacheEntry(context, state, async () => {
    await updateIndexes(context.programs, env, context.log);
    const format = ['--format', '$(CREATED_BY)\t$(REPO_URI)\t$(RELEASE)\t$(FILENAME)'];
    const targets = await context.programs.text('apt-get', ['indextargets', ...format], { env });
    const indexes: Index[] = [];
    for (const line of targets.split('\n')) {
      const [kind, url = '', suite, path = ''] = line.split('\t');
      if (kind !== 'Sources' && kind !== 'Packages') continue;
      const repository = `${withoutPassword(url)} ${suite}`;
      const search = {
        origin: `the ${kind} of ${repository}`,
        limits: context.programs.limits,
        names: new Set<string>(),
      };
      const stanzas: Paragraph[] = [];
      await forEachStanza(createReadStream(path, { highWaterMark: 1 << 20 }), search, (stanza) => stanzas.push(stanza));
      indexes.push({ kind, repository, stanzas });
    }
    return indexes;
  });
}

export async function readIndexes(context: CheckContext): Promise<Indexes> {
  const setup = await readAptSetup(context.programs, context.settings);
  const firstExtra = setup.sources.length - (context.settings.extraRepositories?.length ?? 0);
  const highest = new Map<string, IndexedSource>();
  const all: Index[] = [];
  // With an apt for each, the mirror's large indexes are kept once, whichever extra repositories come with them.
  for (const isExtra of [true, false]) {
    const sources = isExtra ? setup.sources.slice(firstExtra) : setup.sources.slice(0, firstExtra);
    if (sources.length === 0) continue;
    const apt = aptWithSources(context, { ...setup, sources }, isExtra ? 'extra-apt' : 'mirror-apt');
    const indexes = await update(context, apt);
    all.push(...indexes);
    for (const stanza of indexes.flatMap(({ kind, stanzas }) => (kind === 'Sources' ? stanzas : []))) {
      const [name, version] = [stanza.get('Package') ?? '', stanza.get('Version') ?? ''];
      if (!isPackageName(name) || !isVersion(version) || stanza.get('Extra-Source-Only') === 'yes') continue;
      const known = highest.get(name);
      if (!known || compareVersions(version, known.version) > 0)
        highest.set(name, { name, version, stanza, isExtra, apt });
    }
  }
  const withSources = new Set(all.filter(({ kind }) => kind === 'Sources').map(({ repository }) => repository));
  return {
    architecture: setup.architecture,
    sources: [...highest.values()],
    binaries: all.flatMap(({ kind, stanzas }) => (kind === 'Packages' ? stanzas : [])),
    hasSources: withSources.size > 0,
    withoutSources: [...new Set(all.map(({ repository }) => repository))].filter((each) => !withSources.has(each)),
  };
}

/** Gives the path of its .dsc. apt compares each file with the checksum in Sources. */
export async function downloadSource(context: CheckContext, source: IndexedSource, directory: string): Promise<string> {
  const { name, version, apt } = source;
  mkdirSync(directory, { recursive: true });
  const args = ['-q', 'source', '--download-only', '--only-source', '--no-allow-unauthenticated', `${name}=${version}`];
  await withCacheEntry(context, apt.state, () =>
    context.log.require('apt-get', args, { cwd: directory, env: apt.env }),
  );
  const dsc = listDirectory(directory).find((file) => file.endsWith('.dsc'));
  if (dsc === undefined) throw new Error(`the Sources index lists no .dsc of ${name} ${version}`);
  return join(directory, dsc);
}
