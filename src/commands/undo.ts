import { statSync } from 'node:fs';
import { isPullMerge } from '../debian/dgit-marks.ts';
import { operationInProgress } from '../git/checkout/operation-in-progress.ts';
import { readCommit } from '../git/commit.ts';
import { type ObjectId, shortId } from '../git/object.ts';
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
import { refuseUnfinishedEditing } from '../packaging/rebase/state.ts';
import { DgitError } from '../system/error.ts';
import { abbreviateList } from '../system/reporter.ts';
import { keptFilesDirectory, publication, unfinishedPushes } from '../upload/journal.ts';
import type { Invocation } from './invocation.ts';
import { branchesBusyElsewhere } from './steps/other-work-trees.ts';

const GO_FORWARD = 'What is published stays so. Correct it with a new commit, and a new version: dch -i';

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

/** A commit that the command took from the archive stays published, whatever the branch does. */
async function isAdopted(
  { objects }: Repository,
  { command }: UndoStep,
  id: ObjectId,
  old?: ObjectId,
): Promise<boolean> {
  if (command !== 'pull') return command === 'import-dsc' || command === 'import-dscs';
  const { parents, message } = await readCommit(objects, id);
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

export async function run({ programs, options, reporter }: Invocation): Promise<void> {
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
  const dry = options.run === 'dry';
  if (!dry) await applyUndo(repository, name, step, plan);

  const changes = [
    ...plan.moves.map(describeMove),
    ...(plan.switched ? [`HEAD back on ${shortName(plan.switched.to)}`] : []),
    ...(plan.restoresStaged ? ['the changes that it consumed staged again'] : []),
  ];
  for (const change of changes) reporter.info(`${dry ? 'would have ' : ''}${change}`);
  if (changes.length === 0) reporter.info(`the refs are already as they were before "dgit ${step.command}"`);
  reporter.info(dry ? `dry run: would undo "dgit ${step.command}"` : `dgit ok: undid "dgit ${step.command}"`);
}
