// The apt sources, keys and options that the settings stand for, in a chroot or in a private apt on this machine.
import { createHash } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type AptConfig, readAptConfig } from '../archive/apt/apt-config.ts';
import { aptTrust, keyringTrust } from '../archive/apt/signature.ts';
import { type AptSource, readMachineSources, sourcesOfSuite } from '../archive/apt/sources-list.ts';
import { noMachineSource } from '../archive/methods/aptget.ts';
import { MACHINE_MIRROR } from '../config/mirror-distro.ts';
import { DgitError } from '../system/error.ts';
import type { Programs } from '../system/programs.ts';
import type { CheckSettings } from './check.ts';

export interface AptSetup {
  readonly architecture: string;
  /** The suite that is complete by itself, and its sources.list lines. */
  readonly baseSuite: string;
  readonly baseSources: readonly string[];
  /** Those lines, then a partial suite's, then the extra repositories. */
  readonly sources: readonly string[];
  readonly keyrings: readonly Buffer[];
  /** As in apt.conf. */
  readonly options: string;
}

const INHERITED_OPTIONS = ['Check-Valid-Until', 'Check-Date', 'http::Proxy', 'https::Proxy'];
const OWN_OPTIONS = {
  'Acquire::Languages': 'none',
  'Acquire::http::Proxy::127.0.0.1': 'DIRECT',
  // Otherwise an unreachable mirror would look like a package with missing dependencies.
  'APT::Update::Error-Mode': 'any',
};

/** The suite that a partial one, such as experimental or bookworm-backports, adds to. */
export function baseSuiteOf(suite: string): string {
  if (suite === 'experimental' || suite === 'rc-buggy') return 'unstable';
  return suite.replace(/-(?:backports(?:-sloppy)?|(?:proposed-)?updates|proposed|security)$/, '');
}

function mirrorSources(config: AptConfig, { mirror, components }: CheckSettings, suite: string): AptSource[] {
  if (mirror === undefined) throw new DgitError('no mirror is set');
  const machines = readMachineSources(config);
  if (mirror === MACHINE_MIRROR) {
    const sources = sourcesOfSuite(config, machines, suite);
    if (sources.length === 0) throw noMachineSource(config, suite);
    return sources.map((source) => ({ ...source, components: components ?? source.components }));
  }
  const url = mirror.replace(/\/+$/, '');
  const options = machines.find((source) => source.url === url)?.options ?? {};
  return [{ url, suite, components: components ?? ['main'], options }];
}

function lineOf({ url, suite, components, options }: AptSource): string {
  const dates = ['check-valid-until', 'check-date'].flatMap((name) =>
    options[name] ? `${name}=${options[name]}` : [],
  );
  return ['deb', dates.length > 0 ? `[${dates.join(' ')}]` : [], url, suite, components].flat().join(' ');
}

export async function readAptSetup(programs: Programs, settings: CheckSettings): Promise<AptSetup> {
  const config = await readAptConfig(programs);
  const { suite, extraRepositories = [] } = settings;
  const baseSuite = baseSuiteOf(suite);
  const base = mirrorSources(config, settings, baseSuite);
  // Debian keeps security updates in another archive.
  const isElsewhere = suite.endsWith('-security') && settings.mirror !== MACHINE_MIRROR;
  const all = suite === baseSuite || isElsewhere ? base : [...base, ...mirrorSources(config, settings, suite)];

  // A chroot cannot see this machine's key files, so their keys are copied in.
  const signedBy = /\bsigned-by=(\/[^\s\]]*) */;
  const namedKeys = extraRepositories.flatMap((line) => signedBy.exec(line)?.[1]?.split(',') ?? []);
  const trusts = [
    keyringTrust([...(settings.keyrings ?? []), ...namedKeys]),
    ...[...new Set(all.map(({ options }) => options['signed-by']))].map((keys) => aptTrust(config, keys)),
  ];
  const inherited = INHERITED_OPTIONS.map((name) => [`Acquire::${name}`, config.get(`Acquire::${name}`)]);
  return {
    architecture: settings.architecture ?? (await programs.text('dpkg', ['--print-architecture'])),
    baseSuite,
    baseSources: base.map(lineOf),
    sources: [
      ...all.map(lineOf),
      ...extraRepositories.map((line) => line.replace(signedBy, '').replace(/\[ *\] /, '')),
    ],
    keyrings: trusts.flatMap(({ keyrings }) => keyrings),
    options: [...Object.entries(OWN_OPTIONS), ...inherited]
      .map(([name, value]) => (value === undefined ? '' : `${name} "${value}";\n`))
      .join(''),
  };
}

/** Writes the setup as the contents of an /etc/apt. */
export function writeAptDirectory(directory: string, { sources, keyrings, options }: AptSetup): void {
  for (const name of ['apt.conf.d', 'trusted.gpg.d']) mkdirSync(join(directory, name), { recursive: true });
  writeFileSync(join(directory, 'sources.list'), sources.map((line) => `${line}\n`).join(''));
  writeFileSync(join(directory, 'apt.conf.d/90dgit-check'), options);
  for (const [index, keys] of keyrings.entries()) {
    const path = join(directory, `trusted.gpg.d/dgit-check-${index}`);
    // Keys that were written inside a .sources file have dots for their empty lines.
    if (keys.includes('-----BEGIN PGP'))
      writeFileSync(`${path}.asc`, `${keys.toString().replace(/^\.$/gm, '').trim()}\n`);
    else writeFileSync(`${path}.gpg`, keys);
  }
}

/** Names what is kept from these sources. The keys count, so that nothing is reused under other trust. */
export function cacheName({ baseSuite, architecture, keyrings }: AptSetup, sources: readonly string[]): string {
  const hash = createHash('sha256').update(sources.join('\n'));
  for (const keys of keyrings) hash.update(keys);
  return `${baseSuite.replace(/[^-+.\w]/g, '-')}-${architecture}-${hash.digest('hex').slice(0, 12)}`;
}
