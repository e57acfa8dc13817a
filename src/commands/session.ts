import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { builtInConfig } from '../config/built-in.ts';
import { Distro } from '../config/distro.ts';
import { configSource, GitConfig, readConfigSources, type Setting } from '../config/git-config.ts';
import { readLimits } from '../config/limits.ts';
import { MACHINE_MIRROR, MIRROR_DISTRO, mirrorSettings } from '../config/mirror-distro.ts';
import { programCommands } from '../config/program-commands.ts';
import { parseChangelog, topEntry, type Changelog } from '../debian/changelog.ts';
import { IMPORT_STYLE_KEY, parseImportStyle } from '../dsc/import-style.ts';
import type { Importer } from '../dsc/importer.ts';
import { vendorNames } from '../dsc/vendors.ts';
import { locateRepository, Repository, type RepositoryLocation } from '../git/repository.ts';
import { decodeBytes } from '../system/bytes.ts';
import { DgitError } from '../system/error.ts';
import { readFileIfExists } from '../system/files.ts';
import type { Programs } from '../system/programs.ts';
import type { Invocation } from './invocation.ts';

/** A repository and its settings, before it is known which suite's distro applies. */
export interface Site {
  readonly location: RepositoryLocation;
  readonly config: GitConfig;
}

/** What a command works with once the suite is known. The library is handed parts of it, never the whole. */
export interface Session {
  readonly repository: Repository;
  readonly distro: Distro;
  readonly importer: Importer;
  /** Absolute. */
  readonly buildProductsDirectory: string;
  /** Whether a missing orig is to stay missing, and not be downloaded or regenerated. */
  readonly offline?: boolean;
}

/** `global` leaves out the settings of a repository that happens to surround the current directory. */
export async function loadConfig(
  { programs, options }: Invocation,
  scope: 'repository' | 'global',
): Promise<GitConfig> {
  const sources = await readConfigSources(programs, scope === 'repository');
  return new GitConfig([...sources, builtInConfig(programs.env.DGIT_TEST_DUMMY_DIR)], options.explodingKey);
}

export async function findSite(invocation: Invocation): Promise<Site> {
  const locating = locateRepository(invocation.programs);
  // A broken configuration breaks both; its own error is the one that explains.
  locating.catch(() => {});
  const config = await loadConfig(invocation, 'repository');
  const sharedRepository = config.getAll('core.sharedRepository').at(-1) ?? 'umask';
  return { location: { ...(await locating), sharedRepository }, config };
}

/** The changelog in the work tree, committed or not. */
export function readWorkTreeChangelog({ location }: Site): Changelog {
  const content = readFileIfExists(join(location.top, 'debian/changelog'));
  if (content) return parseChangelog(decodeBytes(content));
  throw new DgitError(`${location.top} has no debian/changelog`, {
    hint: 'Check out the branch that has the Debian packaging.',
  });
}

/** What `--mirror` and `--keyring` stand for, as settings of a distro. */
export function archiveOptionSettings({ options, programs }: Invocation, distro: string): Setting[] {
  const { mirror, keyrings } = options;
  const keys = keyrings.map((path): Setting => [`dgit-distro.${distro}.keyring`, resolve(programs.cwd, path)]);
  if (mirror === undefined) return keys;
  const isDirectory = mirror !== MACHINE_MIRROR && !/^[a-z][-+.\w]*:/.test(mirror);
  return [...mirrorSettings(distro, isDirectory ? pathToFileURL(resolve(programs.cwd, mirror)).href : mirror), ...keys];
}

export function selectDistro(invocation: Invocation, config: GitConfig, suite: string, pushing = false): Distro {
  const { options } = invocation;
  const choice = {
    suite,
    name: options.distro ?? (options.mirror === undefined ? undefined : MIRROR_DISTRO),
    pushing: pushing || options.forPush,
    newPackage: options.newPackage,
  };
  const distro = new Distro(config, choice);
  const settings = archiveOptionSettings(invocation, distro.base);
  return settings.length > 0 ? new Distro(config.under(configSource('the options', settings)), choice) : distro;
}

/** Adds the distro's `cmd-*` and `opts-*` settings. */
export function programsFor({ programs, options }: Invocation, distro: Distro): Programs {
  return programs.with({ commands: programCommands(options.programEdits, options.gitSettings, distro) });
}

export function startSession(
  invocation: Invocation,
  { location, config }: Site,
  suite: string,
  pushing = false,
): Session {
  const { options, reporter, recorder } = invocation;
  if (pushing && options.run === 'real') recorder?.notePublishing();
  // A bad value is refused now, and not only once there is something to import.
  parseImportStyle(config.get(IMPORT_STYLE_KEY));
  const distro = selectDistro(invocation, config, suite, pushing);
  const repository = new Repository(programsFor(invocation, distro), location, recorder);
  return {
    repository,
    distro,
    importer: {
      repository,
      reporter,
      limits: readLimits(config),
      vendors: vendorNames(distro, repository.programs.env),
    },
    buildProductsDirectory: resolve(
      location.top,
      options.buildProductsDirectory ?? distro.get('build-products-dir') ?? '..',
    ),
  };
}

/** A session for the suite as the work tree's changelog spells it, for commands that need not ask the archive. */
export async function startPackageSession(invocation: Invocation): Promise<Session> {
  const site = await findSite(invocation);
  return startSession(invocation, site, topEntry(readWorkTreeChangelog(site)).distribution);
}
