import { operationInProgress } from '../../../git/checkout/operation-in-progress.ts';
import type { Repository } from '../../../git/repository.ts';
import { unfinishedEditing } from '../../../quilt/editing/state.ts';
import { publication, unfinishedPushes } from '../../../upload/journal.ts';
import type { Unfinished } from './report.ts';

const PUSH_STATE = {
  nothing: 'is signed, but nothing is published',
  unknown: 'may have reached the git server',
  git: 'is on the git server, but its upload is not complete',
};

/** The innermost first: a rebase must end before the edit that it is part of. */
export function unfinishedWork(repository: Repository): Unfinished[] {
  const found: Unfinished[] = [];
  const [operation, editing] = [operationInProgress(repository), unfinishedEditing(repository.location)];
  if (operation) {
    const git = `git ${operation}`;
    found.push({
      kind: 'git',
      description: `a ${git} is under way`,
      continueCommand: `${git} --continue`,
      abortCommand: `${git} --abort`,
    });
  }
  if (editing) {
    const { kind, branch, continueCommand, abortCommand } = editing;
    const what = kind === 'edit' ? 'the patches are being edited' : 'a new upstream release is being taken';
    const description = `${what} for ${branch.replace('refs/heads/', '')}`;
    found.push({ kind, description, continueCommand, abortCommand });
  }
  for (const push of unfinishedPushes(repository)) {
    const description = `the push of ${push.version} to ${push.canonicalSuite} ${PUSH_STATE[publication(push)]}`;
    found.push({ kind: 'push', description, continueCommand: `dgit ${push.command}`, abortCommand: null });
  }
  return found;
}
