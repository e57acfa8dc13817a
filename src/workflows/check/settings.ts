// What `check`, the pushes and the rebuilds share: the settings for a run of the checks.
import { join } from 'node:path';
import { keyringPaths } from '../../archive/apt/remotes.ts';
import type { Distro } from '../../config/distro.ts';
import type { Host } from '../../packaging/host.ts';
import type { CheckSettings } from '../../qa/check.ts';
import { DgitError } from '../../system/error.ts';
import { cacheDirectoryOf } from '../../system/scratch.ts';

/** What is wanted for one run. Whatever is left out falls back on the distro's settings. */
export type CheckSettingsRequest = Omit<CheckSettings, 'suite' | 'mirror' | 'keyrings'>;

/** The items of lists that are separated by commas or blanks. */
export function splitLists(lists: readonly string[]): string[] {
  return lists.flatMap((list) => list.split(/[\s,]+/)).filter(Boolean);
}

function mirrorFor({ overrides }: Host, distro: Distro): string | undefined {
  if (overrides.mirror !== undefined) return distro.get('mirror');
  // The mirrors of these two only add to Debian's, so no chroot can be made from them.
  const addsToDebian = ['debian-security', 'debian-backports'].includes(distro.base);
  return (
    distro.get('check-mirror') ?? (addsToDebian ? distro.config.get('dgit-distro.debian.mirror') : distro.get('mirror'))
  );
}

export function configuredReverseLimit(distro: Distro): number | undefined {
  const name = 'check-reverse-limit';
  const value = distro.get(name);
  if (value === undefined) return undefined;
  if (/^\d{1,6}$/.test(value)) return Number(value);
  throw new DgitError(`${distro.keyInUse(name)} is "${value}", which is not a number`, {
    kind: 'configuration',
    hint: 'Set it to the most packages that the check reverse-builds is to build.',
  });
}

export function checkSettings(
  host: Host,
  distro: Distro,
  suite: string,
  request: CheckSettingsRequest = {},
): CheckSettings {
  const { programs } = host;
  const components = request.components?.length ? request.components : splitLists(distro.getAll('check-components'));
  return {
    components: components.length > 0 ? components : undefined,
    architecture: request.architecture,
    extraRepositories: [...distro.getAll('check-extra-repository'), ...(request.extraRepositories ?? [])],
    extraPackages: request.extraPackages ?? [],
    reverseLimit: request.reverseLimit ?? configuredReverseLimit(distro),
    buildOptions: request.buildOptions ?? programs.env.DEB_BUILD_OPTIONS,
    timeLimitSeconds: request.timeLimitSeconds,
    suite,
    mirror: mirrorFor(host, distro),
    keyrings: keyringPaths({ distro, programs }),
  };
}

/** `stem` is as in `hello_2.10-3`. */
export function usualLogDirectory({ programs }: Host, stem: string): string {
  return join(cacheDirectoryOf(programs), 'check-logs', stem);
}
