// How Debian and Ubuntu number each kind of upload.
import type { DistroRelease, ReleaseTables, Vendor } from './distro-info.ts';
import { joinVersion, splitVersion, withoutRevision, type Version } from './version.ts';

export type UploadKind =
  | { readonly kind: 'maintainer'; readonly vendor: Vendor }
  | { readonly kind: 'nmu' }
  | { readonly kind: 'local'; readonly suffix: string }
  | { readonly kind: 'backport'; readonly release: DistroRelease }
  /** Security updates are numbered with these. */
  | {
      readonly kind: 'stable';
      readonly release: DistroRelease;
      /** Whether the previous version comes from a later suite, and so must stay the higher. */
      readonly isFromLaterSuite?: boolean;
      /** Whether another of Ubuntu's series has the previous version too. */
      readonly isShared?: boolean;
    };

const NMU = /(?<=-\d+)\.\d+$|\+nmu\d+$/;
const BACKPORT = /~bpo(\d+)\+\d+$|~bpo(\d\d\.\d\d)\.\d+$/;
const DEBIAN_STABLE = /[+~]deb(\d+)u\d+$/;
const UBUNTU_SERIES = /[.~](\d\d\.\d\d)\.\d+$/;
const SNAPSHOT = /~(\d+)\.gbp[0-9a-f]{6}$/;

/** `1.09` becomes `1.10`. A version that does not end in a number gets one. */
export function raiseLastNumber(version: string): Version {
  return version.replace(/(?<!\d)\d*$/, (digits) =>
    String(BigInt(digits) + 1n).padStart(digits.length, '0'),
  ) as Version;
}

/** The release that a version is numbered for, if it is a backport or an update of one stable release. */
export function releaseInVersion(version: Version): { kind: 'backport' | 'stable'; number: string } | undefined {
  const backport = BACKPORT.exec(version);
  if (backport) return { kind: 'backport', number: backport[1] ?? backport[2] ?? '' };
  const number = (DEBIAN_STABLE.exec(version) ??
    (version.includes('ubuntu') ? UBUNTU_SERIES.exec(version) : null))?.[1];
  return number === undefined ? undefined : { kind: 'stable', number };
}

function isNumberedFor(version: Version, kind: 'backport' | 'stable', { number }: DistroRelease): boolean {
  const found = releaseInVersion(version);
  return found?.kind === kind && found.number === number;
}

function hasLocalSuffix(version: Version, suffix: string): boolean {
  const at = version.lastIndexOf(suffix);
  return at > 0 && /^\d+$/.test(version.slice(at + suffix.length));
}

/** Whether a version has the form of this kind of upload. */
export function followsConvention(version: Version, upload: UploadKind): boolean {
  if (upload.kind === 'maintainer')
    return upload.vendor === 'ubuntu' ? /ubuntu|build\d+$/.test(version) : !NMU.test(version);
  if (upload.kind === 'nmu') return NMU.test(version) || releaseInVersion(version) !== undefined;
  if (upload.kind === 'local') return hasLocalSuffix(version, upload.suffix);
  if (isNumberedFor(version, upload.kind, upload.release)) return true;
  const isUbuntuUpdate = upload.kind === 'stable' && upload.release.vendor === 'ubuntu';
  return isUbuntuUpdate && /ubuntu\d+\.\d+$/.test(version);
}

/** What a version adds to a released one; or, where `isReleased` knows of none, to the number of its revision. */
function suffixOf(version: Version, isReleased: (stem: Version) => boolean): string | undefined {
  const { revision } = splitVersion(version);
  const starts = [...version.matchAll(/(?<=\d)[+~.]?[a-z]|[+~][a-z]/gi)].map(({ index }) => index);
  const inRevision = starts.filter((at) => revision === undefined || at > version.lastIndexOf('-'));
  const known = inRevision.findLast((at) => isReleased(version.slice(0, at) as Version));
  if (known !== undefined) return version.slice(known);
  // A maintainer's ~exp1 or ~rc1 comes before the release, and a native version may have any letters.
  const rest = revision?.replace(/^\d+(?:\.\d+)*/, '');
  return rest?.startsWith('~') && !rest.startsWith('~ppa') ? undefined : rest;
}

/** The numbering of a version that is made from another distro's or suite's; undefined for Debian's usual ones. */
export function derivedNumbering(
  written: Version,
  isReleased: (stem: Version) => boolean,
  tables: ReleaseTables,
): UploadKind | undefined {
  const version = withoutSnapshot(written);
  const ppa = /[+~]ppa\d.*/.exec(version)?.[0];
  if (ppa) return { kind: 'local', suffix: ppa.replace(/\d+$/, '').replace(/(?<=ppa)\d+/, '1') };
  const numbered = releaseInVersion(version);
  const release = tables.releases.find(({ number }) => number === numbered?.number);
  if (numbered) return release && { kind: numbered.kind, release };
  if (/(?:ubuntu[\d.]+|\dbuild\d+)$/.test(version)) return { kind: 'maintainer', vendor: 'ubuntu' };
  const suffix = /^(.*\D)\d+$/.exec(suffixOf(version, isReleased) ?? '')?.[1];
  const isMaintainers = /^(?:\+nmu|\+b|[+~.]?exp(?:erimental)?|[+~.](?:git|really|dfsg|ds).*)\.?$/.test(suffix ?? '');
  return suffix && /[a-z]/i.test(suffix) && !isMaintainers ? { kind: 'local', suffix } : undefined;
}

