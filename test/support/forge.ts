import { forgeFor, type GbpOptions, gbpRepository } from './gbp-repository.ts';
import { type Sandbox, sandbox } from './sandbox.ts';

export const [THEIRS, OURS] = ['theirs/ex', 'work/ex'];

export function shell(box: Sandbox, cwd: string, script: string) {
  return box.run(['sh', '-ec', script], { cwd });
}

/** Adds a commit with no change to a branch, which need not be checked out. */
export function extend(box: Sandbox, tree: string, branch: string, message = `More in ${tree}`) {
  const commit = box.git(tree, 'commit-tree', '-m', message, '-p', branch, `${branch}^{tree}`);
  box.git(tree, 'update-ref', `refs/heads/${branch}`, commit);
  return commit;
}

/** A co-maintainer's gbp repository, its forge, and our plain clone of that. */
export function team(options: GbpOptions = {}, box = sandbox()) {
  gbpRepository(box, THEIRS, options);
  if (!options.pristineTar)
    shell(box, THEIRS, 'git branch pristine-tar $(git commit-tree -m Tar $(git mktree </dev/null))');
  const forge = forgeFor(box, THEIRS);
  box.git('.', 'clone', '-q', forge, OURS);
  return { box, forge };
}

/** The branches and tags. */
export function sharedRefs(box: Sandbox, repository: string) {
  return box.git(repository, 'show-ref', '--heads', '--tags');
}
