// Writes a command's ref moves into the undo journal before they happen. `updateRefs` calls it, so no command has to.
import { relative } from 'node:path';
import { commitId, isCommitId, type ObjectId, type TreeId } from './object.ts';
import {
  currentBranch,
  HEAD,
  listRefs,
  readRef,
  readTip,
  refName,
  updateRefs,
  type RefName,
  type RefUpdate,
} from './refs.ts';
import type { Repository } from './repository.ts';
import {
  findStep,
  forgetStep,
  type HeadPosition,
  keepingUpdates,
  MOST_STEPS,
  nextStepName,
  type RefMove,
  stepNames,
  stepPath,
  stepText,
  type UndoStep,
  type Watch,
  writeStep,
} from './undo-journal.ts';

type Change = Pick<UndoStep, 'moves' | 'checkedOut' | 'switched'>;

/** Caches, our own state, and pseudo-refs that only name the last result are not the user's to undo. */
function isJournalled(ref: RefName): boolean {
  return ref === HEAD || /^refs\/(?!dgit-(?:ts|intern|fetch)\/)/.test(ref);
}

export function workTreeName({ location }: Repository): string {
  return relative(location.commonDirectory, location.gitDirectory);
}

export async function headPosition(repository: Repository): Promise<HeadPosition> {
  return (await currentBranch(repository)) ?? commitId((await readTip(repository, HEAD)) ?? '');
}

/** The values of refs, which may include `HEAD` and other pseudo-refs; those that do not exist are left out. */
export async function readRefs(repository: Repository, patterns: readonly string[]): Promise<Map<RefName, ObjectId>> {
  const pseudoRefs = patterns.filter((pattern) => /^[A-Z_]+$/.test(pattern)).map(refName);
  const others = patterns.filter((pattern) => !pseudoRefs.includes(refName(pattern)));
  const [refs, values] = await Promise.all([
    others.length > 0 ? listRefs(repository, others) : new Map<RefName, ObjectId>(),
    Promise.all(pseudoRefs.map(async (ref) => ({ ref, id: await readRef(repository, ref) }))),
  ]);
  for (const { ref, id } of values) if (id) refs.set(ref, id);
  return refs;
}

async function describeUpdates(repository: Repository, updates: readonly RefUpdate[]): Promise<Change> {
  const unknown = updates.filter(({ from }) => from === 'any').map(({ ref }) => ref);
  const mayMoveHead = updates.some(({ ref }) => ref === HEAD || ref.startsWith('refs/heads/'));
  const [values, branch] = await Promise.all([
    readRefs(repository, unknown),
    mayMoveHead ? currentBranch(repository) : undefined,
  ]);
  const head = branch ?? HEAD;
  const moves = updates
    .map(({ ref, from, to }) => ({ ref: ref === HEAD ? head : ref, from: from === 'any' ? values.get(ref) : from, to }))
    .filter(({ from, to }) => from !== to);
  return { moves, checkedOut: moves.some(({ ref }) => ref === head) ? head : undefined };
}

/** The old values that need protecting from `git gc`. After a fast forward, the new value protects the old. */
async function objectsLeftBehind(repository: Repository, moves: readonly RefMove[]): Promise<ObjectId[]> {
  const found = await Promise.all(
    moves.map(async ({ ref, from, to }) => {
      if (!from) return [];
      if (!to || ref.startsWith('refs/tags/')) return [from];
      const { status } = await repository.git(['merge-base', '--is-ancestor', from, to], { allow: 'any' });
      return status === 0 ? [] : [from];
    }),
  );
  return found.flat();
}

/** Refs as they were before a program ran. `head` is there if HEAD is watched; the patterns then name its branch. */
export interface RefSnapshot extends Watch {
  readonly head?: HeadPosition;
}

export async function snapshotRefs(repository: Repository, wanted: readonly string[]): Promise<RefSnapshot> {
  const head = wanted.includes(HEAD) ? await headPosition(repository) : undefined;
  const patterns = wanted.map((pattern) => (pattern === HEAD && head && !isCommitId(head) ? head : pattern));
  return { head, patterns, refs: Object.fromEntries(await readRefs(repository, patterns)) };
}

/** What journalling some moves takes, for an operation to carry out along with them. */
export interface JournalPlan {
  readonly housekeeping: readonly RefUpdate[];
  /** The journal's files to write, or with undefined to remove. */
  readonly files: Readonly<Record<string, string | undefined>>;
  /** To be called once that is done. */
  adopt(): void;
}

interface Extension {
  readonly step: Omit<UndoStep, 'workTree'>;
  readonly housekeeping: readonly RefUpdate[];
  readonly expired: readonly string[];
}

/** One command's step in the journal. Nothing is written until a ref is about to move. */
export class UndoRecorder {
  #step: Omit<UndoStep, 'workTree'>;
  #name: string | undefined;

  constructor(command: string) {
    this.#step = { command, time: Date.now(), published: false, moves: [], kept: [] };
  }

  /** Takes up the step of a run that was interrupted. */
  static resume(repository: Repository, command: string, name: string): UndoRecorder {
    const recorder = new UndoRecorder(command);
    recorder.#name = name;
    recorder.#step = findStep(repository, name) ?? recorder.#step;
    return recorder;
  }

  get published(): boolean {
    return this.#step.published;
  }

  /** The step's name, if it is in the journal yet. */
  get savedStep(): string | undefined {
    return this.#step.moves.length > 0 || this.#step.switched ? this.#name : undefined;
  }

