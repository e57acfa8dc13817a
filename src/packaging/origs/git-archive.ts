// `git archive` as in a plain clone by a user with no settings, so that everyone gets the same bytes.
import { existsSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Writable } from 'node:stream';
import type { CommitId } from '../../git/object.ts';
import { NO_REPOSITORY, WITHOUT_USER_SETTINGS } from '../../git/plain-git.ts';
import { encodeBytes } from '../../system/bytes.ts';
import type { Programs } from '../../system/programs.ts';
import { withScratchDirectory } from '../../system/scratch.ts';

/** A repository or a submodule, by its absolute paths. */
export interface GitPlace {
  readonly commonDirectory: string;
  readonly objectDirectory: string;
}

export interface Export {
  readonly place: GitPlace;
  readonly commit: CommitId;
  /** With its final slash. */
  readonly prefix: string;
  /** Top directories to leave out. */
  readonly without?: readonly string[];
  /** The only files to take. */
  readonly only?: readonly string[];
  /** Whether the commit only lends its date to a tree, so that `export-subst` has nothing true to say. */
  readonly isStandIn?: boolean;
  /** Whether `export-ignore` and `export-subst` are both turned off, as by `git deborig`. */
  readonly isWhole?: boolean;
}

const PLAIN_PATHSPECS = Object.fromEntries(
  ['LITERAL', 'GLOB', 'NOGLOB', 'ICASE'].map((kind) => [`GIT_${kind}_PATHSPECS`, undefined]),
);

/** Writes an uncompressed tarball to a file or a program's input, which is left open. */
export function writeGitArchive(
  programs: Programs,
  scratchParent: string,
  { place, commit, prefix, without = [], only = [], isStandIn, isWhole }: Export,
  output: number | Writable,
): Promise<void> {
  return withScratchDirectory(scratchParent, async (directory) => {
    // `export-subst` may describe the commit by the tags. Branches differ from clone to clone, and are left out.
    const tags = await programs.run('git', ['for-each-ref', '--format=%(objectname) %(refname)', 'refs/tags'], {
      env: { ...NO_REPOSITORY, GIT_DIR: place.commonDirectory },
    });
    for (const name of ['refs', 'info']) mkdirSync(join(directory, name));
    const files = {
      HEAD: 'ref: refs/heads/none\n',
      config: '[core]\nbare = true\n',
      'packed-refs': tags.stdout,
      'info/attributes': isWhole ? '* -export-ignore -export-subst\n' : isStandIn ? '* -export-subst\n' : '',
    };
    for (const [name, content] of Object.entries(files)) writeFileSync(join(directory, name), encodeBytes(content));
    const shallow = join(place.commonDirectory, 'shallow');
    if (existsSync(shallow)) symlinkSync(shallow, join(directory, 'shallow'));

    const paths = [...only.map((path) => `:(literal)${path}`), ...without.map((name) => `:(exclude,literal)${name}`)];
    const args = ['archive', '--format=tar', `--prefix=${prefix}`, commit, ...paths];
    await programs.start('git', args, ['ignore', output, 'pipe'], {
      cwd: directory,
      env: {
        ...WITHOUT_USER_SETTINGS,
        ...PLAIN_PATHSPECS,
        GIT_DIR: directory,
        GIT_OBJECT_DIRECTORY: place.objectDirectory,
        TZ: 'UTC',
        LC_ALL: 'C',
      },
      hint: 'If this is a partial clone, get the missing files: git fetch --refetch --no-filter',
    }).finished;
  });
}
