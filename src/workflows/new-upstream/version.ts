// The new release's version.
import {
  asUpstreamVersion,
  compareVersions,
  joinVersion,
  splitVersion,
  type UpstreamVersion,
  type Version,
} from '../../debian/version.ts';
import { isUsableVersion } from '../../dsc/upstream-release.ts';
import type { PackageRevision } from '../../packaging/revision.ts';
import { readText } from '../../quilt/package-tree.ts';
import { DgitError } from '../../system/error.ts';

export const REPACK_SUFFIX = /[+~.](?:dfsg|ds|repack)[.\d]*$/;

/** The two parts of `--version`. */
export function splitEpoch(given: string | undefined): { epoch?: string; wanted?: UpstreamVersion } {
  const [, epoch, wanted] = (given === undefined ? undefined : /^(?:(\d+):)?(.*)$/s.exec(given)) ?? [];
  return { epoch, wanted: wanted === undefined ? undefined : asUpstreamVersion(wanted) };
}

export function checkUpstreamVersion(upstreamVersion: UpstreamVersion): void {
  if (isUsableVersion(upstreamVersion)) return;
  throw new DgitError(`"${upstreamVersion}" is not an upstream version that Debian can use`, {
    hint: 'Give one that starts with a digit, and has only letters, digits and . + ~ -: --version=VERSION',
  });
}

/** The old epoch stays unless another is given. */
export function nextVersion(old: Version, upstreamVersion: UpstreamVersion, epoch = splitVersion(old).epoch): Version {
  checkUpstreamVersion(upstreamVersion);
  const revision = splitVersion(old).revision?.includes('ubuntu') ? '0ubuntu1' : '1';
  const version = joinVersion({ epoch, upstream: upstreamVersion, revision });
  const isSame = upstreamVersion === splitVersion(old).upstream;
  if (!isSame && compareVersions(version, joinVersion({ ...splitVersion(old), revision })) > 0) return version;
  throw new DgitError(
    `upstream version ${upstreamVersion} is not newer than that of ${old}, which debian/changelog has`,
    {
      hint: 'If the version was misread, or needs an epoch or a +really, give it: --version=VERSION',
    },
  );
}

/** With dch one gives the whole version, which here would become 1.2-1-1. */
export function refuseRevision(wanted: UpstreamVersion, named: UpstreamVersion | undefined, old: Version): void {
  const [, upstreamVersion] = /^(.*)-(?:\d|0ubuntu\d)(?:~.*)?$/.exec(wanted) ?? [];
  if (upstreamVersion === undefined || named?.includes('-') || splitVersion(old).upstream.includes('-')) return;
  throw new DgitError(`--version takes upstream's version, but ${wanted} seems to have a Debian revision`, {
    hint: `Leave that out: --version=${upstreamVersion}\nIf upstream does call it so, put that version in the tarball's name.`,
  });
}

export async function usualRepackSuffix(revision: PackageRevision): Promise<string | undefined> {
  const watch = await readText(revision.tree, 'debian/watch');
  const configured = /(?<![^\n])[^#\n]*\brepack-?suffix\s*[=:]\s*([+~.\w]+)/i.exec(watch)?.[1];
  return configured ?? REPACK_SUFFIX.exec(splitVersion(revision.entry.version).upstream)?.[0].replace(/[.\d]+$/, '');
}
