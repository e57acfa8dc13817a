import { asUpstreamVersion, withoutEpoch, type UpstreamVersion, type Version } from './version.ts';

export function isPackageName(text: string): boolean {
  return /^[0-9a-z][-+.0-9a-z]*$/.test(text);
}

export function isSuiteName(text: string): boolean {
  return /^[-+.0-9a-z]+$/.test(text);
}

/** Components are named by the same rule. */
export function isDistroName(text: string): boolean {
  return /^[0-9a-zA-Z][-+.0-9a-zA-Z]*$/.test(text);
}

/** `hello_2.10-3`, to which `.dsc` or `_source.changes` is added. */
export function fileStem(source: string, version: Version): string {
  return `${source}_${withoutEpoch(version)}`;
}

export interface OrigName {
  readonly source: string;
  readonly upstreamVersion: UpstreamVersion;
  /** Undefined for the main tarball. */
  readonly component: string | undefined;
  /** Whether this is upstream's signature of the tarball, and not the tarball. */
  readonly isSignature: boolean;
}

const ORIG = /^([^_]+)_(.+)\.orig(?:-([-0-9a-zA-Z]+))?\.tar(?:\.(?:gz|bz2|xz|lzma|zst))?(\.(?:asc|gpg|pgp|sig))?$/;

export function parseOrigName(fileName: string): OrigName | undefined {
  const [, source, upstreamVersion, component, signature] = ORIG.exec(fileName) ?? [];
  if (source === undefined || upstreamVersion === undefined) return undefined;
  return {
    source,
    upstreamVersion: asUpstreamVersion(upstreamVersion),
    component,
    isSignature: signature !== undefined,
  };
}

/** Whether a file is an orig of this upstream version, or a signature of one. */
export function isOrigOf(fileName: string, source: string, upstreamVersion: UpstreamVersion): boolean {
  const orig = parseOrigName(fileName);
  return orig?.source === source && orig.upstreamVersion === upstreamVersion;
}
