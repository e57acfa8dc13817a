import { join, resolve } from 'node:path';
import { decodeBytes } from '../system/bytes.ts';
import { DgitError } from '../system/error.ts';
import type { CapturedOutcome, Environment, Programs, RunOptions } from '../system/programs.ts';
import { shareBelow, type Sharing } from '../system/sharing.ts';
import { ObjectStore } from './object-store.ts';
import type { TreeId } from './object.ts';
import { askSharedRepository, parseSharing } from './shared-repository.ts';
import type { UndoRecorder } from './undo-recorder.ts';

/** The paths are absolute. */
export interface RepositoryLocation {
  /** The top of the work tree; the git directory itself in a bare repository. */
  readonly top: string;
  readonly bare: boolean;
  /** This work tree's own git directory, which has HEAD and the index. */
  readonly gitDirectory: string;
  /** What linked work trees share: refs, configuration, `info/`. */
  readonly commonDirectory: string;
  readonly objectDirectory: string;
  /** The value of core.sharedRepository, from a caller that has read the settings anyway. Otherwise git is asked. */
  readonly sharedRepository?: string;
  /** Likewise for dgit-ts.import-style. False if it is not set. */
  readonly importStyle?: string | false;
}

const knownLocations = new WeakMap<Programs, RepositoryLocation>();

/** Caches the location for these `programs`, so that `locateRepository` still works if their directory is deleted. */
export function rememberLocation(programs: Programs, location: RepositoryLocation): Programs {
  knownLocations.set(programs, location);
  return programs;
}

/** Finds the repository around the directory that `programs` runs in. */
export async function locateRepository(programs: Programs): Promise<RepositoryLocation> {
  const known = knownLocations.get(programs);
  if (known) return known;
  const questions = [
    '--show-object-format',
    '--is-bare-repository',
    '--is-inside-work-tree',
    '--absolute-git-dir',
    '--git-common-dir',
  ];
  const answer = await programs.run('git', ['rev-parse', ...questions, '--git-path', 'objects', '--show-cdup'], {
    allow: [128],
  });
  if (answer.status !== 0) {
    throw new DgitError(`${programs.cwd} is not in a usable git repository (${answer.stderr.trim()})`, {
      hint: 'Change to the package\'s git tree, or make one with "dgit clone PACKAGE" or "git init".',
    });
  }
  const lines = decodeBytes(answer.stdout).split('\n');
  const [format, isBare, inWorkTree, gitDirectory = '', common = '', objects = '', up = ''] = lines;
  const bare = inWorkTree !== 'true';
  if (lines.length > questions.length + 3 || /\n/.test(programs.cwd)) {
    throw new DgitError(`the path of the repository at ${JSON.stringify(programs.cwd)} has a line break in it`, {
      hint: 'Rename that directory.',
    });
  }
  if (bare && isBare !== 'true') {
    throw new DgitError(`${programs.cwd} is outside the work tree of the repository ${gitDirectory}`, {
      hint: 'Change to the work tree.',
    });
  }
  if (format !== 'sha1') {
    throw new DgitError(
      `${gitDirectory} is a SHA-256 repository, but Dgit fields and dgit servers name commits by SHA-1`,
      {
        hint: 'Work in a repository made with: git init --object-format=sha1',
      },
    );
  }
  return {
    top: bare ? gitDirectory : resolve(programs.cwd, up),
    bare,
    gitDirectory,
    commonDirectory: resolve(programs.cwd, common),
    objectDirectory: resolve(programs.cwd, objects),
  };
}

/** These variables may be relative to where we were started, which is not where git is run. */
function withAbsoluteGitPaths({ cwd, env }: Programs): Environment {
  const names = ['GIT_DIR', 'GIT_WORK_TREE', 'GIT_COMMON_DIR', 'GIT_OBJECT_DIRECTORY'];
  return {
    ...env,
    ...Object.fromEntries(names.flatMap((name) => (env[name] ? [[name, resolve(cwd, env[name])]] : []))),
  };
}

/** A repository: where it is, its objects, and git run at its top. Operations on it are functions in this folder. */
export class Repository {
  readonly location: RepositoryLocation;
  /** Runs programs at the top of the work tree. */
  readonly programs: Programs;
  readonly objects: ObjectStore;
  /** Journals the ref moves for `dgit undo`, if they are to be journalled. */
  readonly recorder: UndoRecorder | undefined;
  readonly #wholeTrees = new Set<TreeId>();
  #sharedRepository: string | undefined;

  constructor(programs: Programs, location: RepositoryLocation, recorder?: UndoRecorder, objects?: ObjectStore) {
    this.location = location;
    this.programs = programs.with({ cwd: location.top, env: withAbsoluteGitPaths(programs) });
    this.objects = objects ?? new ObjectStore(this.programs, location.objectDirectory);
    this.recorder = recorder;
    this.#sharedRepository = location.sharedRepository;
    const sharing = (): Sharing | undefined => parseSharing(this.#sharingSetting());
    for (const root of [location.commonDirectory, location.gitDirectory, location.objectDirectory])
      shareBelow(root, sharing);
  }

  #sharingSetting(): string {
    return (this.#sharedRepository ??= askSharedRepository(this.programs));
  }

  /** Lines for the configuration of a scratch repository that writes to this one's objects. */
  get sharingConfig(): string {
    return `[core]\nsharedRepository = ${this.#sharingSetting()}\n`;
  }

  /** The same repository, for ref moves that are no step of their own for `dgit undo`. */
  withoutUndo(): Repository {
    const location = { ...this.location, sharedRepository: this.#sharedRepository };
    return new Repository(this.programs, location, undefined, this.objects);
  }

  /** The same repository, with git run by other programs. Objects are still read through the first ones. */
  using(programs: Programs): Repository {
    const location = { ...this.location, sharedRepository: this.#sharedRepository };
    return new Repository(programs, location, this.recorder, this.objects);
  }

  /** A path for our own state, shared by all work trees. Every file there carries a format version. */
  statePath(...names: string[]): string {
    return join(this.location.commonDirectory, 'dgit-ts', ...names);
  }

  /** Where `withScratchDirectory` should work: on the repository's own disk, as /tmp may be small. */
  get scratchParent(): string {
    return this.statePath('scratch');
  }

  /** Whether nothing below a tree is missing. The walk costs as much as it has files, so a yes is remembered. */
  async hasWholeTree(tree: TreeId): Promise<boolean> {
    if (this.#wholeTrees.has(tree)) return true;
    const walk = await this.git(['rev-list', '--objects', '--quiet', '--no-object-names', tree], { allow: 'any' });
    if (walk.status === 0) this.#wholeTrees.add(tree);
    return walk.status === 0;
  }

  /** Runs git and captures its output. The new objects that it may need are flushed first. */
  async git(args: readonly string[], options?: RunOptions): Promise<CapturedOutcome> {
    await this.objects.flush(...args, options?.input);
    return this.programs.run('git', args, options);
  }

  /** git's output as text, less one final newline. */
  async gitText(args: readonly string[], options?: RunOptions): Promise<string> {
    await this.objects.flush(...args, options?.input);
    return this.programs.text('git', args, options);
  }

  /** Runs git with its output going to the user. */
  async gitRelay(args: readonly string[], options?: RunOptions): Promise<number> {
    await this.objects.flush(...args, options?.input);
    return this.programs.relay('git', args, options);
  }
}

export async function openRepository(programs: Programs): Promise<Repository> {
  return new Repository(programs, await locateRepository(programs));
}
