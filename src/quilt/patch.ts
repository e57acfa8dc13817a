import type { Limits } from '../config/limits.ts';
import type { Repository } from '../git/repository.ts';
import { DgitError } from '../system/error.ts';
import type { Reporter } from '../system/reporter.ts';

/** What applying a patch needs. */
export interface Patcher {
  readonly repository: Repository;
  readonly reporter: Reporter;
  readonly limits: Limits;
}

export interface Patch {
  /** As the series lists it, or the file name of a 1.0 diff. */
  readonly name: string;
  /** Not compressed. */
  readonly content: Buffer;
}

/** A patch of a 3.0 (quilt) series, or the diff of a 1.0 package. Only the first removes the files that it empties. */
export type PatchKind = 'quilt' | 'diff';

export interface PatchErrorDetails {
  readonly path?: string;
  /** Counted from 1 within the file's diff. */
  readonly hunk?: number;
  readonly hint?: string;
  /** Set where the fault lies outside the patch, so that correcting or dropping it would be the wrong advice. */
  readonly isPatchSound?: boolean;
}

/** A patch that is missing or malformed, or does not apply. The tree is left as it was before that patch. */
export class PatchError extends DgitError {
  readonly patch: string;
  readonly path: string | undefined;
  readonly hunk: number | undefined;
  readonly isPatchSound: boolean;

  /** `problem` continues a sentence that starts with the patch's name. */
  constructor(patch: string, problem: string, details: PatchErrorDetails = {}) {
    super(`patch ${patch} ${problem}`, {
      hint: details.hint ?? 'dpkg-source cannot unpack a package with this patch. Correct or refresh it, or drop it.',
    });
    this.patch = patch;
    this.path = details.path;
    this.hunk = details.hunk;
    this.isPatchSound = details.isPatchSound ?? false;
  }
}
