// The commands that programs may call. They read the same settings as on the command line, and print nothing.
import { resolve } from 'node:path';
import { commandKey, runChangingCommand } from '../git/operation/turn.ts';
import { readRef } from '../git/refs.ts';
import { UndoRecorder } from '../git/undo-recorder.ts';
import type { Host } from '../packaging/host.ts';
import { type Workspace, openPackageWorkspace } from '../packaging/workspace.ts';
import { parseQuiltMode, QUILT_MODES } from '../quilt/mode.ts';
import { DgitError } from '../system/error.ts';
import { Programs } from '../system/programs.ts';
import { silentReporter } from '../system/reporter.ts';
import { planImportDsc } from '../workflows/import/dsc.ts';
import { applyImport, openImportWorkspace, parseBranch } from '../workflows/import/importing.ts';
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

/** A call as the command line would spell it, so that either can finish an operation that the other began. */
interface Call<T> {
  readonly command: string;
  readonly operands: readonly string[];
  readonly options: readonly string[];
  /** The values that the command's own options have when none is given. */
  readonly own: Readonly<Record<string, unknown>>;
  readonly open: (host: Host) => Promise<Workspace>;
  readonly run: (workspace: Workspace) => Promise<T>;
  /** The result where finishing the same call's interrupted operation has done all. Without this, `run` goes on. */
  readonly afterRecovery?: (workspace: Workspace) => Promise<T>;
}

/** Makes the call under the work tree's lock. */
async function inItsTurn<T>({ repository, onWarning }: RepositoryOptions, call: Call<T>): Promise<T> {
  const { command, operands, options, own, open, run, afterRecovery } = call;
  const reporter = { ...silentReporter, warn: (message: string): void => onWarning?.(message) };
  const terminal = ['ignore', 'ignore', 'ignore'] as const;
  const outer = new Programs({ cwd: resolve(repository), env: { ...process.env }, reporter, terminal });
  const inWorkspace = async (programs: Programs, work: Call<T>['run']): Promise<T> => {
    const recorder = new UndoRecorder(command);
    const workspace = await open({ command, programs, reporter, recorder, overrides: {}, downloads: 'kept' });
    // The caller lives on, so the workspace's `git cat-file` must not.
    return work(workspace).finally(() => workspace.repository.objects.close());
  };
  const identity = {
    name: command,
    key: commandKey(command, operands, own),
    words: [...options, command, ...operands],
    goesOn: afterRecovery === undefined,
  };
  const result = await runChangingCommand(outer, identity, (programs) => inWorkspace(programs, run));
  return result ?? inWorkspace(outer, afterRecovery ?? run);
}

/** Does what `dgit import-dsc` does, and resolves to the branch's new commit. */
export async function importDsc(dscPath: string, options: ImportOptions): Promise<string> {
  const { branch, ignoreDgitField } = options;
  const path = resolve(dscPath);
  const run = async (workspace: Workspace): Promise<string> => {
    const plan = await planImportDsc(workspace, path, { branch, ignoreDgitField });
    await applyImport(workspace, plan);
    return plan.imported.commit;
  };
  return inItsTurn(options, {
    command: 'import-dsc',
    operands: [path, branch],
    options: ignoreDgitField ? ['--force-import-dsc-with-dgit-field'] : [],
    own: { requireValidSignature: false },
    open: openImportWorkspace,
    run,
    afterRecovery: async (workspace) =>
      (await readRef(workspace.repository, parseBranch(branch).ref)) ?? run(workspace),
  });
}

/** Does what `dgit quilt-fixup` does. */
export async function quiltFixup(options: QuiltFixupOptions): Promise<QuiltFixupResult> {
  const { mode } = options;
  const quiltMode = parseQuiltMode(mode);
  if (mode !== undefined && !quiltMode) {
    throw new DgitError(`"${mode}" is not a quilt mode`, {
      kind: 'usage',
      hint: `Use one of: ${QUILT_MODES.join(' ')}`,
    });
  }
  return inItsTurn(options, {
    command: 'quilt-fixup',
    operands: [],
    options: mode === undefined ? [] : [`--quilt=${mode}`],
    own: {},
    open: openPackageWorkspace,
    async run(workspace) {
      const plan = await planQuiltFixup(workspace, { quiltMode });
      await applyQuiltFixup(workspace, plan);
      return { head: plan.branchTip, view: plan.view, newPatches: plan.newPatches };
    },
  });
}
