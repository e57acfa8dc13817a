// The checks that `--force` can turn into warnings, and how their failures are reported together.
import { DgitError } from '../../system/error.ts';
import type { Reporter } from '../../system/reporter.ts';
import { refuseAll } from '../../upload/failures.ts';

/** git-debpush's checks, by its names. A bare `--force` covers just these. */
export const CLIENT_CHECKS = [
  'unknown-deliberately',
  'detached',
  'unreleased',
  'dgit-view',
  'unstitched',
  'submodule',
  'local-options',
  'branch-behind',
  'branch-diverged',
  'pristine-tar-behind',
  'pristine-tar-diverged',
  'debian-upstream-diverged',
  'repo-inaccessible',
  'changed-quilt-mode',
  'uncommitted',
  'untracked',
  'upstream-nonancestor',
  'upstream-nonidentical',
  'patches-nonapplicable',
  'remake-tag',
] as const;

/** Going on after one of these is likely to cost a version number or an orig's name, so each must be named. */
export const REHEARSAL_CHECKS = ['rehearsal', 'unrehearsed', 'local-orig'] as const;

export type CheckName = (typeof CLIENT_CHECKS)[number] | (typeof REHEARSAL_CHECKS)[number];

export interface Problem {
  /** Undefined if no option overrides it. */
  readonly check: CheckName | undefined;
  readonly error: DgitError;
}

export function problem(check: CheckName | undefined, message: string, hint: string): Problem {
  return { check, error: new DgitError(message, { hint }) };
}

/** Gathers what stands in the way of an upload, so that one run tells all of it. */
export class Problems {
  readonly #found: Problem[] = [];
  readonly #forced: readonly CheckName[];

  constructor(forced: readonly CheckName[]) {
    this.#forced = forced;
  }

  add(...problems: readonly Problem[]): void {
    this.#found.push(...problems);
  }

  addErrors(check: CheckName | undefined, errors: readonly DgitError[]): void {
    this.add(...errors.map((error) => ({ check, error })));
  }

  /** The result of `work`, or undefined once its failure has been added. */
  async attempt<T>(check: CheckName | undefined, work: () => Promise<T> | T): Promise<T | undefined> {
    try {
      return await work();
    } catch (error) {
      if (!(error instanceof DgitError)) throw error;
      this.add({ check, error });
      return undefined;
    }
  }

  isForced(check: CheckName | undefined): boolean {
    return check !== undefined && this.#forced.includes(check);
  }

  /** Whether any of them will stop the upload. */
  get areFatal(): boolean {
    return this.#found.some(({ check }) => !this.isForced(check));
  }

  has(check: CheckName): boolean {
    return this.#found.some((each) => each.check === check);
  }

  /** Warns of the forced ones, and throws the rest. */
  settle(reporter: Reporter): void {
    const refusals = this.#found.flatMap(({ check, error }) => {
      if (this.isForced(check)) {
        reporter.warn(`${error.message}\ngoing on because of --force=${check}`);
        return [];
      }
      // What the service is known to refuse gets no advice to send it anyway.
      if (check === undefined || check === 'rehearsal') return error;
      const hint = [error.hint, `To go on regardless: --force=${check}`].filter(Boolean).join('\n');
      return new DgitError(error.message, { hint, failedCommand: error.failedCommand });
    });
    refuseAll(refusals);
  }
}
