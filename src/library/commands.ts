// The commands that programs may call. They read the same settings as on the command line, and print nothing.
import { resolve } from 'node:path';
import { importDscFile } from '../commands/import-dsc.ts';
import type { Invocation } from '../commands/invocation.ts';
import { defaultOptions, type Options } from '../commands/options.ts';
import { hostOf, layoutRequest } from '../commands/requests.ts';
import { openImportWorkspace } from '../commands/steps/importing.ts';
import { UndoRecorder } from '../git/undo-recorder.ts';
import { type Workspace, openPackageWorkspace } from '../packaging/workspace.ts';
import { parseQuiltMode, QUILT_MODES } from '../quilt/mode.ts';
import { DgitError } from '../system/error.ts';
import { Programs } from '../system/programs.ts';
import { silentReporter } from '../system/reporter.ts';
import { applyQuiltFixup, planQuiltFixup } from '../workflows/quilt-fixup.ts';

export interface RepositoryOptions {
  /** A directory in the git repository. */
  readonly repository: string;
  /** Given each warning that the command would print. */
  readonly onWarning?: (message: string) => void;
}

export interface ImportOptions extends RepositoryOptions {
  /** As for `import-dsc`: a new branch, `+NAME` to overwrite one, or `..NAME` to merge into one. */
  readonly branch: string;
  /** Import the files even if the .dsc names a commit, and so contact no server. */
  readonly ignoreDgitField?: boolean;
}

export interface QuiltFixupOptions extends RepositoryOptions {
  /** As for `--quilt`. By default it is the configured or remembered one. */
  readonly mode?: string;
}

export interface QuiltFixupResult {
  /** HEAD afterwards. */
  readonly head: string;
  /** The commit that equals the source package. It differs from HEAD only in split view. */
  readonly view: string;
  /** The names of the patches that were made; none if the view came from the cache. */
  readonly newPatches: readonly string[];
}

function invocationOf(command: string, where: RepositoryOptions, options: Partial<Options>): Invocation {
  const reporter = { ...silentReporter, warn: (message: string): void => where.onWarning?.(message) };
  const terminal = ['ignore', 'ignore', 'ignore'] as const;
  return {
    command,
    operands: [],
    options: { ...defaultOptions(), ...options },
    own: {},
    ownOptions: new Map(),
    words: { before: [], after: [] },
    programs: new Programs({ cwd: resolve(where.repository), env: { ...process.env }, reporter, terminal }),
    reporter,
    print() {},
    recorder: new UndoRecorder(command),
  };
}

/** The caller lives on, so the workspace's `git cat-file` must not. */
function closing<T>({ repository }: Workspace, work: Promise<T>): Promise<T> {
  return work.finally(() => repository.objects.close());
}

/** Does what `dgit import-dsc` does, and resolves to the branch's new commit. */
export async function importDsc(dscPath: string, options: ImportOptions): Promise<string> {
  const force: Options['force'] = new Set(options.ignoreDgitField ? ['import-dsc-with-dgit-field'] : []);
  const invocation = invocationOf('import-dsc', options, { force });
  const workspace = await openImportWorkspace(invocation);
  return closing(workspace, importDscFile(invocation, workspace, resolve(dscPath), options.branch));
}

/** Does what `dgit quilt-fixup` does. */
export async function quiltFixup(options: QuiltFixupOptions): Promise<QuiltFixupResult> {
  if (options.mode !== undefined && !parseQuiltMode(options.mode)) {
    throw new DgitError(`"${options.mode}" is not a quilt mode`, {
      kind: 'usage',
      hint: `Use one of: ${QUILT_MODES.join(' ')}`,
    });
  }
  const invocation = invocationOf('quilt-fixup', options, { quiltMode: options.mode });
  const workspace = await openPackageWorkspace(hostOf(invocation));
  const { branchTip, view, newPatches } = await closing(
    workspace,
    planQuiltFixup(workspace, layoutRequest(invocation)).then((plan) =>
      applyQuiltFixup(workspace, plan).then(() => plan),
    ),
  );
  return { head: branchTip, view, newPatches };
}
