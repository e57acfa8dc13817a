import type { Distro } from '../config/distro.ts';
import type { Repository } from '../git/repository.ts';
import { DgitError } from '../system/error.ts';
import { abbreviateList } from '../system/reporter.ts';

export interface CleanMode {
  /** As `--clean=` spells it. */
  readonly name: string;
  /** What cleans: debian/rules through dpkg-buildpackage, or `git clean`, with these arguments. */
  readonly cleaner?: { readonly program: 'dpkg-buildpackage' | 'git'; readonly args: readonly string[] };
  /** Whether it cleans even when nothing is built from the work tree. */
  readonly always: boolean;
  /** Which untracked files are an error. */
  readonly refuses: 'none' | 'unignored' | 'all';
}

const RULES_CHECKS = { '': 'unignored', ',no-check': 'none', ',all-check': 'all' } as const;

const MODES: readonly CleanMode[] = [
  ...['', '-d'].flatMap((unchecked) =>
    Object.entries(RULES_CHECKS).map(([suffix, refuses]): CleanMode => ({
      name: `dpkg-source${unchecked}${suffix}`,
      cleaner: { program: 'dpkg-buildpackage', args: [...(unchecked ? ['-d'] : []), '-T', 'clean'] },
      always: false,
      refuses,
    })),
  ),
  ...Object.entries({ git: '-xdf', 'git-ff': '-xdff' }).flatMap(([name, flags]) =>
    [false, true].map((always): CleanMode => ({
      name: always ? `${name},always` : name,
      cleaner: { program: 'git', args: ['clean', flags] },
      always,
      refuses: 'unignored',
    })),
  ),
  { name: 'check', always: false, refuses: 'all' },
  { name: 'check,ignores', always: false, refuses: 'unignored' },
  { name: 'none', always: false, refuses: 'none' },
];

/** The command line's mode, else `clean-mode-newer` if we know it, else `clean-mode`, else dpkg-source. */
export function chooseCleanMode(given: string | undefined, distro: Distro): CleanMode {
  const named = (name: string | undefined): CleanMode | undefined => MODES.find((mode) => mode.name === name);
  const names = MODES.map(({ name }) => name);
  const mode =
    named(given ?? distro.get('clean-mode-newer')) ?? named(distro.oneOf('clean-mode', names) ?? 'dpkg-source');
  if (!mode) throw new Error('the default clean mode is missing from the table');
  return mode;
}

/** What `git clean` would remove. */
export async function untrackedFiles(repository: Repository, which: 'unignored' | 'all'): Promise<string[]> {
  const listing = await repository.gitText(['clean', '-dn', ...(which === 'all' ? ['-x'] : [])], {
    env: { LC_ALL: 'C' },
  });
  return listing ? listing.split('\n').map((line) => line.replace(/^Would (?:remove|skip repository) /, '')) : [];
}

export async function refuseUntrackedFiles(
  repository: Repository,
  which: 'unignored' | 'all',
  circumstance: string,
): Promise<void> {
  const files = await untrackedFiles(repository, which);
  if (files.length === 0) return;
  const tolerate = which === 'all' ? '-wci tolerates ignored files' : 'list them in .gitignore, or pass -wdn';
  throw new DgitError(`tree contains uncommitted files (${circumstance}): ${abbreviateList(files, 20)}`, {
    hint: `Commit what belongs to the package with "git add". "dgit -wg clean" deletes the rest; or ${tolerate}.`,
  });
}
