import { expect } from 'vitest';
import type { Sandbox } from './sandbox.ts';

type Files = Record<string, string | null>;

/** Commits on the branch `vcs` of `tree`, which stands for upstream's own git and starts at `upstream/1.0`. */
export function upstreamCommit(box: Sandbox, tree: string, message: string, files: Files, tag?: string) {
  const vcs = `${tree}-vcs`;
  if (!box.exists(vcs)) box.git(tree, 'worktree', 'add', '-q', '-b', 'vcs', box.path(vcs), 'upstream/1.0');
  box.commit(vcs, message, files);
  if (tag) box.git(vcs, 'tag', '-am', 'Release', tag);
  return box.git(vcs, 'rev-parse', 'HEAD');
}

/** Runs new-upstream, which must succeed, and returns what it said. */
export function newUpstream(box: Sandbox, tree: string, ...args: string[]) {
  const { status, output } = box.attemptDgit(tree, 'new-upstream', ...args);
  expect(status, output).toBe(0);
  return output;
}
