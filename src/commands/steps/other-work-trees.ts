// The branches that linked work trees are using, even where a rebase or an edit has taken HEAD elsewhere.
import { dirname, join, resolve } from 'node:path';
import { refName, type RefName } from '../../git/refs.ts';
import type { Repository } from '../../git/repository.ts';
import { readState } from '../../packaging/rebase/state.ts';
import { listDirectory, readFileIfExists } from '../../system/files.ts';

function firstLine(...path: string[]): string | undefined {
  return readFileIfExists(join(...path))
    ?.toString()
    .split('\n')[0];
}

/** Each branch that another work tree is rebasing or editing, with the top of that work tree. */
export function branchesBusyElsewhere({ location }: Repository): Map<RefName, string> {
  const { commonDirectory } = location;
  const linked = listDirectory(join(commonDirectory, 'worktrees')).map((name) =>
    join(commonDirectory, 'worktrees', name),
  );
  const busy = new Map<RefName, string>();
  for (const gitDirectory of [commonDirectory, ...linked]) {
    if (gitDirectory === location.gitDirectory) continue;
    const top = dirname(resolve(gitDirectory, firstLine(gitDirectory, 'gitdir') ?? '.'));
    const rebased = ['rebase-merge', 'rebase-apply'].map((name) => firstLine(gitDirectory, name, 'head-name'));
    for (const branch of [...rebased, readState({ ...location, gitDirectory })?.branch])
      if (branch) busy.set(refName(branch), top);
  }
  return busy;
}
