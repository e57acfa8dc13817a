import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Repository } from '../repository.ts';

const MARKERS = [
  ['rebase-apply/applying', 'am'],
  ['rebase-apply', 'rebase'],
  ['rebase-merge', 'rebase'],
  ['MERGE_HEAD', 'merge'],
  ['CHERRY_PICK_HEAD', 'cherry-pick'],
  ['REVERT_HEAD', 'revert'],
] as const;

/** A git command that takes `--continue` and `--abort`. */
export type GitOperation = (typeof MARKERS)[number][1];

/** The git command that has stopped half way in this work tree, if any. */
export function operationInProgress({ location }: Repository): GitOperation | undefined {
  return MARKERS.find(([marker]) => existsSync(join(location.gitDirectory, marker)))?.[1];
}
