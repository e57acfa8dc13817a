import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Repository } from '../repository.ts';

/** These markers are plain files, however the repository stores its refs. */
const MARKER_FILES = [
  ['rebase-apply/applying', 'am'],
  ['rebase-apply', 'rebase'],
  ['rebase-merge', 'rebase'],
  ['MERGE_HEAD', 'merge'],
] as const;

/** A reftable repository has no files for these markers, so git is asked. */
const MARKER_REFS = [
  ['CHERRY_PICK_HEAD', 'cherry-pick'],
  ['REVERT_HEAD', 'revert'],
] as const;

/** A git command that takes `--continue` and `--abort`. */
export type GitOperation = (typeof MARKER_FILES | typeof MARKER_REFS)[number][1];

/** The git command that has stopped half way in this work tree, if any. */
export function operationInProgress({ location, programs }: Repository): GitOperation | undefined {
  const marked = MARKER_FILES.find(([name]) => existsSync(join(location.gitDirectory, name)));
  if (marked) return marked[1];
  const input = MARKER_REFS.map(([name]) => `${name}\n`).join('');
  const types = programs.textSync('git', ['cat-file', '--batch-check=%(objecttype)'], { input }).split('\n');
  // A branch or a tag of the same name would have answered too.
  const fullName = ['-c', 'core.warnAmbiguousRefs=false', 'rev-parse', '--quiet', '--verify', '--symbolic-full-name'];
  return MARKER_REFS.find(
    ([name], index) =>
      types[index] === 'commit' && programs.textSync('git', [...fullName, name], { allow: [1] }) === name,
  )?.[1];
}
