// What rewriting a series, or the diff of format 1.0, is given and gives back.
import type { ObjectId } from '../../git/object.ts';
import { Tree } from '../../git/tree.ts';

export interface PatchOutcome {
  readonly name: string;
  /** `described` is a change to the header alone. */
  readonly fate: 'kept' | 'refreshed' | 'described' | 'added' | 'dropped';
}

export interface Rewritten {
  readonly tree: Tree;
  /** In the order of the new series, and then those that were dropped. */
  readonly outcomes: readonly PatchOutcome[];
}

export interface RewriteOptions {
  /** What the new series applies to, if not the same as the old. */
  readonly base?: ObjectId;
  /** A tree with the old debian/patches, from which to take the rest of debian/. */
  readonly packaging?: ObjectId;
}
