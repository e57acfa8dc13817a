// The files that dpkg-source passes over in a maintainer's own build, by its defaults and the package's options.
import type { Tree } from '../../git/tree.ts';
import { readText } from '../../quilt/package-tree.ts';
import { decodeBytes, encodeBytes } from '../../system/bytes.ts';
import type { Programs } from '../../system/programs.ts';
import { isTarIgnored, parseSourceOptions } from './source-options.ts';

export const LOCAL_SOURCE_FILES = ['debian/source/local-options', 'debian/source/local-patch-header'];

/** The options of both files, in the order in which dpkg-source reads them. */
export async function allSourceOptions(tree: Tree): Promise<string[]> {
  const texts = await Promise.all(['options', 'local-options'].map((name) => readText(tree, `debian/source/${name}`)));
  return parseSourceOptions(texts.join('\n'));
}

/** The expressions are Perl's, and the defaults are those of the installed dpkg. */
const PRINT_DIFF_IGNORED = String.raw`
  my $default = my $regex = get_default_diff_ignore_regex();
  for (@ARGV) {
    if (/^--extend-diff-ignore=(.+)/s) { $_ .= "|$1" for $default, $regex }
    elsif (/^(?:-i|--diff-ignore=?)(.*)/s) { $regex = $1 || $default }
  }
  $/ = "\0";
  while (<STDIN>) { chomp; print "$_\0" if /$regex/ }`;

function runPerl(programs: Programs, script: string, args: readonly string[], input = ''): Promise<string[]> {
  const library = '-MDpkg::Source::Package=get_default_diff_ignore_regex,get_default_tar_ignore_pattern';
  const hint = 'Check the diff-ignore and tar-ignore lines of debian/source/options and local-options.';
  return programs
    .run('perl', [library, '-e', script, '--', ...args], { input: encodeBytes(input), hint })
    .then(({ stdout }) => decodeBytes(stdout).split('\0').filter(Boolean));
}

/** Those of the upstream `paths` whose changes dpkg-source leaves out of its comparison with the orig. */
export async function diffIgnored(programs: Programs, tree: Tree, paths: readonly string[]): Promise<string[]> {
  if (paths.length === 0) return [];
  const options = [...(await allSourceOptions(tree)), ...programs.command('dpkg-source').slice(1)];
  return runPerl(programs, PRINT_DIFF_IGNORED, options, paths.map((path) => `${path}\0`).join(''));
}

function defaultTarIgnores(programs: Programs): Promise<string[]> {
  return runPerl(programs, String.raw`print "$_\0" for get_default_tar_ignore_pattern()`, []);
}

function isAtOrBelow(patterns: readonly string[], path: string): boolean {
  return patterns.some(
    (pattern) => isTarIgnored(pattern, path) || isTarIgnored(`${pattern.replace(/(?<!\/)\/+$/, '')}/*`, path),
  );
}

/** Those of `paths`, such as .gitignore, that a plain `dpkg-source -b` leaves out of its tarball. */
export async function tarIgnoredByDefault(programs: Programs, paths: readonly string[]): Promise<string[]> {
  const patterns = paths.length > 0 ? await defaultTarIgnores(programs) : [];
  return paths.filter((path) => isAtOrBelow(patterns, path));
}

function ownTarIgnores(options: readonly string[]): string[] {
  return options.flatMap((option) => /^--tar-ignore=(.+)/.exec(option)?.[1] ?? []);
}

/** Those of `paths` that a build without dgit may have left out of its tarball, by default or by the tree's options. */
export async function leftOutOfTarball(programs: Programs, tree: Tree, paths: readonly string[]): Promise<string[]> {
  if (paths.length === 0) return [];
  const patterns = [...ownTarIgnores(await allSourceOptions(tree)), ...(await defaultTarIgnores(programs))];
  return paths.filter((path) => [...LOCAL_SOURCE_FILES, 'debian/files'].includes(path) || isAtOrBelow(patterns, path));
}

/** The files in debian/ that dpkg-source leaves out of the Debian tarball, because of their names or `tar-ignore`. */
export async function leftOutOfDebianTarball(programs: Programs, tree: Tree): Promise<string[]> {
  const options = await allSourceOptions(tree);
  const patterns = ownTarIgnores(options);
  if (options.includes('--tar-ignore')) patterns.push(...(await defaultTarIgnores(programs)));
  const paths = [...(await tree.files(patterns.length > 0 ? 'debian' : 'debian/source')).keys()];
  return paths.filter((path) => LOCAL_SOURCE_FILES.includes(path) || isAtOrBelow(patterns, path));
}
