import { withPatchesApplied } from '../../build/applied-patches.ts';
import { chooseCleanMode, type CleanMode } from '../../build/clean-mode.ts';
import { keepingRulesMode } from '../../build/kept-rules-mode.ts';
import { refuseUntrackedFiles, untrackedFiles } from '../../build/untracked.ts';
import { DPKG_SOURCE_IGNORES } from '../../dsc/build/dpkg-tools.ts';
import { isBareDebianMode, isUnappliedMode, QUILT_FORMAT, type QuiltMode } from '../../quilt/mode.ts';
import { DgitError } from '../../system/error.ts';
import { shellQuote } from '../../system/shell.ts';
import type { Invocation } from '../invocation.ts';
import type { Workspace } from '../../packaging/workspace.ts';

/** The part of the quilt choice that says what the work tree is like. */
export interface TreeLayout {
  readonly format: string;
  readonly mode: QuiltMode;
  readonly split: boolean;
}

export function hasUnappliedPatches({ format, mode }: TreeLayout): boolean {
  return format === QUILT_FORMAT && isUnappliedMode(mode);
}

function cleanMode({ options }: Invocation, { distro }: Workspace): CleanMode {
  return chooseCleanMode(options.cleanMode, distro);
}

async function check({ repository }: Workspace, { name, refuses }: CleanMode, when = ''): Promise<void> {
  if (refuses !== 'none') await refuseUntrackedFiles(repository, refuses, `${when}with --clean=${name}`);
}

/** Really cleans the work tree, as the clean mode says. A dry run only says how. */
export async function cleanWorkTree(invocation: Invocation, workspace: Workspace, layout: TreeLayout): Promise<void> {
  const { repository } = workspace;
  const mode = cleanMode(invocation, workspace);
  if (!mode.cleaner) return check(workspace, mode);

  const { program } = mode.cleaner;
  if (program === 'git' && isBareDebianMode(layout.mode)) {
    throw new DgitError(
      `--clean=${mode.name} would delete the upstream files, which git does not track with --quilt=${layout.mode}`,
      {
        hint: 'Use --clean=dpkg-source,no-check or --clean=none.',
      },
    );
  }
  const args = program === 'git' ? mode.cleaner.args : [...DPKG_SOURCE_IGNORES, ...mode.cleaner.args];
  if (invocation.options.run === 'dry') {
    return invocation.reporter.info(`would run: ${shellQuote([...repository.programs.command(program), ...args])}`);
  }
  if (program === 'git') {
    await repository.gitRelay(args);
    return;
  }

  const runRules = (): Promise<number> =>
    keepingRulesMode(repository.location.top, () =>
      repository.programs.relay(program, args, {
        hint: 'If build dependencies are missing, "sudo apt build-dep ." installs them; -wg cleans with git instead.',
      }),
    );
  if (hasUnappliedPatches(layout)) return withPatchesApplied(repository, runRules);
  await runRules();
  // Untracked files may be the very changes that are wanted.
  if (!invocation.options.includeDirty || mode.refuses === 'all')
    await check(workspace, mode, 'after running rules clean, ');
}

/** For a build from git's objects: looks for files that were never added, and cleans only in an `,always` mode. */
export async function checkWorkTreeIsClean(
  invocation: Invocation,
  workspace: Workspace,
  layout: TreeLayout,
): Promise<void> {
  const mode = cleanMode(invocation, workspace);
  if (mode.always) return cleanWorkTree(invocation, workspace, layout);
  await check(workspace, mode);
}

/** Like `cleanWorkTree`, but runs the package's own code only if there are untracked files for it to remove. */
export async function cleanForQuiltFixup(
  invocation: Invocation,
  workspace: Workspace,
  layout: TreeLayout,
): Promise<void> {
  const { cleaner, refuses } = cleanMode(invocation, workspace);
  if (cleaner?.program === 'dpkg-buildpackage') {
    const files = await untrackedFiles(workspace.repository, refuses === 'all' ? 'all' : 'unignored');
    if (files.length === 0) return;
  }
  await cleanWorkTree(invocation, workspace, layout);
}
