import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { readCommit, type Signature, type StoredCommit } from '../../git/commit.ts';
import { parseIdent } from '../../git/ident.ts';
import type { ObjectStore } from '../../git/object-store.ts';
import { commitId, type CommitId } from '../../git/object.ts';
import { WITHOUT_USER_SETTINGS } from '../../git/plain-git.ts';
import { Tree } from '../../git/tree.ts';
import type { Environment } from '../../system/programs.ts';
import { withScratchDirectory } from '../../system/scratch.ts';
import type { Patcher } from '../patch.ts';
import { unlessFaulty } from '../patched-tree.ts';
import { PATCH_DIRECTORY } from '../series.ts';

const ANNOTATION = /^\[git-debrebase (?:anchor|changelog|make-patches|merged-breakwater|pseudomerge)[: ]/m;
const MAKE_PATCHES = ['--noop-ok', '-funclean-mixed', '-funclean-ordering', 'make-patches', '--quiet-would-amend'];
/** git-debrebase's exit status when it would have to change a patch that exists. */
const WOULD_AMEND = 7;
/** Each upload of such a branch leaves a mark, so this is more than the commits between two. */
const MOST_COMMITS = 500;

/** Whether plain commits and pseudomerges, which leave debian/patches alone, lead back to one of git-debrebase's. */
export async function isDebrebaseBranch(objects: ObjectStore, head: StoredCommit): Promise<boolean> {
  const entryOf = ({ tree }: StoredCommit, path: string) => new Tree(objects, tree).entry(path);
  const patches = (await entryOf(head, PATCH_DIRECTORY))?.id;
  let commit: StoredCommit | undefined = head;
  for (let count = 0; commit && count < MOST_COMMITS; count++) {
    if (ANNOTATION.test(commit.message)) return true;
    const { tree }: StoredCommit = commit;
    const parents: StoredCommit[] =
      (await unlessFaulty(Promise.all(commit.parents.map((id) => readCommit(objects, id))))) ?? [];
    if (parents.length === 2) commit = parents.find((parent) => parent.tree === tree);
    else if (parents.length !== 1 || (await entryOf(commit, PATCH_DIRECTORY))?.id !== patches) return false;
    else commit = (await entryOf(commit, 'debian')) && parents[0];
  }
  return false;
}

function identityVariables({ author, committer }: Signature): Environment {
  const variables = Object.entries({ AUTHOR: author, COMMITTER: committer }).flatMap(([role, line]) => {
    const { name, email, date } = parseIdent(line);
    return Object.entries({ NAME: name, EMAIL: email, DATE: `@${date}` }).map(
      ([part, value]) => [`GIT_${role}_${part}`, value] as const,
    );
  });
  return Object.fromEntries(variables);
}

/**
 * On a git-debrebase branch, has that program export its patches, and returns its commit if it made one. It moves the
 * branch that it is run on, so it gets a scratch repository that shares only the objects.
 */
export async function debrebaseMakePatches(
  { repository, reporter }: Patcher,
  head: StoredCommit,
  sign: () => Promise<Signature>,
): Promise<CommitId | undefined> {
  const { objects, programs } = repository;
  if (!programs.isInstalled('git-debrebase') || !(await isDebrebaseBranch(objects, head))) return undefined;
  const env = { ...WITHOUT_USER_SETTINGS, ...identityVariables(await sign()) };
  return withScratchDirectory(repository.scratchParent, async (cwd) => {
    for (const directory of ['refs/heads', 'info']) mkdirSync(join(cwd, '.git', directory), { recursive: true });
    symlinkSync(objects.directory, join(cwd, '.git/objects'));
    const files = {
      HEAD: 'ref: refs/heads/work\n',
      'refs/heads/work': `${head.id}\n`,
      // A gc here would see none of the real refs, and prune their objects.
      config: `[gc]\nauto = 0\n[maintenance]\nauto = false\n${repository.sharingConfig}`,
      'info/attributes': '* -text -eol -crlf -ident -filter -working-tree-encoding\n',
    };
    for (const [name, content] of Object.entries(files)) writeFileSync(join(cwd, '.git', name), content);
    await repository.git(['reset', '-q', '--hard'], { cwd, env });
    const { stdout, stderr } = await programs.run('git-debrebase', MAKE_PATCHES, {
      cwd,
      env,
      allow: [WOULD_AMEND],
      hint: 'To make the patches without it, add --git-debrebase=true.',
    });
    for (const output of [stdout.toString().trim(), stderr.trim()]) if (output) reporter.info(output);
    const tip = commitId(await repository.gitText(['rev-parse', 'HEAD'], { cwd, env }));
    return tip === head.id ? undefined : tip;
  });
}
