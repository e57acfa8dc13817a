// Decides whether a package's dpkg-source options can be honoured without running a full `dpkg-source -b`.
import { splitShortList, trim } from '../../debian/text.ts';
import { matchesGlob } from '../../system/glob.ts';
import { COMPRESSORS, type Compression } from './compression.ts';

function meaningfulLines(text: string): string[] {
  return splitShortList(text, 'debian/source/options')
    .map(trim)
    .filter((line) => line !== '' && !line.startsWith('#'));
}

/** The lines of debian/source/options, spelled as on a command line. */
export function parseSourceOptions(text: string): string[] {
  return meaningfulLines(text).map((line) => {
    const [, name = '', value] = /^(?:--)?([^\s=]*)(?:(?:\s*=\s*|\s+)(.*))?$/s.exec(line) ?? [];
    return value === undefined ? `--${name}` : `--${name}=${value.replace(/^(["'])(.*)\1$/s, '$2')}`;
  });
}

// These steer only the automatic patch, of which there is none when the series already gives the commit,
// or only the fields of the .dsc, which dpkg-source writes in any case.
const HARMLESS = [
  /^(?:-i|--(?:extend-)?diff-ignore\b)/,
  /^--(?:single-debian-patch|auto-commit|include-(?:removal|timestamp)|abort-on-upstream-changes)$/,
  /^--(?:no-preparation|(?:no-)?unapply-patches|threads-max=\d+)$/,
  /^-(?:q$|[DUV].)/,
];

export interface TarballOptions {
  readonly compression: Compression;
  readonly tarIgnores: readonly string[];
  /** The first option that only a full build can honour. */
  readonly unknown: string | undefined;
}

function isCompressionName(name: string): name is Compression['name'] {
  return Object.hasOwn(COMPRESSORS, name);
}

/** Later options override earlier ones. */
export function tarballOptions(options: readonly string[]): TarballOptions {
  let compression: Compression = { name: 'xz', level: undefined };
  const tarIgnores: string[] = [];
  let unknown: string | undefined;
  for (const option of options) {
    const name = /^(?:-Z|--compression=)(.*)/.exec(option)?.[1] ?? '';
    const level = /^(?:-z|--compression-level=)([1-9]|best|fast)$/.exec(option)?.[1];
    const pattern = /^(?:-I|--tar-ignore=)((?:[^\\[\]]|\[!?[\w.#~]+\])+)$/.exec(option)?.[1];
    if (isCompressionName(name)) compression = { ...compression, name };
    else if (level) compression = { ...compression, level };
    else if (pattern) tarIgnores.push(pattern);
    else if (!HARMLESS.some((harmless) => harmless.test(option))) unknown ??= option;
  }
  return { compression, tarIgnores, unknown };
}

/** tar tries an `--exclude` pattern against the whole path and against what follows each slash. */
export function isTarIgnored(pattern: string, path: string): boolean {
  const glob = pattern.replace(/(?<!\/)\/+$/, '');
  return matchesGlob(glob, path) || matchesGlob(`*/${glob}`, path);
}
