// What work can draw on before there is a repository: programs, a reporter, and the settings.
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { builtInConfig } from '../config/built-in.ts';
import { Distro } from '../config/distro.ts';
import { configSource, GitConfig, readConfigSources, type Setting } from '../config/git-config.ts';
import { readLimits } from '../config/limits.ts';
import { MACHINE_MIRROR, MIRROR_DISTRO, mirrorSettings } from '../config/mirror-distro.ts';
import { programCommands, type ProgramEdit } from '../config/program-commands.ts';
import type { UndoRecorder } from '../git/undo-recorder.ts';
import type { Programs } from '../system/programs.ts';
import type { Reporter } from '../system/reporter.ts';

/** What takes the place of the settings for one run. Whatever is left out falls back on them. */
export interface Overrides {
  readonly distro?: string;
  /** An apt archive to read in place of the distro's. */
  readonly mirror?: string;
  readonly keyrings?: readonly string[];
  /** False keeps to the mirror, even for a file that it lacks. */
  readonly mirrorFallback?: boolean;
  /** Whether to use the distro's push settings even for reading. */
  readonly forPush?: boolean;
  /** Whether the package may be new, and so visible only to those who can push. */
  readonly newPackage?: boolean;
  /** A package that the suite has, for query methods that learn the suite's name from one. */
  readonly existingPackage?: string;
  readonly buildProductsDirectory?: string;
  /** `NAME=VALUE`, as for `git -c`. */
  readonly gitSettings?: readonly string[];
  readonly programEdits?: readonly ProgramEdit[];
  /** A setting that it is an error to read, for debugging a configuration. */
  readonly explodingKey?: string;
}

export interface Host {
  /** Such as `clone` or `patches drop`. It names the work in messages, reflogs and journals. */
  readonly command: string;
  /** Runs in the current directory, with no distro's program settings. */
  readonly programs: Programs;
  readonly reporter: Reporter;
  /** Gathers the ref moves into one step for `dgit undo`. Without it they cannot be undone. */
  readonly recorder?: UndoRecorder;
  readonly overrides: Overrides;
  /**
   * What becomes of an orig or another file that has to be downloaded or regenerated. It is `kept` among the build
   * products, or is `temporary`, so that planning changes nothing. With `never`, no such file is obtained.
   */
  readonly downloads: 'kept' | 'temporary' | 'never';
}

/** `global` leaves out the settings of a repository that happens to surround the current directory. */
export async function loadConfig({ programs, overrides }: Host, scope: 'repository' | 'global'): Promise<GitConfig> {
  const sources = await readConfigSources(programs, scope === 'repository');
  return new GitConfig([...sources, builtInConfig(programs.env.DGIT_TEST_DUMMY_DIR)], overrides.explodingKey);
}

/** A mirror as it is typed may also be a directory. */
export function mirrorUrl(cwd: string, mirror: string): string {
  const isDirectory = mirror !== MACHINE_MIRROR && !/^[a-z][-+.\w]*:/.test(mirror);
  return isDirectory ? pathToFileURL(resolve(cwd, mirror)).href : mirror;
}

/** What `--mirror` and `--keyring` stand for, as settings of a distro. */
export function archiveOptionSettings({ overrides, programs }: Host, distro: string): Setting[] {
  const { mirror, keyrings = [] } = overrides;
  const keys = keyrings.map((path): Setting => [`dgit-distro.${distro}.keyring`, resolve(programs.cwd, path)]);
  if (mirror === undefined) return keys;
  return [...mirrorSettings(distro, mirrorUrl(programs.cwd, mirror)), ...keys];
}

export function defaultSuite({ overrides }: Host, config: GitConfig): string {
  const ofDistro = overrides.distro && config.get(`dgit-distro.${overrides.distro}.default-suite`);
  return ofDistro || (config.get('dgit.default.default-suite') ?? 'unstable');
}

export function selectDistro(host: Host, config: GitConfig, suite: string, pushing = false): Distro {
  const { overrides } = host;
  const choice = {
    suite,
    name: overrides.distro ?? (overrides.mirror === undefined ? undefined : MIRROR_DISTRO),
    pushing: pushing || overrides.forPush,
    newPackage: overrides.newPackage,
  };
  const distro = new Distro(config, choice);
  const settings = archiveOptionSettings(host, distro.base);
  return settings.length > 0 ? new Distro(config.under(configSource('the options', settings)), choice) : distro;
}

/** Adds the distro's `cmd-*` and `opts-*` settings, and the limits. */
export function programsFor({ programs, overrides }: Host, distro: Distro): Programs {
  return programs.with({
    commands: programCommands(overrides.programEdits ?? [], overrides.gitSettings ?? [], distro),
    limits: readLimits(distro.config),
  });
}
