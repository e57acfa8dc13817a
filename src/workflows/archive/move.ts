// `dgit archive copy`, `remove` and `rollback`. All the packages that one command names move together.
import { resolve } from 'node:path';
import { isPackageName } from '../../debian/names.ts';
import {
  type ArchiveAccess,
  changeArchive,
  completeSteps,
  pendingRollbacks,
  publishedSuites,
  type ReadSuite,
  type Step,
} from '../../local-archive/change.ts';
import { codename } from '../../local-archive/include.ts';
import type { Breakage } from '../../local-archive/installability.ts';
import { type LocalArchive, openLocalArchive } from '../../local-archive/layout.ts';
import { readSettings } from '../../local-archive/settings.ts';
import type { Host } from '../../packaging/host.ts';
import { DgitError, errorMessage } from '../../system/error.ts';
import { abbreviateLines } from '../../system/reporter.ts';
import { command } from '../../system/shell.ts';
import { describeBreakage, findBreakage } from './breakage.ts';
import { type Move, planCopy, planRemoval, planRollback } from './moves.ts';

const MOST_BREAKAGES_SHOWN = 20;

export type MoveRequest = {
  readonly directory: string;
  /** Source packages. */
  readonly names: readonly string[];
  /** The one that changes. It may be left out if the archive has only one. */
  readonly suite: string | undefined;
} & (
  | { readonly kind: 'copy'; readonly from: string; readonly force: boolean }
  | { readonly kind: 'remove'; readonly force: boolean }
  | { readonly kind: 'rollback'; readonly version: string | undefined }
);

/** The steps themselves are planned under the archive's lock, as an upload may come at any time. */
export interface MovePlan {
  readonly access: ArchiveAccess;
  readonly suite: string;
  readonly request: MoveRequest;
  /** A rollback that is repeated after a kill must end where the first was going, and not one version further back. */
  readonly begun: ReadonlyMap<string, string>;
}

function chooseSuite(archive: LocalArchive, name: string | undefined): string {
  if (name !== undefined) return codename(archive, name);
  if (archive.suites.length === 1) return archive.suites[0];
  throw new DgitError(`the archive has the suites ${archive.suites.join(', ')}`, {
    kind: 'usage',
    hint: 'Choose one with --suite.',
  });
}

export function planMove({ programs, reporter }: Host, request: MoveRequest): MovePlan {
  const archive = openLocalArchive(resolve(programs.cwd, request.directory));
  const suite = chooseSuite(archive, request.suite);
  const bad = request.names.find((name) => !isPackageName(name));
  if (bad !== undefined) {
    throw new DgitError(`"${bad}" is not a package's name`, {
      kind: 'usage',
      hint: `See the names: ${command`dgit archive list ${archive.directory}`}`,
    });
  }
  if (request.kind === 'copy' && codename(archive, request.from) === suite)
    throw new DgitError(`--from and --to are both ${suite}`, { kind: 'usage', hint: 'Name two different suites.' });
  return { access: { programs, reporter, archive }, suite, request, begun: pendingRollbacks(archive, suite) };
}

function planOne({ access, suite, request, begun }: MovePlan, read: ReadSuite, name: string): Promise<Move> {
  if (request.kind === 'copy') return planCopy(access, read, name, codename(access.archive, request.from), suite);
  if (request.kind === 'remove') return planRemoval(access, read, name, suite);
  return planRollback(access, read, name, suite, request.version ?? begun.get(name));
}

function adviceOn({ access, suite, request }: MovePlan, broken: readonly Breakage[]): string {
  const { archive } = access;
  const others = [...new Set(broken.map(({ binary }) => binary.sourceName))].filter(
    (name) => !request.names.includes(name),
  );
  const verb = { copy: 'Copy', remove: 'Remove', rollback: 'Roll back' }[request.kind];
  const setBase = command`dgit archive init ${archive.directory} --suite ${suite} --base-suite SUITE`;
  return [
    others.length > 0
      ? `${verb} ${others.join(' ')} as well, or rebuild what is broken.`
      : `${verb} what they need as well.`,
    ...(readSettings(archive).bases[suite] ? [] : [`If the base distro has what they need, name it: ${setBase}`]),
  ].join('\n');
}

async function objectToBreakage(plan: MovePlan, read: ReadSuite, steps: readonly Step[]): Promise<DgitError[]> {
  const { access, suite } = plan;
  try {
    const broken = await findBreakage(access, read, suite, steps);
    if (broken.length === 0) return [];
    const lines = abbreviateLines(broken.map(describeBreakage), MOST_BREAKAGES_SHOWN);
    const message = `this leaves packages in ${suite} that cannot be installed:${lines}`;
    return [new DgitError(message, { hint: adviceOn(plan, broken) })];
  } catch (error) {
    if (!(error instanceof DgitError)) throw error;
    return [new DgitError(`cannot tell whether ${suite} stays installable: ${errorMessage(error)}`, error)];
  }
}

async function planSteps(plan: MovePlan, read: ReadSuite): Promise<Step[]> {
  const { access, suite, request } = plan;
  const { archive, reporter } = access;
  const moves: Move[] = [];
  for (const name of new Set(request.names)) moves.push(await planOne(plan, read, name));
  const steps = await completeSteps(
    archive,
    read,
    moves.map(({ step }) => step),
  );
  const changing = moves.filter((move) => steps.some(({ wanted }) => wanted.name === move.step.wanted.name));
  // A rollback is for an emergency, and puts back what was there.
  const isForced = request.kind === 'rollback' || request.force;
  const objections = changing.flatMap((move) => move.objections ?? []);
  if (steps.length > 0 && (isForced || objections.length === 0))
    objections.push(...(await objectToBreakage(plan, read, steps)));
  if (!isForced && objections.length > 0) {
    throw new DgitError(objections.map(({ message }) => message).join('\n'), {
      hint: [
        ...new Set(objections.flatMap(({ hint }) => hint ?? [])),
        'Nothing has changed. --force goes ahead anyway.',
      ].join('\n'),
    });
  }
  for (const { message, hint } of objections)
    reporter.warn(request.kind === 'rollback' && hint ? `${message}\n${hint}` : message);
  for (const warning of changing.flatMap((move) => move.warnings ?? [])) reporter.warn(warning);
  for (const { step } of moves.filter((move) => !changing.includes(move)))
    reporter.info(`${step.wanted.name} is like that in ${suite} already`);
  return steps;
}

export async function describeMove(plan: MovePlan): Promise<void> {
  const { access } = plan;
  for (const { action } of await planSteps(plan, publishedSuites(access))) access.reporter.info(`would ${action}`);
}

const PAST_TENSE: Readonly<Record<string, string>> = {
  copy: 'copied',
  remove: 'removed',
  roll: 'rolled',
  hand: 'handed',
};

export async function applyMove(plan: MovePlan): Promise<void> {
  const { access } = plan;
  for (const { action } of await changeArchive(access, (read) => planSteps(plan, read)))
    access.reporter.info(`dgit ok: ${action.replace(/^\w+/, (verb) => PAST_TENSE[verb] ?? verb)}`);
}
