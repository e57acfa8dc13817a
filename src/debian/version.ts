import { DgitError } from '../system/error.ts';
import { overFixedLimit } from '../system/limits.ts';

/** A Debian version, `[EPOCH:]UPSTREAM[-REVISION]`. */
export type Version = string & { readonly brand: 'Version' };

/** The UPSTREAM part of a version, as in an orig's name: no epoch and no Debian revision. */
export type UpstreamVersion = string & { readonly brand: 'UpstreamVersion' };

const VERSION = /^(?:\d+:[A-Za-z0-9.+~:-]+|[A-Za-z0-9.+~-]+)$/;
const LONGEST_VERSION = 1000;

export function isVersion(text: string): text is Version {
  const { upstream, revision } = splitVersion(text);
  return VERSION.test(text) && upstream !== '' && revision !== '';
}

/** `origin` says where the text came from, for the error. */
export function parseVersion(text: string, origin: string): Version {
  if (text.length > LONGEST_VERSION) throw overFixedLimit(`a version in ${origin}`, LONGEST_VERSION, 'characters');
  if (isVersion(text)) return text;
  throw new DgitError(`${origin}: "${text}" is not a Debian version`, {
    hint: 'A version looks like 1.0, 1.0-1 or 2:1.0~rc1-1; see "man deb-version".',
  });
}

/** For text that a file name or the user gives as an upstream version. It checks nothing. */
export function asUpstreamVersion(text: string): UpstreamVersion {
  return text as UpstreamVersion;
}

export interface VersionParts {
  readonly epoch: string | undefined;
  readonly upstream: UpstreamVersion;
  readonly revision: string | undefined;
}

export function splitVersion(version: string): VersionParts {
  const [, epoch, rest = ''] = /^(?:(\d+):)?(.*)$/s.exec(version) ?? [];
  const hyphen = rest.lastIndexOf('-');
  if (hyphen < 0) return { epoch, upstream: asUpstreamVersion(rest), revision: undefined };
  return { epoch, upstream: asUpstreamVersion(rest.slice(0, hyphen)), revision: rest.slice(hyphen + 1) };
}

export function joinVersion({ epoch, upstream, revision }: VersionParts): Version {
  return `${epoch === undefined ? '' : `${epoch}:`}${upstream}${revision === undefined ? '' : `-${revision}`}` as Version;
}

/** The version as file names spell it. */
export function withoutEpoch(version: Version): string {
  return version.replace(/^\d+:/, '');
}

/** The version less its Debian revision; the epoch stays. */
export function withoutRevision(version: Version): Version {
  return version.replace(/-[^-]*$/, '') as Version;
}

/** Negative if `a` is older than `b`, zero if dpkg takes them as equal, positive if it is newer. */
export function compareVersions(a: Version, b: Version): number {
  const [left, right] = [splitVersion(a), splitVersion(b)];
  return (
    compareNumbers(left.epoch ?? '', right.epoch ?? '') ||
    comparePart(left.upstream, right.upstream) ||
    comparePart(left.revision ?? '', right.revision ?? '')
  );
}

const FIRST_PAIR = /^(\D*)(\d*)/;

function comparePart(a: string, b: string): number {
  for (let [left, right] = [a, b]; left !== '' || right !== '';) {
    const [ours, theirs] = [FIRST_PAIR.exec(left) ?? [], FIRST_PAIR.exec(right) ?? []];
    const order = compareLetters(ours[1] ?? '', theirs[1] ?? '') || compareNumbers(ours[2] ?? '', theirs[2] ?? '');
    if (order) return order;
    [left, right] = [left.slice(ours[0]?.length), right.slice(theirs[0]?.length)];
  }
  return 0;
}

/** They may have any number of digits. */
function compareNumbers(a: string, b: string): number {
  const [left, right] = [a.replace(/^0+/, ''), b.replace(/^0+/, '')];
  return Math.sign(left.length - right.length) || (left < right ? -1 : left > right ? 1 : 0);
}

function compareLetters(a: string, b: string): number {
  for (let i = 0; i < Math.max(a.length, b.length); i++) {
    const order = rank(a[i]) - rank(b[i]);
    if (order) return Math.sign(order);
  }
  return 0;
}

/** A tilde comes before the end of the text, which comes before letters, which come before other characters. */
function rank(character: string | undefined): number {
  if (character === undefined) return 0;
  if (character === '~') return -1;
  return character.charCodeAt(0) + (/[A-Za-z]/.test(character) ? 0 : 256);
}

export function compareUpstreamVersions(a: UpstreamVersion, b: UpstreamVersion): number {
  return compareVersions(`${a}-0` as Version, `${b}-0` as Version);
}