  stepName(repository: Repository): string {
    return (this.#name ??= nextStepName(stepNames(repository)));
  }

  /** For a push, which moves no ref until the git server has accepted it. */
  notePublishing(): void {
    this.#step = { ...this.#step, published: true };
  }

  /** The tree of the index that the command is about to consume. Call it before the branch moves. */
  noteStagedTree(staged: TreeId): void {
    this.#step = { ...this.#step, staged };
  }

  /** `commit` must make `updates`, and the housekeeping that it is given, in one transaction. */
  async recordUpdates(
    repository: Repository,
    updates: readonly RefUpdate[],
    commit: (housekeeping: readonly RefUpdate[]) => Promise<void>,
  ): Promise<void> {
    const journalled = updates.filter(({ ref }) => isJournalled(ref));
    return this.#record(repository, await describeUpdates(repository, journalled), commit);
  }

  /** Writes nothing. `head` is the branch, or `HEAD`, that the index and the files follow. */
  async planMoves(repository: Repository, all: readonly RefMove[], head: RefName): Promise<JournalPlan | undefined> {
    const moves = all.filter(({ ref, from, to }) => isJournalled(ref) && from !== to);
    if (moves.length === 0) return undefined;
    const checkedOut = moves.some(({ ref }) => ref === head) ? head : undefined;
    const { step, housekeeping, expired } = await this.#extend(repository, { moves, checkedOut });
    const files = {
      ...Object.fromEntries(expired.map((old) => [stepPath(repository, old), undefined])),
      [stepPath(repository, this.stepName(repository))]: stepText({ ...step, workTree: workTreeName(repository) }),
    };
    return { housekeeping, files, adopt: () => void (this.#step = step) };
  }

  /** See `watchRefs`. */
  async recordProgram<T>(repository: Repository, patterns: readonly string[], work: () => Promise<T>): Promise<T> {
    const snapshot = await snapshotRefs(repository, patterns);
    this.#save(repository, { patterns: snapshot.patterns, refs: snapshot.refs });
    try {
      return await work();
    } finally {
      await this.recordSince(repository, snapshot);
    }
  }

  /** Journals what another program has done to the refs. */
  async recordSince(repository: Repository, { head: from, patterns, refs }: RefSnapshot): Promise<void> {
    const head = from && (isCommitId(from) ? HEAD : from);
    const before = new Map(Object.entries(refs) as [RefName, ObjectId][]);
    const [after, to] = await Promise.all([readRefs(repository, patterns), from && headPosition(repository)]);
    const isSwitch = from && to && from !== to && !(isCommitId(from) && isCommitId(to));
    const switched = isSwitch ? { from, to, unborn: !before.has(head ?? HEAD) } : undefined;
    const moves = [...new Set([...before.keys(), ...after.keys()])]
      .map((ref) => ({ ref, from: before.get(ref), to: after.get(ref) }))
      .filter((move) => move.from !== move.to && isJournalled(move.ref) && !(switched && move.ref === HEAD));
    const checkedOut = moves.some(({ ref }) => ref === head) ? head : undefined;
    await this.#record(repository, { moves, checkedOut, switched }, (housekeeping) =>
      // The refs have moved already, so the step must stay even if its objects cannot be kept.
      updateRefs(repository.withoutUndo(), housekeeping, 'dgit undo journal').catch(() => {}),
    );
    this.#save(repository);
  }

  async #extend(repository: Repository, { moves, checkedOut, switched }: Change): Promise<Extension> {
    const left = await objectsLeftBehind(repository, moves);
    const earlier = this.#step;
    const detached = switched && isCommitId(switched.from) ? switched.from : undefined;
    const needed = new Set([...left, earlier.staged, detached].filter((id) => id !== undefined));
    const added = [...needed].filter((id) => !earlier.kept.includes(id));
    const step = {
      ...earlier,
      moves: [...earlier.moves, ...moves],
      checkedOut: checkedOut ?? earlier.checkedOut,
      switched: switched ?? earlier.switched,
      kept: [...earlier.kept, ...added],
    };
    const name = this.stepName(repository);
    const expired = [...new Set([...stepNames(repository), name])].slice(0, -MOST_STEPS);
    const housekeeping = [
      ...keepingUpdates(name, added, 'keep'),
      ...expired.flatMap((old) => keepingUpdates(old, findStep(repository, old)?.kept ?? [], 'release')),
    ];
    return { step, housekeeping, expired };
  }

  async #record(
    repository: Repository,
    change: Change,
    commit: (housekeeping: readonly RefUpdate[]) => Promise<void>,
  ): Promise<void> {
    if (change.moves.length === 0 && !change.switched) return commit([]);
    const { step, housekeeping, expired } = await this.#extend(repository, change);
    const earlier = this.#step;
    this.#step = step;
    try {
      this.#save(repository);
      await commit(housekeeping);
    } catch (error) {
      this.#step = earlier;
      try {
        this.#save(repository);
      } catch {
        // Undoing passes over moves that never happened, and the first error is the one to report.
      }
      throw error;
    }
    for (const old of expired) forgetStep(repository, old);
  }

  #save(repository: Repository, watch?: Watch): void {
    const name = this.stepName(repository);
    const step = { ...this.#step, workTree: workTreeName(repository), watch };
    if (step.moves.length > 0 || step.switched || watch) writeStep(repository, name, step);
    else forgetStep(repository, name);
  }
}

/**
 * Journals what another program, run by `work`, does to the refs that match the `git for-each-ref` patterns, even if
 * it fails. The pattern `HEAD` stands for the checked-out branch, and for a switch to another.
 */
export function watchRefs<T>(repository: Repository, patterns: readonly string[], work: () => Promise<T>): Promise<T> {
  return repository.recorder ? repository.recorder.recordProgram(repository, patterns, work) : work();
}