function ubuntuUpdate(previous: Version, upload: UploadKind & { kind: 'stable' }): string {
  const { number } = upload.release;
  if (upload.isFromLaterSuite && !UBUNTU_SERIES.test(previous)) return `${previous}~${number}.1`;
  if (releaseInVersion(previous)) return previous.replace(/(?:bpo)?\d\d\.\d\d\.\d+$/, `${number}.1`);
  const stem = /ubuntu\d/.test(previous) ? previous : `${previous.replace(/build\d+$/, '')}ubuntu0`;
  if (upload.isShared) return `${stem}.${number}.1`;
  return /ubuntu\d+$/.test(stem) ? `${stem}.1` : raiseLastNumber(stem);
}

function following(previous: Version, upload: UploadKind): string {
  const isNative = splitVersion(previous).revision === undefined;
  switch (upload.kind) {
    case 'maintainer':
      if (upload.vendor === 'debian') return raiseLastNumber(previous.replace(NMU, ''));
      return previous.includes('ubuntu') ? raiseLastNumber(previous) : `${previous.replace(/build\d+$/, '')}ubuntu1`;
    case 'nmu':
      // Backports and stable updates have one counter, whoever uploads.
      if (releaseInVersion(previous)) return raiseLastNumber(previous);
      if (isNative) return NMU.test(previous) ? raiseLastNumber(previous) : `${previous}+nmu1`;
      return /\.\d+$/.test(previous.slice(previous.lastIndexOf('-'))) ? raiseLastNumber(previous) : `${previous}.1`;
    case 'local':
      return hasLocalSuffix(previous, upload.suffix) ? raiseLastNumber(previous) : `${previous}${upload.suffix}1`;
    case 'backport': {
      const { number, vendor } = upload.release;
      if (isNumberedFor(previous, 'backport', upload.release)) return raiseLastNumber(previous);
      return `${previous.replace(BACKPORT, '')}~bpo${number}${vendor === 'debian' ? '+' : '.'}1`;
    }
    case 'stable': {
      const { number, vendor } = upload.release;
      if (isNumberedFor(previous, 'stable', upload.release)) return raiseLastNumber(previous);
      if (vendor === 'ubuntu') return ubuntuUpdate(previous, upload);
      const isBelow = upload.isFromLaterSuite || BACKPORT.test(previous);
      return `${previous.replace(BACKPORT, '')}${isBelow ? '~' : '+'}deb${number}u1`;
    }
  }
}

/** The version that follows a released one, with the same upstream version. */
export function nextVersion(previous: Version, upload: UploadKind): Version {
  return following(previous, upload) as Version;
}

function firstRevision(upload: UploadKind): string {
  switch (upload.kind) {
    case 'maintainer':
      return upload.vendor === 'debian' ? '1' : '0ubuntu1';
    case 'nmu':
      return '0.1';
    case 'local':
      return `1${upload.suffix}1`;
    case 'backport':
      return splitVersion(following('0-1' as Version, upload)).revision ?? '';
    case 'stable': {
      const { number, vendor } = upload.release;
      return vendor === 'debian' ? `0+deb${number}u1` : `0ubuntu0.${number}.1`;
    }
  }
}

/** The version of the first upload of `version`'s upstream release. Its own revision does not count. */
export function newUpstreamVersion(version: Version, upload: UploadKind): Version {
  return joinVersion({ ...splitVersion(version), revision: firstRevision(upload) });
}

/**
 * The version that an unreleased entry takes for a kind of upload. `previous` is the last released version. A version that
 * has the right form stays, so that choosing a kind twice changes nothing.
 */
export function renumber(planned: Version, previous: Version | undefined, upload: UploadKind): Version {
  if (planned !== previous && followsConvention(planned, upload)) return planned;
  const isNative = splitVersion(planned).revision === undefined;
  const isNewUpstream = !previous || (!isNative && withoutRevision(planned) !== withoutRevision(previous));
  if (upload.kind === 'local') {
    // A suffix with a tilde is for a trial of the coming upload, and any other for a change on top of the last one.
    const isUsual = (['debian', 'ubuntu'] as const).some(
      (vendor) => previous && planned === nextVersion(previous, { kind: 'maintainer', vendor }),
    );
    return nextVersion(previous && isUsual && !upload.suffix.startsWith('~') ? previous : planned, upload);
  }
  if (previous && !isNewUpstream) return nextVersion(previous, upload);
  return isNative ? nextVersion(planned, upload) : newUpstreamVersion(planned, upload);
}

/** Without gbp's snapshot suffix. */
export function withoutSnapshot(version: Version): Version {
  return version.replace(SNAPSHOT, '') as Version;
}

/** A version below `version`, and above the snapshot `earlier` if that is one. */
export function snapshotVersion(version: Version, earlier: Version | undefined, commit: string): Version {
  return `${version}~${Number(SNAPSHOT.exec(earlier ?? '')?.[1] ?? 0) + 1}.gbp${commit.slice(0, 6)}` as Version;
}
