// What each command did to the refs, one file for each, so that it can be undone. The format is in docs/formats.md.
import { rmSync } from 'node:fs';
import { DgitError } from '../system/error.ts';
import { listDirectory, readFileIfExists, uniqueSuffix, writeFileAtomically } from '../system/files.ts';
import { command } from '../system/shell.ts';
import { isObjectId, type CommitId, type ObjectId, type TreeId } from './object.ts';
import { type RefName, refName, type RefUpdate } from './refs.ts';
import type { Repository } from './repository.ts';

const FORMAT_VERSION = 1;
export const MOST_STEPS = 50;

export interface RefMove {
  /** `HEAD` only where it was detached. */
  readonly ref: RefName;
  /** A side is undefined where the ref does not exist. */
  readonly from: ObjectId | undefined;
  readonly to: ObjectId | undefined;
}

/** What HEAD is: a branch, or a commit if it is detached. */
export type HeadPosition = RefName | CommitId;

/** Refs as they were before we ran another program that may move them. */
export interface Watch {
  readonly patterns: readonly string[];
  readonly refs: Readonly<Record<string, ObjectId>>;
}

/** One run of a command. */
export interface UndoStep {
  readonly command: string;
  /** In milliseconds since 1970. */
  readonly time: number;
  /** The work tree that it ran in: its git directory, relative to the shared one. */
  readonly workTree: string;
  /** Whether the git server had accepted a push by the time that the refs moved. */
  readonly published: boolean;
  /** In order; a ref may move more than once. */
  readonly moves: readonly RefMove[];
  /** The branch, or `HEAD`, whose move the index and the files followed. */
  readonly checkedOut?: RefName;
  /** `unborn` says that the branch it left had no commit yet. */
  readonly switched?: { readonly from: HeadPosition; readonly to: HeadPosition; readonly unborn: boolean };
  /** The index that the command consumed. */
  readonly staged?: TreeId;
  /** The objects that undoing needs, and that `git gc` could remove as the refs no longer lead to them. */
  readonly kept: readonly ObjectId[];
  /** Present only while the other program runs, and so after a kill. */
  readonly watch?: Watch;
}

export function stepPath(repository: Repository, name: string): string {
  return repository.statePath('undo', `${name}.json`);
}

/** The oldest first. */
export function stepNames(repository: Repository): string[] {
  return listDirectory(repository.statePath('undo'))
    .flatMap((file) => /^(\d{10}-[-\w]+)\.json$/.exec(file)?.[1] ?? [])
    .sort();
}

/** The suffix keeps apart two commands that run at once. */
export function nextStepName(names: readonly string[]): string {
  const number = parseInt(names.at(-1) ?? '0', 10) + 1;
  return `${String(number).padStart(10, '0')}-${uniqueSuffix()}`;
}

export function stepText(step: UndoStep): string {
  return `${JSON.stringify({ format: FORMAT_VERSION, ...step }, undefined, 2)}\n`;
}

export function writeStep(repository: Repository, name: string, step: UndoStep): void {
  // Like the refs themselves, a step must outlive a kill, but need not be synced to the disk.
  writeFileAtomically(stepPath(repository, name), stepText(step), { durable: false });
}

function isSound({ command, moves, kept, staged }: UndoStep): boolean {
  const ids = [staged, ...kept, ...moves.flatMap(({ from, to }) => [from, to])];
  return (
    typeof command === 'string' &&
    ids.every((id) => id === undefined || isObjectId(id)) &&
    moves.every(({ ref }) => /^(?:HEAD|refs\/\S+)$/.test(ref))
  );
}

/** Undefined if it is damaged, or in another format. */
export function findStep(repository: Repository, name: string): UndoStep | undefined {
  const content = readFileIfExists(stepPath(repository, name));
  try {
    const step = JSON.parse(String(content)) as UndoStep & { format: unknown };
    return step.format === FORMAT_VERSION && isSound(step) ? step : undefined;
  } catch {
    return undefined;
  }
}

export function readStep(repository: Repository, name: string): UndoStep {
  const step = findStep(repository, name);
  if (step) return step;
  const path = stepPath(repository, name);
  throw new DgitError(`the undo record ${path} is damaged, or was written by a later version of dgit-ts`, {
    hint: `Undo with the version that wrote it, or give up undoing that command: ${command`rm ${path}`}`,
  });
}

export function forgetStep(repository: Repository, name: string): void {
  rmSync(stepPath(repository, name), { force: true });
}

/** The updates that make, or delete, the refs that keep a step's objects from `git gc`. */
export function keepingUpdates(name: string, ids: readonly ObjectId[], action: 'keep' | 'release'): RefUpdate[] {
  return ids.map((id) => ({
    ref: refName(`refs/dgit-ts/undo/${name}/${id}`),
    from: 'any',
    to: action === 'keep' ? id : undefined,
  }));
}
