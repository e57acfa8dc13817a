// Cleaning the work tree, or checking that it needs none, as the clean mode says.
import { runInWorkTree } from '../../build/applied-patches.ts';
import { chooseCleanMode, type CleanMode, refuseUntrackedFiles, untrackedFiles } from '../../build/clean-mode.ts';
import { DPKG_SOURCE_IGNORES } from '../../dsc/build/dpkg-tools.ts';
import type { Layout } from '../../packaging/layout/layout.ts';
import type { Workspace } from '../../packaging/workspace.ts';
import { isBareDebianMode, isUnappliedMode, QUILT_FORMAT } from '../../quilt/mode.ts';
import { DgitError } from '../../system/error.ts';
import { shellQuote } from '../../system/shell.ts';

export interface CleanRequest {
  /** As `--clean=` spells it. By default the settings say. */
  readonly cleanMode?: string;
  /** Whether uncommitted changes are wanted, so that untracked files may be among them. */
  readonly includeDirty?: boolean;
}

/**
 * What comes next decides how much cleaning it takes:
 *
 * - `work-tree`: the files themselves are used, so they are really cleaned.
 * - `commit`: only git's objects are, so it looks for files that were never added, and cleans only in an `,always` mode.
 * - `fixup`: as `work-tree`, but the package's own code runs only if there are untracked files for it to remove.
 */
export type CleanPurpose = 'work-tree' | 'commit' | 'fixup';

/** Undefined where there is nothing to run. */
export type CleanPlan =
  | (NonNullable<CleanMode['cleaner']> & {
      readonly mode: CleanMode;
      readonly appliesPatches: boolean;
      /** Whether untracked files that are left afterwards are an error. */
      readonly checksAfterwards: boolean;
    })
  | undefined;

/** Whether debian/rules must have the series applied for it. */
export function hasUnappliedPatches({ format, mode }: Layout): boolean {
  return format === QUILT_FORMAT && isUnappliedMode(mode);
}

async function check({ repository }: Workspace, { name, refuses }: CleanMode, when = ''): Promise<undefined> {
  if (refuses !== 'none') await refuseUntrackedFiles(repository, refuses, `${when}with --clean=${name}`);
}

/** It fails if there are untracked files that nothing is to remove. */
export async function planClean(
  workspace: Workspace,
  layout: Layout,
  request: CleanRequest,
  purpose: CleanPurpose,
): Promise<CleanPlan> {
  const mode = chooseCleanMode(request.cleanMode, workspace.distro);
  if (!mode.cleaner || (purpose === 'commit' && !mode.always)) return check(workspace, mode);

  const { program, args } = mode.cleaner;
  if (program === 'git') {
    if (!isBareDebianMode(layout.mode)) return { program, args, mode, appliesPatches: false, checksAfterwards: false };
    throw new DgitError(
      `--clean=${mode.name} would delete the upstream files, which git does not track with --quilt=${layout.mode}`,
      { hint: 'Use --clean=dpkg-source,no-check or --clean=none.' },
    );
  }
  const which = mode.refuses === 'all' ? 'all' : 'unignored';
  if (purpose === 'fixup' && (await untrackedFiles(workspace.repository, which)).length === 0) return undefined;
  const appliesPatches = hasUnappliedPatches(layout);
  const checksAfterwards = !appliesPatches && (!request.includeDirty || mode.refuses === 'all');
  return { program, args: [...DPKG_SOURCE_IGNORES, ...args], mode, appliesPatches, checksAfterwards };
}

export async function describeClean({ repository, reporter }: Workspace, plan: CleanPlan): Promise<void> {
  if (plan) reporter.info(`would run: ${shellQuote([...repository.programs.command(plan.program), ...plan.args])}`);
}

export async function applyClean(workspace: Workspace, plan: CleanPlan): Promise<void> {
  if (!plan) return;
  const { repository } = workspace;
  const { program, args, mode, appliesPatches, checksAfterwards } = plan;
  const hint = 'If build dependencies are missing, "sudo apt build-dep ." installs them; -wg cleans with git instead.';
  const runRules = async (): Promise<void> => {
    await repository.programs.relay(program, args, { hint });
  };
  if (program === 'git') await repository.gitRelay(args);
  else await runInWorkTree(repository, appliesPatches ? 'first' : 'none', runRules);
  if (checksAfterwards) await check(workspace, mode, 'after running rules clean, ');
}
