// `dgit undo`: which command is the one to undo, and whether it may be. src/git/undo.ts reverses its moves.
import { statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { isPullMerge } from '../debian/dgit-marks.ts';
import { operationInProgress } from '../git/checkout/operation-in-progress.ts';
import { readCommit } from '../git/commit.ts';
import { commitId, shortId, type ObjectId } from '../git/object.ts';
import { refName, type RefName } from '../git/refs.ts';
import { locateRepository, Repository } from '../git/repository.ts';
import { readStep, type RefMove, stepNames, type UndoStep } from '../git/undo-journal.ts';
import {
  applyUndo,
  belongsElsewhere,
  type BusyBranches,
  cannotUndo,
  planUndo,
  shortName,
  type UndoPlan,
} from '../git/undo.ts';
import type { Host } from '../packaging/host.ts';
import { readState, refuseUnfinishedEditing } from '../packaging/rebase/state.ts';
import { DgitError } from '../system/error.ts';
import { listDirectory, readFileIfExists } from '../system/files.ts';
import { abbreviateList } from '../system/reporter.ts';
import { keptFilesDirectory, publication, unfinishedPushes } from '../upload/journal.ts';

export interface UndoCommandPlan extends UndoPlan {
  readonly repository: Repository;
  /** The step's name in the undo journal. */
  readonly name: string;
  readonly step: UndoStep;
}

const GO_FORWARD =
  'What is published stays so. Correct it with a new commit, and a new version: dgit changelog --release';

function refuseUnfinishedWork(repository: Repository): void {
  refuseUnfinishedEditing(repository.location);
  const operation = operationInProgress(repository);
  if (!operation) return;
  throw new DgitError(`cannot undo in the middle of a git ${operation}`, {
    hint: `Finish it, or give it up: git ${operation} --abort`,
  });
}

/** A push that was cut short may have reached the server without moving a ref here. */
function refuseUnfinishedPush(repository: Repository, since: number): void {
  for (const push of unfinishedPushes(repository)) {
    const state = publication(push);
    if (state === 'nothing' || statSync(keptFilesDirectory(repository, push)).mtimeMs < since) continue;
    const verb = state === 'git' ? 'was' : 'may have been';
    throw new DgitError(`cannot undo: the unfinished push of ${push.version} ${verb} published on the git server`, {
      hint: `Complete it: dgit ${push.command}`,
    });
  }
}

/** A commit that the command took from the archive or the forge stays published, whatever the branch does. */
async function isAdopted(
  { objects }: Repository,
  { command }: UndoStep,
  id: ObjectId,
  old?: ObjectId,
): Promise<boolean> {
  if (command !== 'pull') return ['import-dsc', 'import-dscs', 'vcs pull'].includes(command);
  const { parents, message } = await readCommit(objects, commitId(id));
  return parents[0] !== old || !isPullMerge(message);
}

/** Debian's dgit and git itself can publish a commit too, and leave a ref that shows it. */
async function refusePublishedCommits(repository: Repository, step: UndoStep, { moves }: UndoPlan): Promise<void> {
  for (const { ref, from, to } of moves) {
    if (!from || ref !== step.checkedOut || (await isAdopted(repository, step, from, to))) continue;
    const query = ['for-each-ref', '--format=%(refname)', `--contains=${from}`, 'refs/tags/archive', 'refs/remotes'];
    const holders = (await repository.gitText(query)).split('\n');
    const holder = holders.find((name) => name && !moves.some((move) => move.ref === name));
    if (holder) throw cannotUndo(step, `its commit ${shortId(from)} was published, as ${holder} shows`, GO_FORWARD);
  }
}

function describeMove({ ref, from, to }: RefMove): string {
  const was = from ? ` (was ${shortId(from)})` : '';
  return to ? `${ref} back to ${shortId(to)}${was}` : `${ref} deleted${was}`;
}

function firstLine(...path: string[]): string | undefined {
  return readFileIfExists(join(...path))
    ?.toString()
    .split('\n')[0];
}

/** Each branch that another work tree is rebasing or editing, with that tree's top. git misses these, as HEAD is elsewhere. */
export function branchesBusyElsewhere({ location }: Repository): Map<RefName, string> {
  const { commonDirectory } = location;
  const linked = listDirectory(join(commonDirectory, 'worktrees')).map((name) =>
    join(commonDirectory, 'worktrees', name),
  );
  const busy = new Map<RefName, string>();
  for (const gitDirectory of [commonDirectory, ...linked]) {
    if (gitDirectory === location.gitDirectory) continue;
    const top = dirname(resolve(gitDirectory, firstLine(gitDirectory, 'gitdir') ?? '.'));
    const rebased = ['rebase-merge', 'rebase-apply'].map((name) => firstLine(gitDirectory, name, 'head-name'));
    for (const branch of [...rebased, readState({ ...location, gitDirectory })?.branch])
      if (branch) busy.set(refName(branch), top);
  }
  return busy;
}

/** Each work tree undoes its own commands, and those that moved only what all of them share. */
async function latestStep(
  repository: Repository,
  busy: BusyBranches,
): Promise<{ name?: string; step?: UndoStep; passed: string[] }> {
  const passed: string[] = [];
  for (const name of stepNames(repository).toReversed()) {
    const step = readStep(repository, name);
    if (!(await belongsElsewhere(repository, busy, step))) return { name, step, passed };
    passed.push(`"dgit ${step.command}"`);
  }
  return { passed };
}

export async function planUndoCommand({ programs, reporter }: Host): Promise<UndoCommandPlan> {
  const repository = new Repository(programs, await locateRepository(programs));
  refuseUnfinishedWork(repository);
  const busy = branchesBusyElsewhere(repository);
  const { name, step, passed } = await latestStep(repository, busy);
  if (passed.length > 0) reporter.info(`leaving what other work trees did: ${abbreviateList(passed)}`);
  refuseUnfinishedPush(repository, step?.time ?? 0);
  if (name === undefined || !step) {
    throw new DgitError('nothing to undo: no command that changed refs here is on record', {
      hint: 'For what other programs did, see: git reflog',
    });
  }
  if (step.published) throw cannotUndo(step, 'the push was published on the git server', GO_FORWARD);

  const plan = await planUndo(repository, busy, step);
  await refusePublishedCommits(repository, step, plan);
  return { ...plan, repository, name, step };
}

function reportChanges({ reporter }: Host, plan: UndoCommandPlan, prefix: string): void {
  const changes = [
    ...plan.moves.map(describeMove),
    ...(plan.switched ? [`HEAD back on ${shortName(plan.switched.to)}`] : []),
    ...(plan.restoresStaged ? ['the changes that it consumed staged again'] : []),
  ];
  for (const change of changes) reporter.info(`${prefix}${change}`);
  if (changes.length === 0) reporter.info(`the refs are already as they were before "dgit ${plan.step.command}"`);
}

export function describeUndoCommand(host: Host, plan: UndoCommandPlan): void {
  reportChanges(host, plan, 'would have ');
  host.reporter.info(`dry run: would undo "dgit ${plan.step.command}"`);
}

export async function applyUndoCommand(host: Host, plan: UndoCommandPlan): Promise<void> {
  await applyUndo(plan.repository, plan.name, plan.step, plan);
  reportChanges(host, plan, '');
  host.reporter.info(`dgit ok: undid "dgit ${plan.step.command}"`);
}
